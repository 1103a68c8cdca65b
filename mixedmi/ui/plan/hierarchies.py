"""Hierarchies for the win ratio: tiers are added from a list, and ordered with buttons."""

from functools import partial

import streamlit as st

from mixedmi.analysis.wins.tier_titles import winner
from mixedmi.data.guess.unique_names import free_name
from mixedmi.spec.plan import MAX_TIERS
from mixedmi.trial import Outcome, TimeToEvent, VisitOutcome, titles
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain
from mixedmi.ui.forms.edited_mapping import Settings
from mixedmi.ui.plan.editing import DERIVED, Editing

_WAYS = ("higher", "lower")


def show_hierarchies(editing: Editing) -> None:
    if len(editing.trial.arms) > 1:
        own = [endpoint for endpoint in editing.derived if endpoint["type"] == "hierarchy"]
        widgets.fold("Win ratio", "plan-wins", partial(_show_all, editing, own), opened=bool(own))


def _show_all(editing: Editing, own: list[Settings]) -> None:
    st.caption(
        "Each subject meets each reference subject, and the first tier that separates them decides. "
        "Put the most important outcome first."
    )
    for hierarchy in own:
        with st.container(border=True):
            _form(editing, hierarchy)
    _offer_tier(editing, None, "Start another hierarchy with" if own else "Start a hierarchy with")


def _form(editing: Editing, hierarchy: Settings) -> None:
    key = editing.draft.key(hierarchy)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.text(
            "Title of the hierarchy", hierarchy, "label", placeholder=hierarchy["name"], key=f"{key} label"
        )
        st.button("Remove", key=f"{key} remove", on_click=editing.remove, args=(DERIVED, hierarchy))
    for position in range(len(hierarchy["tiers"])):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            _tier(editing, hierarchy["tiers"], position, f"{key} tier {position}")
    if len(hierarchy["tiers"]) < MAX_TIERS:
        _offer_tier(editing, hierarchy, "Add a tier")


def _tier(editing: Editing, tiers: list[Settings], position: int, key: str) -> None:
    tier, trial = tiers[position], editing.trial
    st.markdown(
        f"**{position + 1}. {plain(editing.labels.get(tier['outcome'], tier['outcome']))}**", width="stretch"
    )
    if outcome := next((each for each in trial.outcomes if each.name == tier["outcome"]), None):
        _rule(editing, outcome, tier, f"{key} {outcome.name}")

    def move(step: int) -> None:
        tiers.insert(position + step, tiers.pop(position))

    def drop() -> None:
        del tiers[position]

    st.button("Up", key=f"{key} up", disabled=position == 0, on_click=move, args=(-1,))
    st.button("Down", key=f"{key} down", disabled=position == len(tiers) - 1, on_click=move, args=(1,))
    st.button("Drop", key=f"{key} drop", disabled=len(tiers) == 1, on_click=drop)


def _rule(editing: Editing, outcome: Outcome, tier: Settings, key: str) -> None:
    trial = editing.trial
    if isinstance(outcome, VisitOutcome):
        times = trial.times[outcome.scheduled[1:]].tolist()
        visit = partial(titles.visit, trial)
        widgets.select(
            "At", tier, "time", times, default=times[-1], format_func=visit, key=f"{key} at", width=140
        )
    widgets.select(
        "The winner has",
        tier,
        "better",
        _WAYS,
        default="lower" if outcome.type == "recurrent" else "higher",
        format_func=lambda way: winner(outcome, way == "higher"),
        key=f"{key} better",
        width=190,
    )
    if outcome.type != "binary":
        unit = trial.spec.visits.unit if isinstance(outcome, TimeToEvent) else None
        widgets.number(
            f"By at least ({unit})" if unit else "By at least",
            tier,
            "margin",
            default=0.0,
            min_value=0.0,
            format="%g",
            help="A smaller difference is a tie, and goes to the next tier. With 0, any difference decides.",
            key=f"{key} margin",
            width=150,
        )


def _offer_tier(editing: Editing, hierarchy: Settings | None, label: str) -> None:
    """A value has no usual better way, so it is offered once for each."""
    usual = {"time_to_event": ("higher",), "recurrent": ("lower",), "nominal": ()}
    taken = [tier["outcome"] for tier in hierarchy["tiers"]] if hierarchy else []
    offered = {
        (outcome.name, way): f"{editing.labels[outcome.name]}: {winner(outcome, way == 'higher')} wins"
        for outcome in editing.trial.outcomes
        for way in usual.get(outcome.type, _WAYS)
        if outcome.name not in taken
    }
    picked: Settings = {}

    def add() -> None:
        tier = dict(zip(("outcome", "better"), picked["tier"], strict=True))
        if hierarchy is None:
            name = free_name(editing.types, "hierarchy")
            editing.add(
                DERIVED, {"name": name, "label": name.capitalize(), "type": "hierarchy", "tiers": [tier]}
            )
            return
        hierarchy["tiers"].append(tier)
        # A tier must stand above its hierarchy in the file.
        editing.draft.settings[DERIVED].sort(key=lambda each: each["type"] == "hierarchy")

    if offered:
        key = f"{editing.draft.key(hierarchy) if hierarchy else 'new hierarchy'} add"
        widgets.select(
            label,
            picked,
            "tier",
            offered,
            optional=True,
            format_func=offered.get,
            placeholder="Choose an outcome",
            on_change=add,
            key=key,
            width=520,
        )
