"""The list of outcomes to tick, and a card for each that is ticked."""

import streamlit as st

from mixedmi.data.guess.candidate import Candidate
from mixedmi.messages import Note
from mixedmi.output.names import OUTCOME_TYPES
from mixedmi.ui import widgets
from mixedmi.ui.forms import event, fields, measure
from mixedmi.ui.forms.draft import Draft, Settings
from mixedmi.ui.text import plain

_IN_VIEW = 18


def outcome_forms(draft: Draft) -> None:
    st.subheader("Outcomes", anchor=False)
    _tick_list(draft)
    advice = draft.advice() if draft.proposed else None
    for place, outcome in enumerate(draft.outcomes):
        candidate = draft.candidate_for(outcome)
        proposed = advice and candidate and _same_reading(outcome, advice.settings["outcomes"], candidate)
        notes = advice.outcome_notes[candidate.settings["name"]] if advice and candidate and proposed else ()
        with st.container(border=True, gap="xsmall", key=f"outcome-{place}"):
            _card(draft, outcome, f"outcome-{place}", notes)
    st.button("Add an outcome", icon=":material/add:", on_click=_add, args=(draft,))


def _same_reading(outcome: Settings, proposals: list[Settings], candidate: Candidate) -> bool:
    proposal = next(one for one in proposals if one["name"] == candidate.settings["name"])
    return all(
        outcome.get(key) == proposal.get(key) for key in ("where", "status", "event", "terminal", "unit")
    )


def _entries(draft: Draft) -> list[tuple[Candidate | None, Settings | None]]:
    """Each candidate with the outcome that was made from it, if any; then the other outcomes."""
    rest = [*draft.outcomes, *draft.unticked]
    entries: list[tuple[Candidate | None, Settings | None]] = []
    for candidate in draft.guess.candidates:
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
    with st.container(height=240 if len(entries) > _IN_VIEW else "content", gap="xxsmall"):
        cells = []
        for place, (candidate, outcome) in enumerate(entries):
            cells = cells or list(st.columns(3))
            with cells.pop(0):
                _tick_box(draft, candidate, outcome, f"tick-{place}")


def _tick_box(draft: Draft, candidate: Candidate | None, outcome: Settings | None, key: str) -> None:
    entry = outcome or candidate
    assert entry is not None
    state = {"ticked": any(outcome is other for other in draft.outcomes)}

    def change() -> None:
        if state["ticked"]:
            draft.tick(entry)
        elif outcome:
            draft.untick(outcome)

    settings = entry.settings if isinstance(entry, Candidate) else entry
    widgets.checkbox(plain(_title(settings, candidate)), state, "ticked", key=key, on_change=change)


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
        return table + event.event_needs(outcome)
    return table + measure.measure_needs(draft, outcome)


def _card(draft: Draft, outcome: Settings, key: str, notes: tuple[Note, ...]) -> None:
    timed = outcome["type"] in event.EVENT_KEYS
    parts = event.event_summary(outcome) if timed else measure.measure_summary(outcome)
    if where := fields.filter_text(outcome):
        parts.append(f"where {where}")
    summary = " · ".join([OUTCOME_TYPES[outcome["type"]], *parts])
    st.markdown(f"**{plain(_title(outcome, draft.candidate_for(outcome)))}**  \n:small[{plain(summary)}]")
    if timed:
        event.status_fields(draft, outcome, key)
    fields.remarks(note for note in notes if note.level == "warning")
    scratch = draft.scratch(outcome)
    scratch["open"] = scratch.get("open") or bool(needs(draft, outcome))
    with st.expander("Edit", expanded=scratch["open"], type="compact", key=f"{key}-edit"):
        _general_fields(draft, outcome, key)
        (event.event_fields if timed else measure.measure_fields)(draft, outcome, key)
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
