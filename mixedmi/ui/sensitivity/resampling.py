"""Switch the main results between Rubin's rules and the bootstrap, without imputing again."""

from dataclasses import replace
from typing import Any

import streamlit as st

from mixedmi.analysis import Results
from mixedmi.inference.resampling import WHY_SMALLER
from mixedmi.output.figures.sensitivity import bootstrap_table
from mixedmi.sensitivity import Bootstrapped, bootstrap
from mixedmi.spec.settings import MAX_BOOTSTRAP_SAMPLES
from mixedmi.ui import widgets
from mixedmi.ui.display import show_table
from mixedmi.ui.escaping import plain
from mixedmi.ui.jobs import watch
from mixedmi.ui.notes import show_notes
from mixedmi.ui.sensitivity.store import assessed, saved
from mixedmi.ui.state import Run, Workspace

JOB = "bootstrap"


def show_bootstrap(work: Workspace, run: Run) -> None:
    results = run.results
    st.markdown(
        "Rubin's rules can misjudge the variance when the imputation assumes more than the analysis does. "
        "The bootstrap resamples subjects within each arm and imputes each sample twice. The estimates stay "
        "as they are, and the main results and scenarios get its standard errors, intervals and p-values."
    )
    running = JOB in work.jobs and work.jobs[JOB].running
    with st.container(horizontal=True, vertical_alignment="bottom"):
        samples = widgets.number(
            "Bootstrap samples",
            work.slot("sensitivity"),
            "samples",
            default=results.spec.analysis.bootstrap_samples,
            min_value=20,
            max_value=MAX_BOOTSTRAP_SAMPLES,
            step=100,
            help="With 200, a standard error is good to about 6%. Take 1,000 or more for a final report.",
            width=200,
        )
        st.button(
            "Run the bootstrap", type="primary", disabled=running, on_click=_start, args=(work, run, samples)
        )
        if isinstance(results, Bootstrapped):
            st.button(
                "Go back to Rubin's rules", disabled=running, on_click=_use, args=(work, run, results.rubin)
            )
    with st.container():
        watch(work.jobs.get(JOB))
    if isinstance(results, Bootstrapped):
        used = results.spec.analysis.bootstrap_samples
        st.success(
            f"The main results use the bootstrap: {used:,} samples, {results.failed or 'none'} failed.",
            icon=":material/check_circle:",
        )
        show_table(bootstrap_table(results))
        st.caption("The standard error of a ratio is that of its logarithm.")
        show_notes(
            note for note in results.notes if note not in results.rubin.notes and note.level == "warning"
        )
    if not running and (saved(work).scenarios or saved(work).tipping_points):
        with st.container():
            assessed(work, results)  # keeps them ready for the report
    st.markdown("**Why the two can differ**")
    st.markdown(plain(WHY_SMALLER))


def _start(work: Workspace, run: Run, samples: int) -> None:
    results = run.results
    work.start(
        JOB,
        lambda progress: bootstrap(results, samples=samples, progress=progress),
        lambda found: _use(work, run, found),
    )


def _use(work: Workspace, run: Run, results: Results) -> None:
    """The settings and the results change together, so that nothing goes stale."""
    if work.run is not run:
        return
    keys: dict[str, Any] = results.spec.analysis.model_dump(include={"inference", "bootstrap_samples"})
    work.settings.setdefault("analysis", {}).update(keys)
    work.run = replace(run, spec=run.spec.updated(analysis=keys), results=results, derived={})
    work.sensitivity = None
