"""One simulated trial: each method against the truth, and ways to take the trial elsewhere."""

import io
import zipfile
from dataclasses import replace
from typing import Any

import streamlit as st

from mixedmi.messages.formats import percent
from mixedmi.output.exports import to_csv
from mixedmi.output.figures.simulation import course_figure
from mixedmi.simulation import Simulated, simulate
from mixedmi.simulation.display import METHOD_NAMES
from mixedmi.simulation.studies import one_trial
from mixedmi.ui.display import show_figure
from mixedmi.ui.downloads import offer
from mixedmi.ui.escaping import bullets
from mixedmi.ui.simulation.controls import Choice
from mixedmi.ui.simulation.names import named
from mixedmi.ui.state import Workspace
from mixedmi.ui.steps import go_to


def show_trial(store: dict[str, Any], choice: Choice) -> None:
    if store.get("drawn", (None,))[0] != choice:
        curves, failures = one_trial(choice.scenario, choice.seed, choice.methods)
        simulated = _simulated(choice)
        store["drawn"] = choice, course_figure(curves, simulated.spec), simulated.dropout_share, failures
    _, figure, dropout, failures = store["drawn"]
    survivors = " Means and proportions are among survivors." if choice.scenario.terminal else ""
    st.caption(f"One simulated trial, in which {percent(dropout)} drop out.{survivors}")
    if failures:
        st.warning(bullets(f"{METHOD_NAMES[method]} failed: {why}" for method, why in failures.items()))
    show_figure(figure, "simulated trial")


def offer_trial(work: Workspace, choice: Choice) -> None:
    with st.container(horizontal=True):
        if work.tables:
            with st.popover("Analyse this trial", icon=":material/arrow_forward:"):
                st.write("This replaces the trial on the other pages, with its settings and results.")
                send = st.button("Replace it", type="primary")
        else:
            send = st.button("Analyse this trial", icon=":material/arrow_forward:")
        offer(work, "Download this trial", "simulated_trial.zip", lambda: archive(_simulated(choice)))
    if send:
        simulated = _simulated(choice)
        work.load(simulated.tables(), simulated.spec, f"{choice.scenario.title} (simulated)")
        work.impute()
        go_to("Results")


def archive(simulated: Simulated) -> bytes:
    """A zip file of the trial's tables and the analysis file that reads them."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as files:
        files.writestr("analysis.toml", simulated.spec.to_toml())
        for name, table in simulated.tables().items():
            files.writestr(simulated.spec.tables[name], to_csv(table))
    return content.getvalue()


def _simulated(choice: Choice) -> Simulated:
    simulated = simulate(choice.scenario, seed=choice.seed)
    return replace(simulated, trial=replace(simulated.trial, spec=named(simulated.spec, choice.scenario)))
