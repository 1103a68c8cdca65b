"""Scenarios: add them, compare one estimate across them, and adopt one as the main analysis."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from mixedmi.analysis import Results, Row
from mixedmi.messages import InputError
from mixedmi.output import exports
from mixedmi.output.figures.sensitivity import comparison_table, forest_figure
from mixedmi.output.subgroups import scenario_subgroup_table
from mixedmi.sensitivity import Comparison, SensitivityResults
from mixedmi.sensitivity.assessment import compared_rows
from mixedmi.sensitivity.effects import effect_of
from mixedmi.sensitivity.levers import shifted_outcome
from mixedmi.sensitivity.premises import Premises
from mixedmi.sensitivity.usual import usual_scenarios
from mixedmi.spec.settings import Scenario, Section
from mixedmi.trial import Trial
from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure, show_table
from mixedmi.ui.downloads import offer
from mixedmi.ui.escaping import plain
from mixedmi.ui.notes import show_notes
from mixedmi.ui.sensitivity.builder import open_draft, show_builder
from mixedmi.ui.sensitivity.store import assessed, is_based_on, save, saved
from mixedmi.ui.state import Workspace


def show_scenarios(work: Workspace, results: Results, row: Row) -> None:
    trial = results.trial
    _offer_scenarios(work, trial, row)
    with st.container():
        if "draft" in work.slot("sensitivity"):
            show_builder(work, trial)
    with st.container():
        if found := assessed(work, results):
            _show_comparison(work, found, row)
    _list_scenarios(work, trial, row)


def _offer_scenarios(work: Workspace, trial: Trial, row: Row) -> None:
    scenarios, outcome = saved(work).scenarios, shifted_outcome(trial, row.outcome, row.arm)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown("Add a scenario:", width="content")
        for label, scenario in usual_scenarios(trial, outcome).items():
            st.button(
                plain(label),
                icon=":material/add:",
                help=plain(Premises.of(trial, scenario).described(trial)),
                disabled=any(each.name.casefold() == scenario.name.casefold() for each in scenarios),
                on_click=partial(_add, work, scenario),
            )
        st.button(
            "Build your own",
            icon=":material/tune:",
            help="Assumptions for each outcome, arm and reason for dropout.",
            disabled="draft" in work.slot("sensitivity"),
            on_click=open_draft,
            args=(work, outcome.name, trial.arms[1:]),
        )


def _show_comparison(work: Workspace, found: SensitivityResults, row: Row) -> None:
    comparison = Comparison.of(found.trial, found.scenarios, row, found.analysis)
    st.markdown(f"**{plain(comparison.title)}**")
    show_figure(forest_figure(found.trial, comparison, found.confidence), "Scenarios")
    show_table(comparison_table(comparison, found.confidence))
    st.caption(plain(found.inference))
    show_notes(found.notes)
    if len(within := scenario_subgroup_table(found, row)):
        widgets.fold(
            "Subgroups under each scenario", "scenario subgroups", lambda: show_table(within, ["Effect"])
        )
    if not found.settings.scenarios:
        return
    rows = compared_rows(found.trial, found.settings)
    toggled = [each for each in rows if each != row] if row in rows else [*rows, row]
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        offer(
            work,
            "Every estimate under each scenario",
            "scenarios.csv",
            lambda: exports.to_csv(found.scenarios),
        )
        st.session_state["in report"] = row in rows
        st.checkbox(
            "Put this plot in the report",
            key="in report",
            disabled=not toggled,
            on_change=lambda: save(work, effects=map(effect_of, toggled)),
            help="The choice is kept in the analysis file. The report has at least one plot.",
        )


def _list_scenarios(work: Workspace, trial: Trial, row: Row) -> None:
    main, scenarios = Premises.main(trial), saved(work).scenarios
    if scenarios:
        st.markdown("**Saved in the analysis file**")
    for number, scenario in enumerate(scenarios):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(plain(scenario.name), width="stretch")
            st.button(
                "Use as the main analysis",
                key=f"adopt {number}",
                help="Imputes again, so that the results, downloads and report rest on this scenario.",
                disabled=Premises.of(trial, scenario) == main,
                on_click=_adopt,
                args=(work, Premises.of(trial, scenario)),
            )
            st.button(
                "Edit", key=f"edit {number}", on_click=open_draft, args=(work, row.outcome, (), scenario)
            )
            searched = any(is_based_on(each, scenario) for each in saved(work).tipping_points)
            tip = "Also removes the tipping points that start from it." if searched else None
            st.button("Remove", key=f"remove {number}", help=tip, on_click=_remove, args=(work, scenario))
    if main != (at_random := Premises.at_random(trial)):
        st.button("Make missing at random the main analysis again", on_click=_adopt, args=(work, at_random))


def _add(work: Workspace, scenario: Scenario) -> None:
    if scenario not in saved(work).scenarios:
        save(work, scenarios=[*saved(work).scenarios, scenario])


def _remove(work: Workspace, scenario: Scenario) -> None:
    settings = saved(work)
    others = [each for each in settings.scenarios if each != scenario]
    searches = [each for each in settings.tipping_points if not is_based_on(each, scenario)]
    save(work, scenarios=others, tipping_points=searches, effects=settings.effects if others else ())


def _adopt(work: Workspace, premises: Premises) -> None:
    def written(sections: Sequence[Section]) -> list[dict[str, Any]]:
        return [section.model_dump(mode="json", exclude_none=True) for section in sections]

    work.settings.setdefault("imputation", {})["assumptions"] = written(premises.assumptions)
    if premises.events:
        work.settings["intercurrent_events"] = written(premises.events)
    # If the mapping is unfinished, the page says that the results are stale and Impute says why.
    with suppress(InputError):
        work.impute()
