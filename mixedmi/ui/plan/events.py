"""Intercurrent events: those that the data suggests, and a form for each that is in the plan."""

import copy
from functools import partial
from typing import get_args

import streamlit as st

from mixedmi.data.guess.intercurrent import Suggestion, suggested_events
from mixedmi.data.guess.unique_names import free_name
from mixedmi.messages.phrases import series
from mixedmi.spec.settings import Then
from mixedmi.trial import titles
from mixedmi.trial.estimand_words import STOPPED
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain
from mixedmi.ui.forms import fields
from mixedmi.ui.forms.edited_mapping import Settings
from mixedmi.ui.plan.editing import EVENTS, Editing
from mixedmi.ui.plan.event_details import event_details, event_summary

# Each strategy's words for any event and for stopping treatment, and what it does.
_STRATEGIES = {
    "treatment_policy": (
        "Regardless of it",
        "Regardless of stopping treatment",
        "Treatment policy: later data is analysed.",
    ),
    "hypothetical": (
        "Had it not happened",
        "Had everyone stayed on treatment",
        "Hypothetical: later data is set aside and imputed.",
    ),
    "composite": (
        "It counts as failure",
        "Stopping counts as failure",
        "Composite: a non-response, or an event.",
    ),
    "while_on_treatment": (
        "Only up to it",
        "While on treatment",
        "Follow-up ends there, and nothing later is imputed.",
    ),
}
_THEN_HELP = (
    "**Missing at random**: like all who were observed in the same arm.  \n"
    "**Retrieved dropouts**: like those who were observed after the event.  \n"
    "**Jump to reference**: the treatment's effect is lost at the event.  \n"
    "**Copy reference**: like reference subjects with the same history.  \n"
    "**Copy increments**: the effect so far is kept, and no more is gained.  \n"
    "**Washout**: as baseline predicts in the reference arm, whatever came between.  \n"
    "**Return to baseline**: back to the mean at baseline.  \n"
    "A visit that is missed without the event is missing at random."
)


def show_events(editing: Editing) -> None:
    st.subheader("Intercurrent events", anchor=False)
    if not editing.events:
        st.caption(
            "None so far. Stopping treatment or taking rescue medication changes what an effect means."
        )
    for event in editing.events:
        with st.container(border=True):
            _event_form(editing, event)
    _offer_suggestions(editing)
    blank = {
        "name": free_name([event["name"] for event in editing.events], "Event"),
        "strategy": "treatment_policy",
    }
    st.button("Add an event", icon=":material/add:", on_click=editing.add, args=(EVENTS, blank))


def _offer_suggestions(editing: Editing) -> None:
    used = {column for event in editing.events for column in (event.get("time"), *event.get("where", ()))}
    taken = {event["name"] for event in editing.events}
    for number, suggestion in enumerate(_suggestions(editing)):
        if suggestion.event["name"] in taken or used & (
            {suggestion.event.get("time"), *suggestion.event.get("where", ())} - {None}
        ):
            continue
        with st.container(border=True):
            reasons = f" The reasons are in {suggestion.reasons}." if suggestion.reasons else ""
            name = plain(suggestion.event["name"])
            st.markdown(f"**The data suggests: {name}.** {plain(f'{suggestion.evidence}.{reasons}')}")
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                st.markdown("Estimate the effect:", width="content")
                for strategy in _STRATEGIES:
                    label, take = (
                        _words(suggestion.event, strategy),
                        partial(_take, editing, suggestion, strategy),
                    )
                    st.button(label, key=f"suggestion {number} {strategy}", on_click=take)


def _suggestions(editing: Editing) -> list[Suggestion]:
    rows, settings = editing.rows, editing.draft.settings
    found = suggested_events(rows, settings, editing.trial.visit_labels[-1]) if rows else []
    if column := editing.draft.subjects.get("discontinuation"):
        reasons = next((each.reasons for each in found if each.event["name"] == STOPPED), None)
        evidence = f"Data after {column} is now set aside, as the Variables page says"
        own = Suggestion({"name": STOPPED, "time": column}, evidence, reasons, {"discontinuation": None})
        return [own, *(each for each in found if each.event["name"] != STOPPED)]
    return found


def _take(editing: Editing, suggestion: Suggestion, strategy: str) -> None:
    event, subjects = copy.deepcopy(suggestion.event) | {"strategy": strategy}, editing.draft.subjects
    subjects.update(suggestion.subjects)
    if subjects.get("discontinuation") is None:
        subjects.pop("discontinuation", None)
    editing.draft.scratch(event)["reasons"] = suggestion.reasons
    event["outcomes"] = editing.suited(event)
    editing.add(EVENTS, event)


def _words(event: Settings, strategy: str) -> str:
    return _STRATEGIES[strategy][event["name"] == STOPPED]


def _event_form(editing: Editing, event: Settings) -> None:
    key, follows = editing.draft.key(event), event.get("outcomes", []) == editing.suited(event)

    def strategy_changed() -> None:
        for name, strategy in (("then", "treatment_policy"), ("failure", "composite")):
            if event["strategy"] != strategy:
                event.pop(name, None)
        if follows:
            event["outcomes"] = editing.suited(event)

    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(
            f"**{plain(event['name'])}** :gray[{plain(event_summary(editing, event))}]", width="stretch"
        )
        tip = "To give other reasons, arms or outcomes another strategy."
        st.button(
            "Copy", key=f"{key} copy", help=tip, on_click=editing.add, args=(EVENTS, copy.deepcopy(event))
        )
        st.button("Remove", key=f"{key} remove", on_click=editing.remove, args=(EVENTS, event))
    left, right = st.columns([3, 2], gap="medium")
    with left:
        widgets.radio(
            "Estimate the effect",
            event,
            "strategy",
            _STRATEGIES,
            format_func=partial(_words, event),
            captions=[words[-1] for name, words in _STRATEGIES.items()],
            key=f"{key} strategy",
            on_change=strategy_changed,
        )
    with right:
        if event["strategy"] == "treatment_policy":
            widgets.select(
                "What is missing after it",
                event,
                "then",
                get_args(Then),
                format_func=titles.STRATEGIES.get,
                help=_THEN_HELP,
                key=f"{key} then",
                on_change=strategy_changed,
            )
        labels = editing.labels
        chosen = fields.several(
            "For",
            event,
            "outcomes",
            labels,
            format_func=lambda name: labels.get(name, name),
            placeholder="Every outcome",
            key=f"{key} outcomes",
        )
        if chosen and (
            others := [
                label
                for name, label in labels.items()
                if name not in chosen and name in titles.outcomes(editing.trial.measured)
            ]
        ):
            st.caption(
                plain(
                    f"For {series(others)}, later data is analysed and what is missing is at random, unless "
                    "another entry says otherwise."
                )
            )
        if event["strategy"] == "composite":
            _failures(editing, event, chosen or list(labels))
    unplaced = not (event.get("time") or event.get("first_visit"))
    opened = editing.draft.scratch(event).setdefault("open", unplaced)
    widgets.fold(
        "Its name, time and subjects",
        f"{key} details",
        partial(event_details, editing, event),
        opened=opened,
        type="compact",
    )


def _failures(editing: Editing, event: Settings, names: list[str]) -> None:
    """What each mapped outcome at visits counts as. A derived responder is a non-response."""
    failure, key = event.setdefault("failure", {}), editing.draft.key(event)
    for name in set(failure) - set(names):
        del failure[name]
    for outcome in editing.trial.measured.outcomes:
        label, more = (
            f"{plain(editing.labels[outcome.name])} counts as",
            {"key": f"{key} failure {outcome.name}"},
        )
        if outcome.name not in names or outcome.type == "time_to_event" or outcome.type == "recurrent":
            continue
        if outcome.levels:
            widgets.select(
                label, failure, outcome.name, outcome.levels, optional=outcome.type != "binary", **more
            )
        else:
            widgets.text(label, failure, outcome.name, placeholder="A number", **more)
