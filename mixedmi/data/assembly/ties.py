"""Times that differ only by rounding error, such as 7 and 7.000000000000002, are made one time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mixedmi.trial import Outcome, Pauses, TimeToEvent, VisitOutcome


def tied(times: np.ndarray, exact: np.ndarray, tolerance: float) -> np.ndarray:
    """Each run of times within the tolerance of the next as its `exact` member, or else its roundest."""
    finite = np.isfinite(times)
    distinct, place = np.unique(np.append(times[finite], exact), return_inverse=True)
    opens = np.diff(distinct, prepend=-np.inf) > tolerance
    if opens.all():
        return times
    run = np.cumsum(opens) - 1
    roughness = np.where(np.isin(distinct, exact), -1, np.abs(distinct - distinct.round(9)))
    chosen = distinct[np.lexsort((roughness, run))[opens]]
    times = times.copy()
    times[finite] = chosen[run[place[: finite.sum()]]] + 0.0
    return times


def with_times_tied(
    outcomes: tuple[Outcome, ...], exact: np.ndarray, tolerance: float
) -> tuple[Outcome, ...]:
    """The outcomes with their times tied across subjects, columns and outcomes."""
    gathered: list[np.ndarray] = [np.empty(0)]

    def gather(times: np.ndarray) -> np.ndarray:
        gathered.append(times.ravel())
        return times

    for outcome in outcomes:
        _with_times(outcome, gather)
    before = np.unique(np.concatenate(gathered))
    after = tied(before, exact, tolerance)
    if after is before:
        return outcomes
    return tuple(_with_times(one, lambda times: after[np.searchsorted(before, times)]) for one in outcomes)


def _with_times(outcome: Outcome, change: Callable[[np.ndarray], np.ndarray]) -> Outcome:
    if isinstance(outcome, VisitOutcome):
        return replace(outcome, dated=None if outcome.dated is None else change(outcome.dated))
    if isinstance(outcome, TimeToEvent):
        entry = None if outcome.entry is None else change(outcome.entry)
        return replace(outcome, time=change(outcome.time), entry=entry)
    if pauses := outcome.pauses:
        pauses = Pauses.of(pauses.subject, change(pauses.start), change(pauses.stop))
    return replace(outcome, end=change(outcome.end), time=change(outcome.time), pauses=pauses)
