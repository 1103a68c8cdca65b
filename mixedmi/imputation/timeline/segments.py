"""Follow-up cut into segments within which no predictor changes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.timeline.processes import Record, Timeline, keys
from mixedmi.imputation.timeline.timed_terms import TimedTerms


@dataclass(frozen=True, eq=False)
class Segments:
    """In order of interval. A segment covers the positions after its start, up to and including its stop."""

    unit: np.ndarray  # whose it is, among the versions of subjects that were given
    subject: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    values: np.ndarray  # (timed terms, segments)
    events: dict[int, np.ndarray]  # by track: those observed at the stop
    watched: dict[int, np.ndarray]  # by track: whether the subject was observed and at risk
    firsts: np.ndarray  # (1 + visits,) interval j's segments run from firsts[j - 1] to firsts[j]

    def of(self, track: int, column: int, members: np.ndarray) -> np.ndarray:
        """The segments in which an outcome was watched within an interval, of `members` (subjects,)."""
        within = slice(self.firsts[column - 1], self.firsts[column])
        return within.start + np.flatnonzero(self.watched[track][within] & members[self.subject[within]])


def cut_up(
    timeline: Timeline,
    timed: TimedTerms,
    subjects: np.ndarray,
    drawn: Mapping[int, Record],
    after: np.ndarray | None = None,
) -> Segments:
    """The observed follow-up of some units. Each is a version of a subject, with its own `drawn` events.

    Given `after` (subjects,), what lies before those positions is left out.
    """
    edges, units, until = timeline.grid.edges, np.arange(len(subjects)), timeline.followed[subjects]
    observed = {track: process.record.take(subjects) for track, process in timeline.processes.items()}
    whole = observed | {track: Record.of(observed[track].parts, own.parts) for track, own in drawn.items()}
    pauses = {track: process.pauses.take(subjects) for track, process in timeline.processes.items()}

    cuts = [(np.repeat(units, len(edges)), np.tile(edges, len(units)))]
    cuts += [(units, process.followed[subjects]) for process in timeline.processes.values()]
    cuts += [(record.owner, record.position) for record in (*whole.values(), *pauses.values())]
    for source, ends in timed.band_ends.items():
        record = whole[source]
        following = record.by(record.owner, record.position)[2]
        cuts += [(record.owner, np.minimum(end[record.position], following)) for end in ends[:-1]]
    since = np.zeros_like(until) if after is None else np.minimum(after[subjects], until)
    inner = [keys(unit, at)[(since[unit] < at) & (at < until[unit])] for unit, at in cuts]
    points = np.sort(np.concatenate([keys(units, since), keys(units, until), *inner]), kind="stable")
    unit, at = points >> 32, points & 0xFFFFFFFF
    first = np.flatnonzero((unit[1:] == unit[:-1]) & (at[1:] > at[:-1]))
    unit, start, stop = unit[first], at[first], at[first + 1]
    column = np.searchsorted(edges, stop)

    counts, bands, events, watched = {}, {}, {}, {}
    for track, process in timeline.processes.items():
        counts[track], last, _ = whole[track].by(unit, start)
        if track in timed.bands:
            bands[track] = timed.band(track, last, start)
        watched[track] = stop <= process.followed[subjects[unit]]
        if len(pauses[track].owner):
            watched[track] &= pauses[track].by(unit, start)[0] % 2 == 0
        events[track] = (whole[track].by(unit, stop)[0] - counts[track]) * watched[track].astype(float)
    order = np.argsort(column.astype(np.int16), kind="stable")
    return Segments(
        unit[order],
        subjects[unit[order]],
        start[order],
        stop[order],
        timed.values(subjects[unit], start, column, counts, bands)[:, order],
        {track: each[order] for track, each in events.items()},
        {track: each[order] for track, each in watched.items()},
        np.cumsum(np.bincount(column, minlength=len(edges))),
    )
