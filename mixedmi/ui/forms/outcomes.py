"""The list of outcomes to tick, and a card for each that is ticked."""

from typing import Any

import streamlit as st

from mixedmi.data.guess.candidate import Candidate
from mixedmi.messages import Note
from mixedmi.trial.titles import OUTCOME_TYPES
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain
from mixedmi.ui.forms import event, fields, measure
from mixedmi.ui.forms.edited_mapping import Draft, Settings

_ROWS_IN_VIEW = 10


def outcome_forms(draft: Draft) -> None:
    st.subheader("Outcomes", anchor=False)
    _tick_list(draft)
    for outcome in draft.outcomes:
        draft.follow_source(outcome)
        notes = draft.outcome_notes(outcome)
        with st.container(border=True, gap="xsmall", key=draft.key(outcome)):
            _card(draft, outcome, draft.key(outcome), notes)
    st.button("Add an outcome", icon=":material/add:", on_click=_add, args=(draft,))


def _entries(draft: Draft) -> list[tuple[Candidate | None, Settings | None]]:
    """Each candidate with the outcome that was made from it, if any; then the other outcomes."""
    rest = [*draft.outcomes, *draft.unticked]
    entries: list[tuple[Candidate | None, Settings | None]] = []
    guess = draft.guess
    for candidate in sorted(guess.candidates, key=lambda c: c.settings["name"] not in guess.outcome_notes):
        outcome = next((outcome for outcome in rest if candidate.matches(outcome)), None)
        rest = [other for other in rest if other is not outcome]
        entries.append((candidate, outcome))
    return entries + [(None, outcome) for outcome in sorted(rest, key=lambda outcome: outcome["name"])]


def _tick_list(draft: Draft) -> None:
    entries = _entries(draft)
    if not entries:
        st.caption("No outcome was recognised. Add one, and choose its columns.")
        return
    st.caption("Tick those to impute together. Each helps to predict the others.")
    titles = [
        _title(outcome or (candidate.settings if candidate else {}), candidate)
        for candidate, outcome in entries
    ]
    across = 3 if max(map(len, titles)) <= 16 else 2
    height: Any = 260 if len(entries) > _ROWS_IN_VIEW * across else "content"
    with st.container(height=height, gap="xxsmall"):
        for place, cell in zip(range(len(entries)), fields.grid(across), strict=False):
            with cell:
                _tick_box(draft, titles[place], *entries[place], f"tick-{place}")


def _tick_box(
    draft: Draft, title: str, candidate: Candidate | None, outcome: Settings | None, key: str
) -> None:
    state = {"ticked": any(outcome is other for other in draft.outcomes)}

    def change() -> None:
        if outcome and not state["ticked"]:
            draft.untick(outcome)
        elif entry := outcome or candidate:
            draft.tick(entry)

    widgets.checkbox(plain(title), state, "ticked", key=key, on_change=change, wrap=True)


def _title(outcome: Settings, candidate: Candidate | None) -> str:
    name, label = outcome["name"], outcome.get("label") or (candidate.title if candidate else "")
    return f"{label} ({name})" if label and label.casefold() != name.casefold() else name


def _add(draft: Draft) -> None:
    """A new outcome starts with the table and visit column of the last."""
    last = draft.outcomes[-1] if draft.outcomes else draft.subjects
    outcome = {"name": draft.free_name("outcome"), "type": "continuous"}
    outcome |= {key: last[key] for key in ("table", "visit") if last.get(key)}
    draft.scratch(outcome)["added"] = True
    draft.outcomes.append(outcome)


def needs(draft: Draft, outcome: Settings) -> list[str]:
    """What has yet to be chosen for an outcome."""
    table = [] if outcome.get("table") or len(draft.work.tables) == 1 else ["the table"]
    if outcome["type"] in event.EVENT_KEYS:
        return table + event.event_needs(draft, outcome)
    return table + measure.measure_needs(draft, outcome)


def _card(draft: Draft, outcome: Settings, key: str, notes: tuple[Note, ...]) -> None:
    timed = outcome["type"] in event.EVENT_KEYS
    parts = event.event_summary(outcome) if timed else measure.measure_summary(outcome)
    if where := fields.filter_text(outcome):
        parts.append(f"where {where}")
    summary = " · ".join([OUTCOME_TYPES[outcome["type"]], *parts])
    st.markdown(f"**{plain(_title(outcome, draft.candidate_for(outcome)))}**  \n:small[{plain(summary)}]")
    with st.container(gap="xsmall"):
        if timed:
            event.status_fields(draft, outcome, key)
    fields.remarks(note for note in notes if note.level == "warning")
    opened = draft.scratch(outcome).setdefault("open", bool(needs(draft, outcome)))
    widgets.fold(
        "Edit", f"{key}-edit", lambda: _fields(draft, outcome, key, notes), opened=opened, type="compact"
    )


def _fields(draft: Draft, outcome: Settings, key: str, notes: tuple[Note, ...]) -> None:
    _general_fields(draft, outcome, key)
    (event.event_fields if outcome["type"] in event.EVENT_KEYS else measure.measure_fields)(
        draft, outcome, key
    )
    tip = "Only the rows that pass are read, such as those of one parameter."
    fields.row_filter("Rows: filter on", draft, outcome, key, tip)
    fields.remarks(note for note in notes if note.level == "info")


def _general_fields(draft: Draft, outcome: Settings, key: str) -> None:
    layout = None if outcome["type"] in event.EVENT_KEYS else measure.layout_of(draft, outcome)

    def type_changed() -> None:
        kind, scratch = outcome["type"], draft.scratch(outcome)
        scratch["layout"] = layout or scratch.get("layout", "visit")
        keys = event.EVENT_KEYS.get(kind) or measure.measure_keys(kind, scratch["layout"])
        outcome.pop("model", None)
        draft.keep_only(outcome, keys)
        if kind not in event.EVENT_KEYS:
            measure.fill_levels(draft, outcome)

    cells = st.columns(3)
    with cells[0]:
        widgets.select(
            "Type",
            outcome,
            "type",
            OUTCOME_TYPES,
            key=f"{key}-type",
            format_func=OUTCOME_TYPES.get,
            on_change=type_changed,
            help="It decides the imputation model and the estimates. Ordinal levels have an order; nominal "
            "ones have none.",
        )
    with cells[1]:
        widgets.text("Name in results", outcome, "label", key=f"{key}-label", placeholder="As in the file")
    with cells[2]:
        fields.table(draft, outcome, key)
