"""Events known only by their date or day, which is blank for the subjects who had none."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Candidate, Clock, outcome_settings
from mixedmi.data.guess.cohort import Cohort
from mixedmi.data.guess.column import Column
from mixedmi.data.guess.pairs import named_as_duration
from mixedmi.data.guess.span import covering
from mixedmi.data.guess.structure import spread_like_durations, tied_at_end
from mixedmi.data.guess.time_to_event import is_rare, judged_by_words, topic
from mixedmi.messages.phrases import listed


def event_times(cohort: Cohort, taken: Collection[str], wanted: bool) -> Iterator[Candidate]:
    """Each such column of the subjects, and the earliest of them. Unless `wanted`, only death is ticked."""
    rows = cohort.rows
    columns = [column for column in rows if column.name not in taken and _holds_events(cohort, column)]
    columns = [column for column in columns if column.kind == columns[0].kind]
    if not columns:
        return
    each = [_candidate(cohort, [column]) for column in columns]
    first = [_candidate(cohort, columns)] if len(columns) > 1 else []
    deaths = [found for found in each if found.settings.get("terminal") and found.priority]
    ticked, notes = deaths, []
    if wanted and deaths != each:
        names, what = (
            listed(column.name for column in columns),
            "date" if columns[0].kind == "date" else "time",
        )
        answers = {"Yes": each}
        if first:
            answers = {"Yes: analyse the earliest": first, "Yes: analyse each on its own": each}
        prompt = (
            f"{'Is each of' if first else 'Is'} {names} the {what} of an event, and blank if there was none?"
        )
        ticked, question = rows.answers.ask(prompt, answers | {"No": deaths}, "outcome.time")
        notes = [question]
    for found in (*first, *each):
        if found in ticked:
            yield replace(
                found, priority=found.priority or int(len(ticked) == 1), notes=(*notes, *found.notes)
            )
        else:
            yield replace(found, priority=0)


def _holds_events(cohort: Cohort, column: Column) -> bool:
    rows, span = cohort.rows, cohort.span
    if column in (span.origin, span.follow_up) or column.kind not in ("number", "date"):
        return False
    if not rows.constant(column) or column.fits(known.NOT_AN_EVENT):
        return False
    times = rows.largest(cohort.elapsed(rows, column))
    seen = times[np.isfinite(times)]
    if not 0 < len(seen) < 0.95 * cohort.included.sum() or np.mean(seen >= 0) < 0.9:
        return False
    if len(seen) > 5 and seen.std() < 0.2 * seen.mean():
        return False  # the day of a visit
    if column.kind == "date":
        return span.follow_up is not None
    if named_as_duration(column, cohort):
        return span.follow_up is not None or bool(covering(rows, times))
    ends = covering(rows, times) if spread_like_durations(seen) and len(seen) < 0.85 * len(times) else []
    return any(
        not cohort.arms.named or named_as_duration(end, cohort) or tied_at_end(end.numbers).any()
        for end in ends
    )


def first_event(cohort: Cohort, column: Column) -> Candidate:
    """The time to an event that repeats, from the column of its first occurrence."""
    found = _candidate(cohort, [column])
    return replace(found, settings=found.settings | {"name": "first_event"}, priority=1, ending="known")


def _candidate(cohort: Cohort, columns: Sequence[Column]) -> Candidate:
    rows, one = cohort.rows, columns[0]
    times = np.fmin.reduce([rows.largest(cohort.elapsed(rows, column)) for column in columns])
    events = int(np.isfinite(times).sum())
    clock = Clock(one.name, one.unit, times, events, one.kind == "date", closed=False)
    several = len(columns) > 1
    settings = outcome_settings(
        rows,
        "first_event" if several else topic(one) or "event",
        type="time_to_event",
        time=[column.name for column in columns] if several else one.name,
    )
    found = Candidate(settings, clock=clock, priority=int(not is_rare(events, cohort)))
    return found if several else judged_by_words(found, [one.name, one.label])
