"""Draw all event outcomes together, one event at a time, so that each changes the rates of those after it.

Each outcome has an exponential budget, which its rate uses up: an event happens when it runs out. The
budgets come from a key for each unit, so it meets the same ones whatever its rates and its company.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mixedmi.imputation.models.cox import LARGEST_LOG
from mixedmi.imputation.timeline.processes import NEVER, Record, Timeline
from mixedmi.imputation.timeline.timed_terms import TimedTerms

RATE_CAP = 5.0  # times the largest fitted rate
MOST_EVENTS = 50_000_000
MOST_EVENTS_EACH = 20_000


class TooManyEvents(ArithmeticError):
    def __init__(self, track: int, events: float) -> None:
        self.track, self.events = track, events


@dataclass(frozen=True, eq=False)
class Baselines:
    """Versions of an outcome's hazard within one interval: as a rule, one for each arm and imputation."""

    slopes: np.ndarray  # (timed terms, versions) on the terms as they are
    offset: np.ndarray  # (versions,) what centring those terms adds to the log rate
    cumulative: np.ndarray  # (versions, positions in the interval + 1)
    sizes: np.ndarray  # (versions, positions in the interval + 1)
    largest: np.ndarray  # (versions,) the largest fitted log rate

    @classmethod
    def joined(cls, parts: Sequence["Baselines"]) -> "Baselines":
        others = (np.concatenate([getattr(p, name) for p in parts]) for name in list(vars(parts[0]))[1:])
        return cls(np.hstack([part.slopes for part in parts]), *others)


@dataclass(frozen=True, eq=False)
class Rates:
    """One outcome's rates within one interval, for every unit of a walk."""

    baselines: Baselines
    version: np.ndarray  # (units,) -1 where the outcome is not drawn
    linear: np.ndarray  # (units,) the part of the log rate that is fixed within the interval
    delta: np.ndarray | None = None  # (units,)


@dataclass(eq=False)
class Course:
    """One outcome's drawn events so far, for every unit of a walk."""

    keys: np.ndarray
    budget: np.ndarray
    budgets_used: np.ndarray
    count: np.ndarray
    credit: np.ndarray  # added to the count where it predicts the outcome's own rate
    last: np.ndarray  # the position of the last one
    drawn: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = field(default_factory=list)

    @classmethod
    def of(cls, keys: np.ndarray) -> "Course":
        (used, last), (count, credit) = np.zeros((2, len(keys)), dtype=np.int64), np.zeros((2, len(keys)))
        return cls(keys, -np.log(_uniform(keys, used)), used, count, credit, last)

    @property
    def record(self) -> Record:
        return Record.of(*self.drawn)


class Walk:
    """The events drawn for some units, each of which is a version of a subject."""

    def __init__(
        self, timeline: Timeline, timed: TimedTerms, subjects: np.ndarray, keys: Mapping[int, np.ndarray]
    ) -> None:
        self.timeline, self.timed, self.subjects = timeline, timed, subjects
        self.courses = {track: Course.of(own) for track, own in keys.items()}

    def advance(
        self, column: int, rates: Mapping[int, Rates], until: np.ndarray | None = None
    ) -> dict[int, np.ndarray]:
        """Draw one interval, up to `until` (units,). Returns, by track, whose rate was held at the cap."""
        first, end = self.timeline.grid.edges[column - 1 : column + 1]
        clocks = [_Clock(self, track, own, first) for track, own in rates.items()]
        limit = np.full(len(self.subjects), end) if until is None else np.minimum(until, end)
        begin = np.min([clock.begin for clock in clocks], axis=0)
        units = np.flatnonzero(begin < limit)
        at = begin[units]
        seen, watched_on = self._observed(units, at), True
        while len(units):
            subjects, stop, counts, bands = self.subjects[units], limit[units], {}, {}
            watched_on = watched_on and any((following < stop).any() for _, _, following in seen.values())
            for source, (count, last, following) in seen.items():
                course = self.courses[source]
                counts[source], stop = count + course.count[units], np.minimum(stop, following)
                if source in self.timed.bands:
                    last = np.maximum(last, course.last[units])
                    bands[source] = self.timed.band(source, last, at)
                    stop = np.minimum(stop, self.timed.band_ends[source][bands[source], last])
            values = self.timed.values(subjects, at, column, counts, bands)
            for clock in clocks:
                own = values
                if clock.credited:
                    credited = counts[clock.track] + clock.course.credit[units]
                    own = self.timed.values(subjects, at, column, counts | {clock.track: credited}, bands)
                stop = clock.next_event(units, at, stop, own)
            for clock in clocks:
                clock.run_to(units, stop)
            going = stop < limit[units]
            units, at = units[going], stop[going]
            if watched_on:
                seen = self._observed(units, at)
            else:
                seen = {source: (a[going], b[going], c[going]) for source, (a, b, c) in seen.items()}
        return {clock.track: clock.capped for clock in clocks}

    def _observed(
        self, units: np.ndarray, at: np.ndarray
    ) -> dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        return {source: p.record.by(self.subjects[units], at) for source, p in self.timeline.sources.items()}


class _Clock:
    """One outcome within one interval. Its baselines are scaled to end at 1, and laid end to end."""

    def __init__(self, walk: Walk, track: int, rates: Rates, first: int) -> None:
        process, baselines = walk.timeline.processes[track], rates.baselines
        self.track, self.course, self.once = track, walk.courses[track], process.once
        self.rates, self.version = rates, np.maximum(rates.version, 0)
        drawn = (rates.version >= 0) & ((self.course.count == 0) | (not process.once))
        self.begin = np.where(drawn, np.maximum(process.known[walk.subjects], first), NEVER)
        self.credited = not process.once and (rates.delta is not None or bool(self.course.credit.any()))
        self.capped = np.zeros(len(drawn), dtype=bool)
        self._totals = np.maximum(baselines.cumulative[:, -1], 1e-300)
        steps = 2 * np.arange(len(self._totals))[:, None]
        self._line = (baselines.cumulative / self._totals[:, None] + steps).ravel()
        self._origin = self.version * baselines.cumulative.shape[1] - first
        self._linear = rates.linear + baselines.offset[self.version]
        self._slopes = [(row, slopes) for row, slopes in enumerate(baselines.slopes) if slopes.any()]
        self._bunched, self._checked = bool((baselines.sizes > 1).any()), process.once

    def next_event(
        self, units: np.ndarray, at: np.ndarray, stop: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """`stop`, or the position of this outcome's next event if that comes sooner."""
        version, origin, linear = self.version[units], self._origin[units], self._linear[units]
        for row, slopes in self._slopes:
            linear += slopes[version] * values[row]
        start = np.minimum(np.maximum(at, self.begin[units]), stop)
        if not self.once:
            cap = self.rates.baselines.largest[version] + np.log(RATE_CAP)
            self.capped[units[(linear > cap) & (start < stop)]] = True
            linear = np.minimum(linear, cap)
        if self.rates.delta is not None:
            linear += self.rates.delta[units]
        self._speed = np.exp(np.minimum(linear, 2 * LARGEST_LOG)) * self._totals[version]
        self._from = self._line[origin + start]
        ahead, budget = self._speed * (self._line[origin + stop] - self._from), self.course.budget[units]
        if not self._checked:
            self._checked = True
            if ahead.sum() > MOST_EVENTS or ahead.max() > MOST_EVENTS_EACH:
                raise TooManyEvents(self.track, float(ahead.sum()))
        self._hit = hit = np.flatnonzero(budget < ahead)
        reached = np.searchsorted(self._line, self._from[hit] + budget[hit] / self._speed[hit], side="right")
        self._landing = np.minimum(reached - origin[hit], stop[hit])
        stop = stop.copy()
        stop[hit] = self._landing
        return stop

    def run_to(self, units: np.ndarray, stop: np.ndarray) -> None:
        """Use up the budgets as far as `stop`, and record the events that happen there."""
        course, place = self.course, self._origin[units] + stop
        left = course.budget[units] - self._speed * np.maximum(self._line[place] - self._from, 0)
        course.budget[units] = np.maximum(left, 0)
        fired = self._hit[self._landing == stop[self._hit]]
        if not len(fired):
            return
        who, events = units[fired], np.ones(len(fired), dtype=np.int64)
        if self.once:
            self.begin[who] = NEVER
        else:
            events = self._episodes(who, np.minimum(left[fired], 0))
            if self._bunched:
                exact = events * self.rates.baselines.sizes.ravel()[place[fired]]
                events = (exact + _uniform(~course.keys[who], course.budgets_used[who])).astype(np.int64)
            if self.rates.delta is not None:
                # A delta multiplies the subject's rate. Its extra events must not raise that rate again.
                course.credit[who] += events * np.expm1(-np.maximum(self.rates.delta[who], -LARGEST_LOG))
        course.count[who] += events
        course.last[who] = stop[fired]
        course.drawn.append((who, stop[fired], events))

    def _episodes(self, who: np.ndarray, overdrawn: np.ndarray) -> np.ndarray:
        """Renew the budgets that ran out. One jump of the baseline may use up several."""
        course, before = self.course, self.course.budgets_used[who]
        course.budget[who], short = overdrawn, who
        while len(short):
            course.budgets_used[short] += 1
            course.budget[short] -= np.log(_uniform(course.keys[short], course.budgets_used[short]))
            short = short[course.budget[short] < 0]
        return course.budgets_used[who] - before


def random_keys(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return rng.integers(2**64, size=shape, dtype=np.uint64)


def _uniform(keys: np.ndarray, counter: np.ndarray) -> np.ndarray:
    """The `counter`-th number of each key's SplitMix64 sequence, strictly between 0 and 1."""
    mixed = keys + counter.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return (((mixed ^ mixed >> np.uint64(31)) >> np.uint64(12)).astype(np.int64) + 0.5) / 2**52
