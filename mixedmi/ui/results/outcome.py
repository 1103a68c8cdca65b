"""One outcome's figure, with its tables beneath."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from mixedmi.analysis import Results
from mixedmi.messages import formats
from mixedmi.output.figures.outcomes import outcome_figure
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.output.tables import effects_table, estimates_table, methods_across, remarks
from mixedmi.output.view import View, periods
from mixedmi.trial import Outcome, Recurrent, VisitOutcome, titles
from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure, show_table
from mixedmi.ui.escaping import plain
from mixedmi.ui.state import Workspace
from mixedmi.ui.steps import link

WHOLE = ""  # the choice of all categories, or of counts rather than a rate; no label is blank


def choose_view(results: Results, outcome: Outcome, choices: dict[str, Any]) -> View:
    own = choices.setdefault(f"of {outcome.name}", {})
    per = level = None
    if isinstance(outcome, Recurrent):
        per = widgets.select(
            "Show",
            own,
            "per",
            [WHOLE, *periods(results.trial)],
            format_func=lambda period: f"Events per {period}" if period else "Cumulative events",
            help="A rate is the mean number of events so far, divided by the time so far.",
            width=190,
        )
    stacked = PRESENTATIONS[outcome.type].stacked
    if stacked and isinstance(outcome, VisitOutcome):
        level = widgets.select(
            "Category",
            own,
            "level",
            [WHOLE, *outcome.levels],
            format_func=lambda label: label or "All, stacked",
            help="Choose one category to follow its proportion over time, with intervals.",
            width=170,
        )
    methods = choose_methods(results, outcome, choices)
    if stacked and not level:
        return View(methods)
    return View(methods, choose_bars(results, outcome, choices), per or None, level or None)


def choose_methods(results: Results, outcome: Outcome, choices: dict[str, Any]) -> tuple[str, ...]:
    used = set(results.estimates.loc[results.estimates["outcome"] == outcome.name, "method"])
    offered = [method for method in titles.METHODS if method in used]
    shown = choices.setdefault("methods", dict.fromkeys(titles.METHODS, True))
    if not any(shown[method] for method in offered):
        shown.update(dict.fromkeys(offered, True))
    only = [method for method in offered if shown[method]]
    with st.container(horizontal=True, width="content", height=32, border=False, vertical_alignment="center"):
        for method in offered:
            widgets.checkbox(titles.METHODS[method], shown, method, disabled=only == [method])
    return tuple(only)


def choose_bars(results: Results, outcome: Outcome, choices: dict[str, Any]) -> Any:
    kinds = {"interval": formats.confidence(results.spec.analysis.confidence), "se": "± 1 SE", "none": "None"}
    if not isinstance(outcome, VisitOutcome):
        del kinds["se"]
    return widgets.segments(
        "Uncertainty",
        choices,
        "bars",
        kinds,
        format_func=kinds.get,
        help="Intervals and standard errors hold for each time on its own, not for a whole curve.",
    )


def choose_visit(results: Results, outcome: Outcome, choices: dict[str, Any]) -> float:
    times = np.unique(results.estimates.loc[results.estimates["outcome"] == outcome.name, "time"]).tolist()
    return widgets.select(
        "Visit in the tables",
        choices,
        "time",
        times,
        default=times[-1],
        format_func=lambda time: titles.visit(results.trial, time),
        width=200,
    )


def show_effects(table: pd.DataFrame) -> None:
    if not table.empty:
        st.markdown("**Treatment effects**")
        brief = table.drop(columns=["n", "SE", "Missing information"], errors="ignore")
        show_table(brief, ["Quantity", "Comparison", "Visit"])


def show_estimates(table: pd.DataFrame) -> None:
    st.markdown("**Estimates by arm**")
    brief = table.drop(columns=["SE", "Missing information"], errors="ignore")
    if "Category" not in brief or brief["Category"].nunique() == 1:
        show_table(brief, ["Quantity", "Visit"])
    else:
        show_table(methods_across(brief), ["Quantity", "Arm", "Visit"])


def show_every_visit(results: Results, name: str, view: View) -> None:
    for table in (effects_table(results, name, view), estimates_table(results, name, view)):
        if not table.empty:
            show_table(table, ["Quantity"])


def show_outcome(work: Workspace, results: Results, outcome: Outcome, choices: dict[str, Any]) -> None:
    name = outcome.name
    if not (results.estimates["outcome"] == name).any():
        st.info("MMRM is for continuous outcomes only. To see this one, add MI or naive to the methods.")
        link("Impute")
        return
    left, right = st.columns([4, 3], gap="medium")
    with left:
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            view = choose_view(results, outcome, choices)
        figure = work.derived(("figure", name, view), lambda: outcome_figure(results, name, view))
        show_figure(figure, outcome.label)
        st.caption(plain(" ".join(remarks(results, name))))
    with right:
        time = choose_visit(results, outcome, choices)
        with st.container(gap="xsmall"):
            show_effects(effects_table(results, name, view, time))
            show_estimates(estimates_table(results, name, view, time))
    widgets.fold(
        "Every visit, with standard errors", "details", lambda: show_every_visit(results, name, view)
    )
