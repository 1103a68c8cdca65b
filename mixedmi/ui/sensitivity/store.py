"""The sensitivity section of the analysis file, and the job that keeps its results up to date."""

from typing import Any

import streamlit as st

from mixedmi.analysis import Results
from mixedmi.messages.label_keys import label_key
from mixedmi.sensitivity import SensitivityResults, assess
from mixedmi.spec.settings import Scenario, Sensitivity, TippingPoint
from mixedmi.ui.jobs import watch
from mixedmi.ui.state import Workspace

JOB = "sensitivity"
_INSTANT_SECONDS = 0.5  # a job that ends by then is shown without a progress bar


def saved(work: Workspace) -> Sensitivity:
    return Sensitivity.model_validate(work.settings.get("sensitivity", {}))


def save(work: Workspace, **changes: Any) -> None:
    changed = saved(work).model_copy(update={name: tuple(items) for name, items in changes.items()})
    work.settings["sensitivity"] = changed.model_dump(mode="json", exclude_none=True)


def is_based_on(request: TippingPoint, scenario: Scenario) -> bool:
    return label_key(request.base) == label_key(scenario.name)


def assessed(work: Workspace, results: Results) -> SensitivityResults | None:
    """The results for the saved settings, or else None under a progress bar or the reason."""
    settings, run = saved(work), work.run
    kept: dict[str, Any] = work.derived(JOB, lambda: {"memo": {}})

    def keep(found: SensitivityResults) -> None:
        kept["found"] = found
        if work.run is run and (settings.scenarios or settings.tipping_points):
            work.sensitivity = found

    if kept.get("settings") != settings or (kept["found"] is None and JOB not in work.jobs):
        kept.update(settings=settings, found=None)
        work.sensitivity, memo = None, kept["memo"]
        work.start(JOB, lambda progress: assess(results, settings, progress=progress, memo=memo), keep)
        work.jobs[JOB].wait(_INSTANT_SECONDS)
        work.jobs[JOB].collect()
    if kept["found"] is None and not watch(work.jobs[JOB]):
        st.caption("Scenarios and tipping points are run together. Edit or remove any that is in the way.")
        with st.container(horizontal=True):
            st.button("Run again", on_click=work.forget, args=(JOB,), icon=":material/refresh:")
            if work.jobs[JOB].error and settings.effects:
                st.button("Reset the report's plots", on_click=lambda: save(work, effects=()))
    return kept["found"]
