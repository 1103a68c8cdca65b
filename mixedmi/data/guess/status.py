"""Which values of a status column mean an event. The counts are always given, for the user to judge."""

from collections.abc import Sequence

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Candidate, outcome_settings
from mixedmi.data.guess.profile import Column, Profile
from mixedmi.data.guess.subjects import Cohort
from mixedmi.data.name_hints import words
from mixedmi.messages import Note
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import quoted, series

MOST_STATUSES = 8


def is_status(column: Column) -> bool:
    return column.kind != "date" and 1 <= column.distinct <= MOST_STATUSES


def find_status(rows: Profile) -> Column | None:
    return rows.find(known.CENSORED, is_status) or rows.find(known.STATUS, is_status)


def censoring_values(status: Column) -> list[str]:
    """0 or "no" means no event, except in a flag for censoring. Failing those, the lowest code does."""
    negative = [level for level in status.levels if known.NEGATIVE.search(label_key(level))]
    if status.fits(known.CENSORED) and not any("censor" in label_key(level) for level in negative):
        return [level for level in status.levels if level not in (negative or status.levels[:1])]
    coded = status.kind == "number" and status.distinct > 1
    return negative or list(status.levels[:1] if coded else ())


def event_values(status: Column) -> list[str]:
    """Of the values that are not censoring, those that name death, or else the commonest."""
    others = [level for level in status.levels if level not in censoring_values(status)]
    deaths = [level for level in others if known.DEATH.search(label_key(level))]
    return deaths or sorted(others, key=lambda level: -status.counts[level])[:1]


def status_counts(rows: Profile, status: Column, event: Sequence[str]) -> str:
    """Which values are taken as events and which are not, with their counts."""
    is_event = status.categories.positions(event) >= 0
    events = {level for level, held in zip(status.categories.levels, is_event, strict=False) if held}
    tally = rows.tally(status)
    chosen, others = (
        [f"{level} ({count})" for level, count in tally.items() if (level in events) == wanted]
        for wanted in (True, False)
    )
    others += [] if status.present.all() else ["a blank"]
    text = f"Event: {status.name} = {series(chosen or event, shown=MOST_STATUSES)}."
    return text + (f" No event: {series(others, shown=MOST_STATUSES)}." if others else "")


def with_status(
    rows: Profile, cohort: Cohort, kind: str, name: str, time: Column, status: Column, event: list[str]
) -> Candidate:
    """An event outcome that is read from a time and a status."""
    settings = outcome_settings(rows, name, type=kind, time=time.name, status=status.name, event=event)
    if status.distinct > 2 and status.present.all():
        settings["censored"] = [level for level in status.levels if level not in event]
    happened = rows.subject[status.holds(*event)]
    clock = cohort.clock(rows, time, len(happened if kind == "recurrent" else np.unique(happened)))
    notes = [Note("info", status_counts(rows, status, event))]
    if not _coding_is_plain(status):
        text = f"{quoted(status.name)} could be coded another way: check which values are events."
        notes.append(Note("warning", text))
    return Candidate(settings, clock=clock, notes=tuple(notes))


def _coding_is_plain(status: Column) -> bool:
    if status.fits(known.CENSORED):
        return "cnsr" in words(status.name)  # ADaM defines it; "censor" is used both ways round
    spoken = status.kind == "text" and (status.distinct == 1 or censoring_values(status))
    return status.distinct <= 2 and bool(spoken or set(status.levels) <= {"0", "1"})
