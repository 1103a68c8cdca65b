"""When subjects are at risk, from a start column: late entry, and the time between start-stop rows."""

import re
from collections.abc import Iterator

import numpy as np

from mixedmi.data.assembly.context import Context
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.name_hints import words
from mixedmi.messages import InputError
from mixedmi.messages.phrases import counted, quoted
from mixedmi.spec import EventSpec
from mixedmi.trial import Pauses
from mixedmi.trial.outcomes import delayed

_OF_TIME = "(t|time|day|days|dy|week|weeks|month|months|year|years|dt|date|at|risk|fu|obs|interval)*"
_START_NAME = re.compile(f"{_OF_TIME}(start|entry|enter|begin|from){_OF_TIME}|(t|time)0")


def read_entry(
    rows: Rows,
    times: np.ndarray,
    event: np.ndarray,
    time: np.ndarray,
    spec: EventSpec,
    context: Context,
    findings: Findings,
) -> np.ndarray | None:
    """(subjects,) when each comes to be at risk of a first event, which they leave at `time`."""
    end = np.nan_to_num(time, nan=np.inf)
    if spec.start is None:
        _warn_of_unused_start(rows, times, end, spec, context, findings, entry_only=True)
        return None
    pauses = _pauses(rows, times, event, spec, context, findings)
    if pauses is None:
        return None
    entry, late = np.zeros(context.roster.size), pauses.start == 0
    entry[pauses.subject[late]] = pauses.stop[late]
    if late.any():
        findings.inform(
            f"{counted(int(late.sum()), 'subject')} entered after time 0: at risk only from then."
        )
    if (between := ~late & (pauses.start < end[pauses.subject])).any():
        findings.warn(
            f"The rows of {context.roster.named(pauses.subject[between])} have time between them. A time to "
            "event allows only for late entry, so that time counts as at risk."
        )
    return delayed(entry)


def read_pauses(
    rows: Rows,
    times: np.ndarray,
    event: np.ndarray,
    end: np.ndarray,
    spec: EventSpec,
    context: Context,
    findings: Findings,
) -> Pauses | None:
    """The time before each subject's `end` of follow-up in which they are not at risk."""
    if spec.start is None:
        _warn_of_unused_start(rows, times, end, spec, context, findings, entry_only=False)
        return None
    closed = end if closed_by_rows(rows, times, event, spec) else None
    pauses = _pauses(rows, times, event, spec, context, findings, closed)
    if pauses := pauses and pauses.until(end):
        share = pauses.length(len(end)).sum() / end.sum()
        findings.inform(
            f"By column {quoted(spec.start)}, {counted(len(np.unique(pauses.subject)), 'subject')} had time "
            f"not at risk, {share:.1%} of all follow-up. That time is neither analysed nor imputed."
        )
    return pauses


def closed_by_rows(rows: Rows, times: np.ndarray, event: np.ndarray, spec: EventSpec) -> bool:
    """Whether the rows are spans that list all the time at risk, that after the last event too."""
    return bool(spec.start and rows.find(spec.start) and (~event & ~np.isnan(times)).any())


def in_a_pause(pauses: Pauses, subject: np.ndarray, times: np.ndarray, tolerance: float) -> np.ndarray:
    """(rows,) whether each subject is in one of their pauses at each time."""
    # Complex numbers sort by their real part and then their imaginary one: by subject, then by time.
    stops = pauses.subject + 1j * (pauses.stop + tolerance)
    next_one = np.searchsorted(stops, subject + 1j * np.nan_to_num(times)).clip(max=len(stops) - 1)
    inside = (pauses.after[next_one] + tolerance < times) & (times <= stops.imag[next_one])
    return inside & (pauses.subject[next_one] == subject)


def _pauses(
    rows: Rows,
    times: np.ndarray,
    event: np.ndarray,
    spec: EventSpec,
    context: Context,
    findings: Findings,
    end: np.ndarray | None = None,
) -> Pauses | None:
    """From the start column, in the outcome's table or else the subject table; to `end`, if that is given."""
    column, clock, roster = spec.start, context.clock, context.roster
    assert column is not None
    if roster.rows.find(column) and not rows.find(column):
        entry = clock.each_subject(column, findings)
        if (blank := np.isnan(entry)).any():
            raise InputError(
                f"Column {quoted(column)} is blank for {roster.named(blank)}. "
                "Fill it in, with 0 for those who are at risk from the beginning."
            )
        return Pauses.before(entry)
    start = clock.read(rows, column, spec.unit, findings)
    if (blank := np.isnan(start) & ~np.isnan(times)).any():
        raise InputError(
            f"Column {quoted(column)} is blank on {rows.named(blank)}. "
            "Fill it in, with 0 for those who are at risk from the beginning."
        )
    if (backwards := start > times + clock.tolerance).any():
        raise InputError(
            f"The start {quoted(column)} is later than the time on {rows.named(backwards)}. "
            "Correct those rows, or check that the two columns are not swapped."
        )
    pauses = _between(rows.subject, start, times, clock.tolerance, end)
    if pauses and (pauses.start > 0).any() and event[~np.isnan(times)].all():
        findings.warn(
            f"Every row is an event, and subjects count as at risk only from {quoted(column)} to the row's "
            "time. If the rows are episodes, make their first day the time and remove the start (`start`)."
        )
    return pauses


def _between(
    subject: np.ndarray, start: np.ndarray, stop: np.ndarray, tolerance: float, end: np.ndarray | None = None
) -> Pauses | None:
    """The time that none of a subject's spans covers, from 0 to the last of them or to their `end`."""
    known = ~np.isnan(start)
    subject, start, stop = subject[known], start[known], np.nan_to_num(stop[known], nan=np.inf)
    if end is not None:
        present = np.unique(subject)
        subject, start, stop = np.r_[subject, present], np.r_[start, end[present]], np.r_[stop, end[present]]
    # Overlapping spans leave the same gaps when starts and stops are sorted apart.
    starts, stops = np.lexsort((start, subject)), np.lexsort((stop, subject))
    subject, start = subject[starts], start[starts]
    covered = np.where(np.diff(subject, prepend=-1) == 0, np.roll(stop[stops], 1), 0).clip(min=0)
    gap = start > covered + tolerance
    return Pauses.of(subject[gap], covered[gap], start[gap])


def _warn_of_unused_start(
    rows: Rows,
    times: np.ndarray,
    end: np.ndarray,
    spec: EventSpec,
    context: Context,
    findings: Findings,
    *,
    entry_only: bool,
) -> None:
    if spec.status is None and rows.name != context.roster.rows.name:
        return  # in a table of events alone, a start is an episode's
    for column, start in _start_like(rows, times, spec, context):
        pauses = _between(rows.subject, start, times, context.clock.tolerance)
        pauses = pauses and pauses.until(np.minimum(end, context.clock.visits[-1]))
        if pauses and len(whose := pauses.subject[(pauses.start == 0) | (not entry_only)]):
            findings.warn(
                f"Column {quoted(column)} looks like the start of each row's time at risk, and is not used. "
                f"By it, {context.roster.named(whose)} had time not at risk, which now counts as free of "
                "events. To leave that time out, name the column as the start (`start`)."
            )
            return


def _start_like(
    rows: Rows, times: np.ndarray, spec: EventSpec, context: Context
) -> Iterator[tuple[str, np.ndarray]]:
    """Columns that never pass the time, and are named like a start or take up where the last row stopped."""
    clock, timed = context.clock, np.flatnonzero(~np.isnan(times))
    timed = timed[np.lexsort((times[timed], rows.subject[timed]))]
    goes_on = (np.diff(rows.subject[timed]) == 0) & (np.diff(times[timed]) > 0)
    later, before = timed[1:][goes_on], times[timed[:-1][goes_on]]
    subjects = clock.spec.subjects
    used = [*spec.time_columns, spec.status, subjects.arm, subjects.origin, *subjects.id]
    taken, kind = {rows.find(name) for name in used if name}, rows.kind(spec.time_columns[0])
    for column in map(str, rows.table.frame.columns):
        named = _START_NAME.fullmatch("".join(words(column)))
        if column in taken or not (named or len(later)) or rows.kind(column) != kind:
            continue
        try:
            start = clock.read(rows, column, spec.unit, Findings())
        except InputError:
            continue
        if not (start[timed] <= times[timed] + clock.tolerance).all():
            continue
        follows_on = (start[later] >= before - clock.tolerance).all() and (start < times).mean() > 0.5
        if named or (follows_on and (start == 0).any()):
            yield column, start
