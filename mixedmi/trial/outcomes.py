"""The arrays that hold one covariate or outcome for every subject."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

VisitType = Literal["continuous", "binary", "ordinal", "nominal"]


@dataclass(frozen=True, eq=False)
class Covariate:
    name: str
    values: np.ndarray  # (subjects,) numbers, or positions in `levels`; NaN is missing
    levels: tuple[str, ...] = ()  # none: a numeric covariate


@dataclass(frozen=True, eq=False)
class VisitOutcome:
    """An outcome measured at visits. Column 0 is baseline, and column j the j-th visit after it."""

    name: str
    label: str
    type: VisitType
    values: np.ndarray  # (subjects, 1 + visits) numbers, or positions in `levels`; NaN is not observed
    scheduled: np.ndarray  # (1 + visits,) whether it is measured there at all
    levels: tuple[str, ...] = ()
    change: bool = False  # a change from baseline: column 0 is what it changed from, on another scale
    dated: np.ndarray | None = None  # (subjects, 1 + visits) when each value was taken, if the data says

    @property
    def course(self) -> np.ndarray:
        """(1 + visits,) the columns that hold the outcome itself: a change's baseline is not one."""
        return np.append(self.scheduled[0] and not self.change, self.scheduled[1:])

    @cached_property
    def last_observed(self) -> np.ndarray:
        """(subjects,) the column of each subject's last value, or 0 if none follows baseline."""
        return (~np.isnan(self.values) * np.arange(self.values.shape[1])).max(axis=1)

    def take(self, subjects: np.ndarray) -> Self:
        dated = None if self.dated is None else self.dated[subjects]
        return replace(self, values=self.values[subjects], dated=dated)


@dataclass(frozen=True, eq=False)
class TimeToEvent:
    name: str
    label: str
    time: np.ndarray  # (subjects,) of the event, or of censoring
    event: np.ndarray  # (subjects,) bool
    terminal: bool = False
    type: Literal["time_to_event"] = "time_to_event"

    def take(self, subjects: np.ndarray) -> Self:
        return replace(self, time=self.time[subjects], event=self.event[subjects])


@dataclass(frozen=True, eq=False)
class Recurrent:
    name: str
    label: str
    end: np.ndarray  # (subjects,) the end of follow-up
    subject: np.ndarray  # (events,) sorted by subject, then time
    time: np.ndarray  # (events,) none after its subject's `end`
    type: Literal["recurrent"] = "recurrent"

    def counts(self, times: np.ndarray) -> np.ndarray:
        """(subjects, visits) events in each interval; one at a visit's time is in the interval it ends."""
        cells = self.subject * len(times) + np.searchsorted(times, self.time)
        return np.bincount(cells, minlength=len(self.end) * len(times)).reshape(-1, len(times))

    def take(self, subjects: np.ndarray) -> Self:
        first = np.searchsorted(self.subject, subjects)
        count = np.searchsorted(self.subject, subjects, side="right") - first
        events = np.repeat(first - np.cumsum(count) + count, count) + np.arange(count.sum())
        owner = np.repeat(np.arange(len(subjects)), count)
        return replace(self, end=self.end[subjects], subject=owner, time=self.time[events])


Outcome = VisitOutcome | TimeToEvent | Recurrent
