"""A study of the chosen scenario, run in the background."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from mixedmi.messages import Progress
from mixedmi.output.exports import to_csv
from mixedmi.output.figures.simulation import course_figure, performance_figure
from mixedmi.simulation import Study, study
from mixedmi.simulation.display import display_table, failure_lines, heading
from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure, show_table
from mixedmi.ui.escaping import bullets
from mixedmi.ui.jobs import watch
from mixedmi.ui.simulation.controls import Choice
from mixedmi.ui.simulation.names import named
from mixedmi.ui.state import Workspace

JOB = "study"
_FAILURE_LINES_IN_VIEW = 6
_SUBJECTS_WORTH_WORKERS = 20_000  # in all trials; a smaller study ends before new processes would start


def run_study(work: Workspace, store: dict[str, Any], choice: Choice) -> None:
    st.subheader("Bias and coverage over many trials", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        replicates = widgets.number(
            "Trials",
            store,
            "replicates",
            default=200,
            min_value=10,
            max_value=5000,
            step=50,
            width=160,
            help="Coverage is measured to about ±3 points with 200 trials, and ±1 with 2,000.",
        )
        if st.button("Run the study", type="primary"):
            task = partial(_study, choice, replicates)
            work.start(JOB, task, then=lambda result: store.update(study=(choice, result)))
    if not watch(work.jobs.get(JOB)) and "study" in store:
        studied, result = store["study"]
        if studied != choice:
            st.warning("This study is of earlier settings. Run it again to match.", icon=":material/update:")
        _show(store, result)


def _study(choice: Choice, replicates: int, progress: Progress) -> Study:
    result = study(
        choice.scenario,
        replicates=replicates,
        seed=choice.seed,
        methods=("complete", *choice.methods),
        workers=-1 if replicates * choice.scenario.subjects > _SUBJECTS_WORTH_WORKERS else 1,
        progress=progress,
    )
    return replace(result, spec=named(result.spec, choice.scenario))


def _show(store: dict[str, Any], result: Study) -> None:
    failures = failure_lines(result)
    st.caption(heading(result) + ("" if failures else " No method failed on any trial."))
    if failures:
        st.warning(bullets(failures[:_FAILURE_LINES_IN_VIEW]), icon=":material/warning:")
        st.expander("Every failure").dataframe(result.failures.rename(columns=_in_words), hide_index=True)
    if result.table["missing"].any():
        st.caption("Some trials gave no estimate. The table counts them; the figures rest on the others.")
    views = ("Each arm", "Treatment effects", "Average curves", "Table")
    view = widgets.segments("Show", store, "view", views, label_visibility="collapsed")
    if view == "Average curves":
        show_figure(course_figure(result.curves, result.spec), "average curves")
    elif view == "Table":
        _show_table(store, result)
    else:
        show_figure(performance_figure(_rows(result.table, view), result.spec), "bias and coverage")
        st.caption(
            "At 12 months. A sound method lies on the dashed lines, within the bars (95% Monte Carlo "
            "intervals). 'No censoring' analyses the data as it would have been had nobody left."
        )


def _show_table(store: dict[str, Any], result: Study) -> None:
    table = display_table(result)
    outcome = widgets.select("Outcome", store, "outcome", table["Outcome"].unique(), width=300)
    show_table(table[table["Outcome"] == outcome].drop(columns="Outcome"), ["Estimand"])
    st.caption("At 12 months, with Monte Carlo standard errors in brackets. 'Rejects' is at the 5% level.")
    st.download_button("Download the table", to_csv(result.table), "study.csv", "text/csv", on_click="ignore")


def _rows(table: pd.DataFrame, view: str) -> pd.DataFrame:
    if view == "Treatment effects":
        return table[table["versus"] != ""]
    return table[(table["versus"] == "") & (table["estimand"] != "rmst")]


def _in_words(column: str) -> str:
    return column.replace("_", " ").capitalize()
