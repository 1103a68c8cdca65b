"""Times to event: a time and a status for each subject."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.profile import Column, Profile, stem
from mixedmi.data.guess.status import event_values, is_status, with_status
from mixedmi.data.guess.subjects import Cohort
from mixedmi.data.guess.visits import nearest_unit
from mixedmi.data.name_hints import words
from mixedmi.messages import Note
from mixedmi.spec import Unit

_FILLERS = {*known.UNITS, *known.TIME.hints.split(), *known.CENSORED.hints.split()}
_FILLERS |= {"status", "event", "to", "of", "t", "date", "dt", "flag", "fl", "indicator", "ind", "observed"}
_FILLERS |= {"futime", "survtime", "survival", "surv", "aval", "follow", "followup", "fu", "up", "delta"}
_FILLERS |= set(known.FOLLOW_UP.names.split())
_TERMINAL = Note("info", "It is taken to be terminal: nothing is imputed after it.")
_MAYBE_TERMINAL = Note("warning", "If the event is death, mark it as terminal: nothing then follows it.")


def time_to_event(
    rows: Profile, cohort: Cohort, time: Column, status: Column, name: str = "", label: str = ""
) -> Iterator[Candidate]:
    if not (event := event_values(status)):
        return
    described = " ".join(words(" ".join([name, label, status.name, status.label, *event])))
    composite = {"or", "free", "first"} & set(described.split())
    terminal = bool(known.DEATH.search(described) or _topic(time) == "death") and not composite
    topic = name or _topic(status) or _topic(time) or ("death" if terminal else "")
    found = with_status(rows, cohort, "time_to_event", topic or "event", time, status, event)
    notes = (_TERMINAL,) if terminal else () if topic.strip("0123456789") else (_MAYBE_TERMINAL,)
    found.settings.update({"terminal": True} if terminal else {})
    clock = found.clock and replace(found.clock, unit=time.unit or _stated_unit(rows, time, label))
    rare = clock is not None and clock.events < min(10, 0.05 * cohort.rows.subjects)
    yield replace(found, clock=clock, notes=found.notes + notes, priority=int(not rare), title=label)


def _stated_unit(rows: Profile, time: Column, label: str) -> Unit | None:
    """ADaM gives the unit in AVALU or in the parameter's name, or implies it by the two dates."""
    units, start, end = map(rows.column, ("AVALU", "STARTDT", "ADT"))
    if stated := known.unit_in(" ".join([*(units.levels[:1] if units else ()), label])):
        return stated
    if start and end and (ratio := np.nansum(end.numbers - start.numbers) / np.nansum(time.numbers)) > 0:
        return nearest_unit(ratio)
    return None


def _topic(column: Column) -> str:
    """What a name is about, apart from being a time or a status: "relapse" for "days_to_relapse"."""
    words = stem(column.name, _FILLERS)
    return (
        "death" if len(words) == 1 and words != ("os",) and known.DEATH.search(words[0]) else "_".join(words)
    )


def paired_events(rows: Profile, cohort: Cohort) -> Iterator[Candidate]:
    """A time and a status that are fixed for each subject, and whose names go together."""
    times = [column for column in rows if _is_duration(column, cohort) and rows.constant(column)]
    topics = set(filter(None, map(_topic, times)))
    named = dict.fromkeys([*rows.ranked(known.CENSORED), *rows.ranked(known.STATUS)])
    statuses = [
        column
        for column in named | dict.fromkeys(column for column in rows if _topic(column) in topics)
        if column not in (*times, cohort.arm) and is_status(column) and rows.constant(column)
        if column.distinct > 1 or not column.present.all()
    ]
    pairs: dict[Column, Column] = {}
    for status in statuses:
        free = [time for time in times if time not in pairs.values() and _covers(time, status)]
        options = [time for time in free if _topic(time) == _topic(status)]
        if not options and status in named and _topic(status) in ("", "death"):
            general = [time for time in free if time is cohort.follow_up or not _topic(time)]
            options = general or (free if len(free) == 1 and free[0].kind == "number" else [])
        if options:
            pairs[status] = min(options, key=lambda time: (time.kind == "date", time is cohort.follow_up))
    for status, time in pairs.items():
        yield from time_to_event(rows, cohort, time, status)


def _covers(time: Column, status: Column) -> bool:
    """Whether the events have a time. Other subjects may leave it blank."""
    happened = status.holds(*event_values(status))
    return bool(happened.any()) and time.present[happened].mean() > 0.8


def _is_duration(column: Column, cohort: Cohort) -> bool:
    parts = words(column.name)
    if any(word in known.UNITS for word in parts) and any(map(str.isdigit, parts)):
        return False  # "score_week4" is a visit's column
    if known.DATE.rank(column.name) is not None or column.name.endswith("DT"):
        return column.kind == "date" and cohort.origin not in (None, column)
    timed = known.TIME.rank(column.name) is not None or known.unit_in(column.name) or parts[:1] == ("t",)
    return bool(timed or column is cohort.follow_up) and column.kind in ("number", "date")
