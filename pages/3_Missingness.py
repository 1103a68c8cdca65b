"""Before imputing: what is missing, when subjects left, and what predicts their leaving."""

from collections.abc import Callable
from typing import TypeVar

import streamlit as st

from mixedmi.diagnostics import dropout_model, dropout_summary, dropout_verdict
from mixedmi.diagnostics.outcome_types import summary_of
from mixedmi.diagnostics.prediction import UNTESTABLE
from mixedmi.output.diagnostic_tables import ALL_OUTCOMES, follow_up_table, predictor_table
from mixedmi.output.figures.missingness import dropout_figure, predictor_figure, trajectory_figure, visit_map
from mixedmi.trial import TimeToEvent, Trial, VisitOutcome, titles
from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure, show_table
from mixedmi.ui.escaping import bullets, plain
from mixedmi.ui.notes import show_notes
from mixedmi.ui.page import page, require_trial
from mixedmi.ui.state import Workspace
from mixedmi.ui.steps import link

Value = TypeVar("Value")
OVERALL = ""  # no outcome's name is blank


def kept(work: Workspace, trial: Trial, key: object, make: Callable[[], Value]) -> Value:
    """`make()`, worked out once for this data and mapping."""
    slot = work.slot("missingness")
    if slot.get("outcomes") is not trial.outcomes:
        slot.update(outcomes=trial.outcomes, kept={})
    if key not in slot["kept"]:
        slot["kept"][key] = make()
    return slot["kept"][key]


def choose_scope(work: Workspace, trial: Trial) -> str | None:
    if len(trial.outcomes) == 1:
        return None
    labels = {OVERALL: ALL_OUTCOMES} | titles.outcomes(trial)
    chosen = widgets.select(
        "Data of",
        work.slot("missingness"),
        "scope",
        labels,
        format_func=labels.get,
        help="Over all outcomes, a subject has dropped out once any one of them has ended, and has a gap "
        "where any one is missing before a later value.",
        width=320,
    )
    return chosen or None


def show_map(work: Workspace, trial: Trial, scope: str | None) -> None:
    show_figure(kept(work, trial, ("map", scope), lambda: visit_map(trial, scope)), "Missing visits")
    st.caption(
        "Each row is a subject, sorted by pattern. A gap is a missed visit before an observed one. Dropout "
        "is any early end of the data, even by the study's closing, unless the Plan page gives a cut-off."
        + (" Death is not dropout: nothing after it is missing, or imputed." if trial.terminal else "")
        + (
            " One outcome's gap is shown, and counted, even where another has already ended."
            if scope is None and len(trial.outcomes) > 1
            else ""
        )
    )


def show_timing(work: Workspace, trial: Trial, scope: str | None) -> None:
    show_figure(kept(work, trial, ("time", scope), lambda: dropout_figure(trial, scope)), "Time to dropout")
    st.caption(
        "Dropout is dated when an event's follow-up ends, or at the first of the visits missed for good."
        + (" Deaths compete with it, and never count as dropout." if trial.terminal else "")
    )


def show_trajectories(work: Workspace, trial: Trial, scope: str | None) -> None:
    labels = {
        n: label
        for n, label in titles.outcomes(trial).items()
        if not isinstance(trial.outcome(n), TimeToEvent)
    }
    if not labels or (scope and scope not in labels):
        st.info("A time to event has no values before dropout to plot.", icon=":material/info:")
        return
    choices, name, level = work.slot("missingness"), scope or next(iter(labels)), None
    with st.container(horizontal=True):
        if scope is None and len(labels) > 1:
            measured = next((n for n in labels if isinstance(trial.outcome(n), VisitOutcome)), None)
            name = widgets.select(
                "Outcome", choices, "course", labels, default=measured, format_func=labels.get, width=320
            )
        outcome = trial.outcome(name)
        if isinstance(outcome, VisitOutcome) and summary_of(outcome) == "shares":
            level = widgets.select("Category", choices, "level", outcome.levels, width=220)
    figure = kept(work, trial, ("course", name, level), lambda: trajectory_figure(trial, name, level))
    show_figure(figure, "Trajectories by dropout time")
    st.caption(
        "Observed means, grouped by when this outcome's data ends; a larger point has more subjects. Lines "
        "that part from the completers' before they stop show that dropout depends on the outcome."
    )


def show_predictors(work: Workspace, trial: Trial, scope: str | None) -> None:
    model = kept(work, trial, ("model", scope), lambda: dropout_model(trial, scope))
    verdict = dropout_verdict(trial, model)
    (st.warning if verdict.level == "warning" else st.info)(bullets([verdict.text]))
    st.markdown(plain(UNTESTABLE))
    if not model.terms.empty:
        show_figure(
            kept(work, trial, ("odds", scope), lambda: predictor_figure(trial, model)), "Dropout predictors"
        )
        show_table(predictor_table(trial, model))
        st.caption(
            "One logistic model of the odds of leaving in an interval, "
            "from what was known at its start. Each odds ratio is adjusted for the other predictors, and "
            "each p-value for their number."
        )
    show_notes(model.notes)


VIEWS = {
    "Map of visits": show_map,
    "Time to dropout": show_timing,
    "Trajectories": show_trajectories,
    "Predictors of dropout": show_predictors,
}

with page(
    "Missingness", "What is missing, when subjects left, and whether those who left were different."
) as work:
    trial = require_trial(work).measured
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        view = widgets.segments("Show", work.slot("missingness"), "view", VIEWS, label_visibility="collapsed")
        scope = choose_scope(work, trial)
    summary = kept(work, trial, "summary", lambda: dropout_summary(trial))
    summary = summary[summary["outcome"] == (scope or OVERALL)]
    show_table(follow_up_table(trial, summary))
    if view == "Map of visits" or summary["dropped_out"].any():
        VIEWS[view](work, trial, scope)
    else:
        st.success("Nobody dropped out, so dropout cannot bias the naive estimates.")
    link("Impute", "Next: impute")
