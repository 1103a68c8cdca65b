"""The form for a time to event or for recurrent events."""

import streamlit as st

from mixedmi.data.guess.status import status_counts
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain
from mixedmi.ui.forms import fields
from mixedmi.ui.forms.edited_mapping import Draft, Settings, listed_labels

_AT_START = {"leave_out": "Leave out", "at_start": "Count at time 0"}
_RULES = {
    "same_time": (
        "Repeats at one time",
        {"count_each": "Count each", "count_once": "Count once"},
        "Several rows for one subject on one day may be one episode, recorded under several terms.",
    ),
    "before_start": ("Events before time 0", _AT_START, "Such as adverse events from before treatment."),
    "undated": ("Events with no time", _AT_START, "A blank time may also mean that there was no event."),
}
_SHARED = {"time", "status", "event", "censored", "unit"}
EVENT_KEYS = {"time_to_event": {*_SHARED, "terminal"}, "recurrent": {*_SHARED, *_RULES, "follow_up"}}


def event_needs(outcome: Settings) -> list[str]:
    wanted = {"time": "the time column"}
    if outcome["type"] == "time_to_event" or outcome.get("status"):
        wanted |= {"status": "the status column", "event": "the values that mean an event"}
    return [words for key, words in wanted.items() if not outcome.get(key)]


def event_summary(outcome: Settings) -> list[str]:
    parts = [f"at {fields.in_unit(outcome, 'time')}"] if outcome.get("time") else []
    return parts + (
        ["a row for each event"] if outcome["type"] == "recurrent" and not outcome.get("status") else []
    )


def status_fields(draft: Draft, outcome: Settings, key: str) -> None:
    """Which values mean an event. It is never folded away."""
    rows = draft.rows(outcome)
    status = rows.column(outcome["status"]) if rows and outcome.get("status") else None
    if not (rows and status):
        return
    tally = rows.tally(status) if status.distinct <= fields.MOST_VALUES else {}

    def event_changed() -> None:
        outcome["censored"] = [level for level in tally if level not in outcome["event"]]
        if not status.present.all() or not outcome["censored"]:
            del outcome["censored"]

    left, right = st.columns([3, 2], vertical_alignment="bottom")
    with left:
        fields.several(
            f"Values of {plain(status.name)} that mean an event",
            outcome,
            "event",
            tally,
            key=f"{key}-event",
            format_func=lambda level: f"{level} ({tally[level]})" if level in tally else level,
            on_change=event_changed,
            placeholder="Choose values",
            help="Every other value means that no event had happened by that time.",
        )
    if outcome["type"] == "time_to_event":
        with right:
            tip = "Nothing exists after it: later values and events are neither used nor imputed."
            widgets.checkbox("Terminal, such as death", outcome, "terminal", key=f"{key}-terminal", help=tip)
    if tally and outcome.get("event"):
        st.caption(plain(status_counts(rows, status, listed_labels(outcome["event"]))))


def event_fields(draft: Draft, outcome: Settings, key: str) -> None:
    rows, recurrent = draft.rows(outcome), outcome["type"] == "recurrent"

    def status_changed() -> None:
        outcome.pop("event", None)
        outcome.pop("censored", None)
        draft.name_after(outcome, outcome.get("status"))

    draft.remember_source(outcome, outcome.get("status"))
    cells = st.columns(3)
    with cells[0]:
        tip = "Of the event, or of the end of follow-up without one. For start-stop rows, the stop column."
        fields.column("Time or date", outcome, "time", rows, key=f"{key}-time", help=tip)
    with cells[1]:
        fields.column(
            "Status",
            outcome,
            "status",
            rows,
            key=f"{key}-status",
            on_change=status_changed,
            placeholder="Every row is an event" if recurrent else "Choose a column",
            help="The column that tells an event from censoring.",
        )
    with cells[2]:
        fields.unit("Unit of the times", outcome, key, help="Dates need no unit.")
    if not recurrent:
        return
    for cell, (name, (label, names, tip)) in zip(st.columns(3), _RULES.items(), strict=True):
        with cell:
            widgets.select(label, outcome, name, names, key=f"{key}-{name}", format_func=names.get, help=tip)
    fields.column(
        "Its own end of follow-up",
        outcome,
        "follow_up",
        draft.rows(draft.subjects),
        key=f"{key}-follow_up",
        placeholder="As for the subjects",
        help="A column of the subject table, if these events were watched for over another period.",
    )
