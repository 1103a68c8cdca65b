"""When subjects are at risk, from a start column: late entry, and the time between start-stop rows."""

import numpy as np

from mixedmi.data.assembly.context import Context
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.messages import InputError, Rank
from mixedmi.messages.phrases import counted, quoted
from mixedmi.spec import EventSpec
from mixedmi.trial import Pauses
from mixedmi.trial.outcomes import delayed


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
    if spec.start is None:
        return None
    pauses = _pauses(rows, times, event, spec, context, findings)
    if pauses is None:
        return None
    entry, late = np.zeros(context.roster.size), pauses.start == 0
    entry[pauses.subject[late]] = pauses.stop[late]
    if late.any():
        findings.inform(
            f"{counted(int(late.sum()), 'subject')} entered after time 0: at risk only from then.",
            rank=Rank.HIGH,
        )
    if (between := ~late & (pauses.start < time[pauses.subject])).any():
        findings.warn(
            f"The rows of {context.roster.counted(pauses.subject[between])} have time between them, which "
            "counts as at risk.",
            f"A time to event allows only for late entry. {context.roster.cited(pauses.subject[between])}",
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
        return None
    closed = end if closed_by_rows(rows, times, event, spec) else None
    pauses = _pauses(rows, times, event, spec, context, findings, closed)
    if pauses := pauses and pauses.until(end):
        share = pauses.length(len(end)).sum() / end.sum()
        findings.inform(
            f"By column {quoted(spec.start)}, {context.roster.counted(pauses.subject)} had time not at risk, "
            f"{share:.1%} of all follow-up.",
            "That time is neither analysed nor imputed.",
            rank=Rank.HIGH,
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
        _refuse_blank(roster.rows, np.isnan(entry)[roster.rows.subject], column)
        return Pauses.before(entry)
    start, timed = clock.read(rows, column, spec.unit, findings), ~np.isnan(times)
    has_none = np.bincount(rows.subject, ~np.isnan(start), roster.size) == 0
    own_table = rows.name != roster.rows.name
    _refuse_blank(rows, np.isnan(start) & (timed | (has_none[rows.subject] & (not own_table))), column)
    if (backwards := start > times + clock.tolerance).any():
        raise InputError(
            f"The start {quoted(column)} is later than the time on {rows.named(backwards)}. "
            "Correct those rows, or check that the two columns are not swapped."
        )
    pauses = uncovered(rows.subject, start, times, clock.tolerance, end)
    if pauses and (own_table or (pauses.start > 0).any()) and event[timed].all():
        findings.warn(
            f"Every row is an event, and subjects count as at risk only from {quoted(column)} to the row's "
            "time.",
            "If the rows are episodes, make their first day the time and remove the start (`start`).",
            rank=Rank.HIGH,
            fix=findings.fix("They are episodes", time=column, start=None),
        )
    return pauses


def _refuse_blank(rows: Rows, blank: np.ndarray, column: str) -> None:
    if blank.any():
        raise InputError(
            f"Column {quoted(column)} is blank on {rows.named(blank)}. "
            "Fill it in, with 0 for those who are at risk from the beginning."
        )


def uncovered(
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
