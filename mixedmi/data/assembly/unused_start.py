"""A warning where a column looks like the start of time at risk, would change it, and is not used."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mixedmi.data.assembly.context import Context
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.assembly.spans import uncovered
from mixedmi.data.name_hints import words
from mixedmi.messages import InputError, Rank
from mixedmi.messages.phrases import quoted
from mixedmi.spec import EventSpec, TimeToEventSpec
from mixedmi.trial import Pauses

_OF_TIME = "(?:t|time|days?|dy|weeks?|months?|years?|dt|date|at|risk|fu|obs|interval|delayed|late|left)*"
_START_NAME = re.compile(f"{_OF_TIME}(start|entry|enter|begin|from|trunc|truncation){_OF_TIME}|(t|time)0")

Found = Iterator[tuple[str, Pauses | None]]


def warn_of_unused_start(
    rows: Rows, times: np.ndarray, end: np.ndarray, spec: EventSpec, context: Context, findings: Findings
) -> None:
    """`times` are the rows', and `end` each subject's last time at risk, where that is known."""
    if spec.start is not None or spec.gaps:
        return
    end = np.nan_to_num(end, nan=np.inf)
    for column, pauses in (*_in_rows(rows, times, spec, context), *_in_subjects(rows, end, spec, context)):
        if not (pauses := pauses and pauses.until(np.minimum(end, context.clock.visits[-1]))):
            continue
        whose = pauses.subject[pauses.start == 0] if isinstance(spec, TimeToEventSpec) else pauses.subject
        if len(whose):
            findings.warn(
                f"Column {quoted(column)} looks like the start of time at risk, and is not used.",
                f"By it, {context.roster.named(whose)} had time not at risk, which now counts as free of "
                "events. To leave that time out, name the column as the start (`start`).",
                rank=Rank.HIGH,
                fix=findings.fix("Use it as the start", start=column),
            )
            return


def _in_rows(rows: Rows, times: np.ndarray, spec: EventSpec, context: Context) -> Found:
    """Columns that never pass the time, and are named like a start or take up where the last row stopped."""
    if spec.status is None and rows.name != context.roster.rows.name:
        return  # in a table of events alone, a start is an episode's
    clock, timed = context.clock, np.flatnonzero(~np.isnan(times))
    timed = timed[np.lexsort((times[timed], rows.subject[timed]))]
    goes_on = (np.diff(rows.subject[timed]) == 0) & (np.diff(times[timed]) > 0)
    later, before = timed[1:][goes_on], times[timed[:-1][goes_on]]
    kind = rows.kind(spec.time_columns[0])
    for column in _unused(rows, spec, context):
        named = _is_named_as_a_start(column, spec)
        if not (named or len(later)) or rows.kind(column) != kind:
            continue
        with suppress(InputError):
            start = clock.read(rows, column, spec.unit, Findings())
            follows_on = (start[later] >= before - clock.tolerance).all() and (start < times).mean() > 0.5
            never_passes = (start[timed] <= times[timed] + clock.tolerance).all()
            if never_passes and (named or (follows_on and (start == 0).any())):
                yield column, uncovered(rows.subject, start, times, clock.tolerance)


def _in_subjects(rows: Rows, end: np.ndarray, spec: EventSpec, context: Context) -> Found:
    """Columns of the subject table alone that are named like a start, and never pass the end."""
    for column in _unused(context.roster.rows, spec, context):
        if _is_named_as_a_start(column, spec) and not rows.find(column):
            with suppress(InputError):
                entry = context.clock.each_subject(column, Findings())
                if (entry <= end + context.clock.tolerance).all():
                    yield column, Pauses.before(entry)


def _unused(rows: Rows, spec: EventSpec, context: Context) -> list[str]:
    subjects = context.clock.spec.subjects
    used = [*spec.time_columns, spec.status, subjects.arm, subjects.origin, *subjects.id]
    taken = {rows.find(name) for name in used if name}
    return [column for column in map(str, rows.table.frame.columns) if column not in taken]


def _is_named_as_a_start(column: str, spec: EventSpec) -> bool:
    """Words that it shares with the time do not count, as in "age_entry" beside "age_exit"."""
    own = [word for word in words(column) if word not in words(spec.time_columns[0])]
    return any(_START_NAME.fullmatch("".join(parts)) for parts in (words(column), own))
