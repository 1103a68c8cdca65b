"""One outcome: its sentence, its figure, its warnings, and its tables beneath."""

import numpy as np
import streamlit as st

from mixedmi.analysis import BY_ARM, Results
from mixedmi.analysis.estimates import WHOLE_STUDY
from mixedmi.messages import concerning
from mixedmi.output.figures.outcomes import outcome_figure
from mixedmi.output.overview import Overview
from mixedmi.output.overview.findings import Finding
from mixedmi.output.remarks import remarks
from mixedmi.output.tables import effects_table, estimates_table, methods_across
from mixedmi.output.view import DEFAULT_VIEW, View
from mixedmi.trial import Hierarchy, Outcome, titles
from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure, show_table
from mixedmi.ui.escaping import plain
from mixedmi.ui.notes import show_notes
from mixedmi.ui.results.controls import Choices, choose_view
from mixedmi.ui.results.hierarchy import show_hierarchy
from mixedmi.ui.results.overview import show_sentence
from mixedmi.ui.results.subgroups import show_subgroups
from mixedmi.ui.state import Workspace
from mixedmi.ui.steps import link


def show_outcome(work: Workspace, found: Overview, finding: Finding, choices: Choices) -> None:
    results, name = found.results, finding.name
    show_sentence(finding)
    if not finding.headlines:
        link("Impute", "Change the methods")
        return
    outcome = results.trial.endpoint(name)
    if isinstance(outcome, Hierarchy):
        show_hierarchy(work, found, outcome)
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        view = choose_view(results, outcome, choices)
    show_figure(
        work.derived(("figure", name, view), lambda: outcome_figure(results, name, view)), outcome.label
    )
    general = [note for note in concerning(found.notes, None) if note.level == "warning"]
    with st.container():
        show_notes([*concerning(found.notes, name), *general])
    show_subgroups(work, results, name, choices)
    _show_tables(results, outcome, view, _choose_visit(results, name, choices))
    st.caption(plain(" ".join(remarks(results, name))))
    widgets.fold("Every estimate, with standard errors", "details", lambda: _show_all(results, name, view))


def _choose_visit(results: Results, name: str, choices: Choices) -> float:
    times = np.unique(results.estimates.loc[results.estimates["outcome"] == name, "time"]).tolist()
    return widgets.select(
        "Visit in the tables",
        choices,
        "time",
        times,
        default=times[-1],
        format_func=lambda time: titles.visit(results.trial, time),
        width=200,
    )


def _show_tables(results: Results, outcome: Outcome, view: View, time: float) -> None:
    """The effects at one visit, and the arms' estimates of the kind that is drawn."""
    trial, drawn = results.trial, view.drawn(results, outcome.name)
    drawn = drawn if drawn in BY_ARM[outcome.type] else DEFAULT_VIEW.drawn(results, outcome.name)
    kinds = [kind for kind in BY_ARM[outcome.type] if kind == drawn or kind in WHOLE_STUDY]
    estimates = estimates_table(results, outcome.name, view, time)
    wanted = estimates["Quantity"].isin([view.quantity(trial, outcome, kind) for kind in kinds])
    with st.container(gap="xsmall"):
        if len(effects := effects_table(results, outcome.name, view, time)):
            st.markdown("**Treatment effects**")
            show_table(effects.drop(columns="SE"), ["Quantity", "Visit"])
    with st.container(gap="xsmall"):
        if len(estimates := estimates[wanted] if wanted.any() else estimates):
            st.markdown("**Estimates by arm**")
            show_table(methods_across(estimates), ["Quantity", "Visit"])


def _show_all(results: Results, name: str, view: View) -> None:
    for table in (effects_table(results, name, view), estimates_table(results, name, view)):
        if not table.empty:
            show_table(table, ["Quantity"])
