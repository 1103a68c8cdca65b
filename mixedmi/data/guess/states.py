"""Multi-state rows: a row for each move between states, or for each move that could have been made."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.cohort import Cohort
from mixedmi.data.guess.column import Column
from mixedmi.data.guess.measures import column_measures
from mixedmi.data.guess.profile import Profile
from mixedmi.data.guess.status import censoring_values, is_status, with_status
from mixedmi.data.guess.structure import repeats
from mixedmi.data.guess.time_to_event import time_to_event
from mixedmi.data.guess.timing import find_clock, find_visit
from mixedmi.messages import Note
from mixedmi.messages.phrases import quoted


def state_rows(rows: Profile, cohort: Cohort) -> list[Candidate]:
    """The entries into each state; nothing if the table is not laid out so."""
    named = [column for column in rows.ranked(known.STATE) if is_status(column) and rows.changes(column)]
    start, stop = (
        rows.find(r, lambda c: c not in named and rows.changes(c)) for r in (known.START, known.STOP)
    )
    time = stop or find_clock(rows, cohort, None) or find_visit(rows)
    if not named or time is None or time.kind == "text" or not np.isfinite(cohort.elapsed(rows, time)).any():
        return []
    state, start = named[0], None if start is time else start
    status = rows.find(known.STATUS, lambda column: column.distinct == 2 and bool(censoring_values(column)))
    if status and (len(named) > 1 or repeats(rows, time) > 0.2):
        found = list(_of_possible_moves(rows, cohort, state, start, time, status))
    elif (found := list(_of_moves(rows, cohort, state, time))) and not stop and len(named) == 1:
        found = _with_grades(rows, cohort, state, time, found)
    if len(named) > 1 or not found:
        return found
    prompt = f"Does {quoted(state.name)} name the state that each row of {quoted(rows.name)} moves to?"
    agreed, question = rows.answers.confirm(prompt, "outcome.type")
    cohort.doubts.extend([] if agreed else [question])
    return [replace(one, notes=(question, *one.notes)) for one in found if agreed]


def _of_possible_moves(
    rows: Profile, cohort: Cohort, state: Column, start: Column | None, stop: Column, status: Column
) -> Iterator[Candidate]:
    """Each stay has a row for every state that it could lead to, and the status says which it did."""
    event = [level for level in status.levels if level not in censoring_values(status)]
    for level in state.levels:
        part = rows.only(state, level)
        entered = part.subject[part[status.name].holds(*event)]
        if not len(entered):
            continue
        own = (part, cohort, part[stop.name], part[status.name], (event, ()))
        if len(np.unique(entered)) < 0.9 * len(entered):
            found = with_status(part, cohort, "recurrent", _name(state, level), *own[2:])
        else:
            found = time_to_event(*own, _name(state, level))
        found.settings.update({"start": start.name} if start else {})
        final = _is_final(rows, cohort.elapsed(rows, stop), state.holds(level) & status.holds(*event))
        yield _judged(replace(found, marks=(state.name,)), final)


def _of_moves(rows: Profile, cohort: Cohort, state: Column, time: Column) -> Iterator[Candidate]:
    """Each row names the state reached. Unlike the grades of a scale, one of the states is never left."""
    times, quiet = cohort.elapsed(rows, time), censoring_values(state) if state.kind == "text" else []
    states = [level for level in state.levels if level not in quiet and not level.lower().startswith("cens")]
    final = [level for level in states if _is_final(rows, times, state.holds(level))]
    for level in states if state.distinct > 2 and any(state.counts[level] >= 5 for level in final) else ():
        if np.mean(times[state.holds(level)] <= 0) < 0.2:  # not one in which subjects start
            found = time_to_event(rows, cohort, time, state, ([level], ()), _name(state, level))
            yield _judged(found, level in final and level != "0")


def _with_grades(
    rows: Profile, cohort: Cohort, state: Column, time: Column, found: list[Candidate]
) -> list[Candidate]:
    """States that are seen only at visits are a measure too, until the subject is in a final one."""
    final = [level for one in found if one.priority for level in one.settings["event"]]
    living = rows.only(state, *(level for level in state.levels if level not in final))
    measures = [replace(one, priority=0) for one in column_measures(living, cohort)]
    return found + measures


def _is_final(rows: Profile, times: np.ndarray, entered: np.ndarray) -> bool:
    return bool(np.all(times[entered] >= rows.largest(times)[rows.subject[entered]]))


def _judged(found: Candidate, final: bool) -> Candidate:
    """Only the states that nobody leaves are ticked: not everyone need be at risk of the others."""
    if final:
        return found
    found.settings.pop("terminal", None)
    note = Note("info", "It counts entries into the state, from whichever other.")
    return replace(found, priority=0, ending="known", notes=(*found.notes, note))


def _name(state: Column, level: str) -> str:
    return level if state.kind == "text" and not level.isdigit() else f"state_{level}"
