"""The choices over an outcome's figure: what is drawn, by which methods, and how."""

from dataclasses import replace
from typing import Any

import streamlit as st

from mixedmi.analysis import Results
from mixedmi.messages import formats
from mixedmi.output.figures.outcomes import crowded, is_stacked
from mixedmi.output.outcome_types import PRESENTATIONS, Plot
from mixedmi.output.view import View, adjusts, periods, plots
from mixedmi.trial import Outcome, VisitOutcome, titles
from mixedmi.ui import widgets

WHOLE = ""  # the choice of all categories, or of counts rather than a rate; no label is blank

Choices = dict[str, Any]


def choose_view(results: Results, outcome: Outcome, choices: Choices) -> View:
    """Methods and intervals are chosen for all outcomes, and the rest for this one."""
    own = choices.setdefault(f"of {outcome.name}", {})
    plot = _choose_plot(results, outcome, own)
    view = _choose_part(results, outcome, own, View(estimand=plot.estimand))
    view = replace(view, methods=_choose_methods(results, outcome, choices))
    if is_stacked(outcome, plot.estimand, view):
        return view
    with st.popover("Options", icon=":material/tune:"):
        if plot.adjusted and _choose_adjusted(outcome, adjusts(results, outcome.name, plot), view, own):
            view = replace(view, estimand=plot.adjusted)
        view = _choose_intervals(results, outcome, choices, view)
        if len(results.trial.arms) > 1:
            usual = crowded(results, outcome.name, view)
            view = replace(
                view, panels=widgets.checkbox("A panel for each arm", own, "panels", default=usual)
            )
    return view


def _choose_plot(results: Results, outcome: Outcome, own: Choices) -> Plot:
    offered = {plot.label: plot for plot in plots(results, outcome.name)}
    if len(offered) == 1:
        return next(iter(offered.values()))
    return offered[widgets.segments("Show", own, "plot", offered, label_visibility="collapsed")]


def _choose_part(results: Results, outcome: Outcome, own: Choices, view: View) -> View:
    """A rate in place of the count, or one category in place of them all."""
    if view.estimand == "mcf":
        per = widgets.select(
            "Events as",
            own,
            "per",
            [WHOLE, *periods(results.trial)],
            format_func=lambda period: f"Per {period}, so far" if period else "Cumulative",
            label_visibility="collapsed",
            width=170,
        )
        return replace(view, per=per or None)
    if isinstance(outcome, VisitOutcome) and is_stacked(outcome, view.drawn(results, outcome.name), view):
        level = widgets.select(
            "Category",
            own,
            "level",
            [WHOLE, *outcome.levels],
            format_func=lambda label: f"Only {label}" if label else "All, stacked",
            label_visibility="collapsed",
            width=170,
        )
        return replace(view, level=level or None)
    return view


def _choose_methods(results: Results, outcome: Outcome, choices: Choices) -> tuple[str, ...]:
    used = set(results.estimates.loc[results.estimates["outcome"] == outcome.name, "method"])
    offered = [method for method in titles.METHODS if method in used]
    shown = choices.setdefault("methods", dict.fromkeys(titles.METHODS, True))
    if not any(shown[method] for method in offered):
        shown.update(dict.fromkeys(offered, True))
    only = [method for method in offered if shown[method]]
    with st.container(horizontal=True, width="content", vertical_alignment="center"):
        for method in offered:
            widgets.checkbox(titles.METHODS[method], shown, method, disabled=only == [method])
    return tuple(only)


def _choose_adjusted(outcome: Outcome, usual: bool, view: View, own: Choices) -> bool:
    """MMRM has means of one kind only, so on its own it leaves no choice."""
    if view.methods == ("mmrm",):
        return usual
    return widgets.checkbox(
        "Adjusted means" if PRESENTATIONS[outcome.type].measured else "Adjusted proportions",
        own,
        "adjusted",
        default=usual,
        help="For baseline and covariates, as the treatment effects are.",
    )


def _choose_intervals(results: Results, outcome: Outcome, choices: Choices, view: View) -> View:
    kinds = {"interval": formats.confidence(results.spec.analysis.confidence), "se": "± 1 SE", "none": "None"}
    if not isinstance(outcome, VisitOutcome):
        del kinds["se"]
    bars = widgets.segments(
        "Uncertainty",
        choices,
        "bars",
        kinds,
        format_func=kinds.get,
        help="Intervals and standard errors hold for each time on its own, not for a whole curve.",
    )
    every = widgets.checkbox("For every method", choices, "every interval", disabled=bars == "none")
    return replace(view, bars=bars, every_interval=every)
