"""A trial's events as positions on one grid of times, and the record of who has had how many by when."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixedmi.trial import Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.pauses import rows_of

MOST_POINTS = 1500  # in one interval; beyond that, neighbouring event times share a point
NEVER = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Grid:
    """Every event time and visit. Position 0 lies before time 0, so that an event can happen at time 0."""

    times: np.ndarray
    edges: np.ndarray  # (1 + visits,) interval j holds the positions after edges[j - 1], up to edges[j]

    @classmethod
    def of(cls, trial: Trial) -> "Grid":
        seen = [event_times(o)[1] for o in trial.outcomes if not isinstance(o, VisitOutcome)]
        distinct = np.unique(np.concatenate(seen))
        parts = np.split(distinct, np.searchsorted(distinct, trial.times[:-1], side="right"))
        kept = [part[:: -(1 + len(part) // MOST_POINTS)] for part in parts]
        times = np.unique(np.concatenate([[-np.inf], trial.times, *kept]))
        return cls(times, np.append(0, np.searchsorted(times, trial.times)))

    def lengths(self, column: int | None = None) -> np.ndarray:
        """The time to each position from the one before: in one interval with its start, or in all."""
        first, last = (0, self.edges[-1]) if column is None else self.edges[column - 1 : column + 1]
        times = np.maximum(self.times[first : last + 1], 0)
        return np.diff(times, prepend=times[0])

    def reached(self, times: np.ndarray) -> np.ndarray:
        """The last position at or before each time."""
        return np.searchsorted(self.times, times, side="right") - 1


def event_times(outcome: TimeToEvent | Recurrent) -> tuple[np.ndarray, np.ndarray]:
    """The subject and the time of each observed event."""
    if isinstance(outcome, Recurrent):
        return outcome.subject, outcome.time
    return np.flatnonzero(outcome.event), outcome.time[outcome.event]


@dataclass(frozen=True, eq=False)
class Record:
    """Events of one outcome, in order of owner and position. An owner is a subject, or one version of one."""

    owner: np.ndarray
    position: np.ndarray
    size: np.ndarray  # the events at that position

    @classmethod
    def of(cls, *parts: tuple[np.ndarray, np.ndarray, np.ndarray]) -> "Record":
        """From owners, positions and sizes in any order."""
        owner, position, size = np.hstack([np.empty((3, 0), dtype=int), *map(np.stack, parts)])
        order = np.argsort(keys(owner, position), kind="stable")
        return cls(owner[order], position[order], size[order])

    @cached_property
    def _keys(self) -> np.ndarray:
        return keys(self.owner, self.position)

    @cached_property
    def _padded(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Owners, positions and each owner's running total, with nobody's event at either end."""
        totals = np.cumsum(self.size)
        own = totals - (totals - self.size)[np.searchsorted(self.owner, self.owner)]
        owner, position, own = (
            np.concatenate([[-1], each, [-1]]) for each in (self.owner, self.position, own)
        )
        return owner, position, own

    def by(self, owner: np.ndarray, position: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The events so far, the position of the last (0 if none), and that of the next (NEVER if none)."""
        owners, positions, totals = self._padded
        last = np.searchsorted(self._keys, keys(owner, position), side="right")
        own = owners[last] == owner
        following = np.where(owners[last + 1] == owner, positions[last + 1], NEVER)
        return totals[last] * own, positions[last] * own, following

    def take(self, owners: np.ndarray) -> "Record":
        """The record of these owners, numbered anew from 0; one may be repeated."""
        owner, events = rows_of(self.owner, owners)
        return Record(owner, self.position[events], self.size[events])

    @property
    def parts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.owner, self.position, self.size


def keys(owner: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Numbers that sort by owner, then position."""
    return (owner.astype(np.int64) << 32) + position


@dataclass(frozen=True, eq=False)
class Process:
    """What was observed of one event outcome."""

    record: Record
    followed: np.ndarray  # (subjects,) the last position observed
    known: np.ndarray  # (subjects,) the position after which it is drawn; NEVER where it is not
    pauses: Record  # the starts and stops of the spans not at risk: after an odd number, a subject is in one
    once: bool
    terminal: bool

    @classmethod
    def of(cls, trial: Trial, outcome: TimeToEvent | Recurrent, grid: Grid) -> "Process":
        subject, time = event_times(outcome)
        position, until = np.searchsorted(grid.times, time), trial.known_until(outcome)
        followed = grid.reached(trial.last_seen(outcome))
        np.maximum.at(followed, subject, position)
        known = np.where(until < trial.times[-1], np.maximum(grid.reached(until), followed), NEVER)
        record, once = Record.of((subject, position, np.ones_like(subject))), isinstance(outcome, TimeToEvent)
        terminal = isinstance(outcome, TimeToEvent) and outcome.terminal
        return cls(record, followed, known, _pauses(outcome, grid), once, terminal)


def _pauses(outcome: TimeToEvent | Recurrent, grid: Grid) -> Record:
    if (pauses := outcome.pauses) is None:
        return Record.of()
    ones = np.ones_like(pauses.subject)
    starts = np.where(pauses.start > 0, grid.reached(pauses.start), 0)
    return Record.of((pauses.subject, starts, ones), (pauses.subject, grid.reached(pauses.stop), ones))


@dataclass(frozen=True, eq=False)
class Timeline:
    grid: Grid
    processes: dict[int, Process]  # by track

    @classmethod
    def of(cls, trial: Trial, grid: Grid | None = None) -> "Timeline":
        grid = grid or Grid.of(trial)
        timed = {i: o for i, o in enumerate(trial.outcomes) if not isinstance(o, VisitOutcome)}
        return cls(grid, {index: Process.of(trial, outcome, grid) for index, outcome in timed.items()})

    @cached_property
    def sources(self) -> dict[int, Process]:
        """The outcomes that can predict others: nothing follows a terminal one."""
        return {index: process for index, process in self.processes.items() if not process.terminal}

    @cached_property
    def followed(self) -> np.ndarray:
        """(subjects,) the last position at which any event outcome was observed."""
        return np.max([process.followed for process in self.processes.values()], axis=0)

    @cached_property
    def first_unknown(self) -> np.ndarray:
        """(subjects,) the position after which some event that predicts others is drawn."""
        return np.min([np.full(len(self.followed), NEVER), *(p.known for p in self.sources.values())], axis=0)
