"""Events over several rows of a subject: start-stop rows, or a row for each event."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Candidate, outcome_settings
from mixedmi.data.guess.profile import Column, Profile
from mixedmi.data.guess.status import censoring_values, is_status, with_status
from mixedmi.data.guess.subjects import Cohort
from mixedmi.data.guess.time_to_event import time_to_event
from mixedmi.messages import Note
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import counted


def _earlier(rows: Profile, cohort: Cohort, time: Column) -> np.ndarray:
    """(rows,) whether the subject has a later row."""
    times = cohort.elapsed(rows, time)
    return times < rows.largest(times)[rows.subject]


def rows_with_status(
    rows: Profile, cohort: Cohort, time: Column, status: Column, name: str = ""
) -> Iterator[Candidate]:
    """Values that follow-up goes on after are recurrent events. Those that only ever end it are terminal."""
    goes_on = {status.levels[code] for code in set(status.codes[_earlier(rows, cohort, time)]) - {-1}}
    happenings = [level for level in status.levels if level not in censoring_values(status)]
    repeating = [level for level in happenings if level in goes_on]
    if not repeating:
        yield from time_to_event(rows, cohort, time, status, name)
        return
    spoken = status.kind == "text" and len(repeating) == 1 and len(repeating[0]) > 4
    name = name or (repeating[0] if spoken else rows.name if rows is not cohort.rows else "events")
    yield with_status(rows, cohort, "recurrent", name, time, status, repeating)
    if closing := [level for level in happenings if level not in goes_on]:
        died = all(known.DEATH.search(label_key(level)) for level in closing)
        found = with_status(
            rows, cohort, "time_to_event", "death" if died else "terminal", time, status, closing
        )
        found.settings["terminal"] = True
        yield replace(found, priority=int(died))


def ends_with_censoring(rows: Profile, cohort: Cohort, time: Column, status: Column) -> bool:
    """Whether a subject's rows are events but for the last, unlike a yes or no measured repeatedly."""
    earlier, censored = _earlier(rows, cohort, time), status.holds(*censoring_values(status))
    return bool(earlier.any()) and censored[earlier].mean() < 0.1 and censored[~earlier].mean() > 0.3


def event_rows(rows: Profile, cohort: Cohort, time: Column) -> Iterator[Candidate]:
    """A row for each event, with an outcome for each kind of event if a column tells a few kinds apart."""
    notes = []
    emergent = rows.column("TRTEMFL")
    if emergent and emergent.holds("Y").any():
        if others := int(np.sum(~emergent.holds("Y"))):
            text = f"Left out: {counted(others, 'row')} that {emergent.name} does not flag as emergent."
            notes.append(Note("info", text))
        rows = rows.only(emergent, "Y")
    if cohort.follow_up is None:
        text = "Its rows hold only events: choose the column that gives each subject's end of follow-up."
        notes.append(Note("warning", text))
    kinds = rows.find(known.EVENT_KIND, lambda column: column.kind == "text" and is_status(column))
    parts = {level: rows.only(kinds, level) for level in kinds.levels} if kinds else {rows.name: rows}
    label = "Adverse events" if not kinds and (rows.column("AETERM") or rows.column("AEDECOD")) else ""
    for name, part in parts.items():
        settings = outcome_settings(part, name, label, type="recurrent", time=time.name)
        if kinds and known.DEATH.search(label_key(name)):
            settings |= {"type": "time_to_event", "status": kinds.name, "event": [name], "terminal": True}
        clock = cohort.clock(part, part[time.name], int(part[time.name].present.sum()))
        marks = (kinds.name,) if kinds else ()
        yield Candidate(settings, clock=replace(clock, closed=False), notes=tuple(notes), marks=marks)
