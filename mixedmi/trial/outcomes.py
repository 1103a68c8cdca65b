"""The arrays that hold one covariate or outcome for every subject."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from mixedmi.trial.pauses import Pauses, rows_of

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
    entry: np.ndarray | None = None  # (subjects,) at risk only after it; at most `time`. None: all from 0
    known: np.ndarray | None = None  # (subjects,) for one that is derived: up to when its parts are known

    @property
    def pauses(self) -> Pauses | None:
        """The time before each late entry."""
        return None if self.entry is None else Pauses.before(self.entry)

    def ending(self, time: np.ndarray, event: np.ndarray) -> Self:
        """With these earlier times. Whoever now leaves before entering is never seen at risk."""
        entry = None if self.entry is None else np.minimum(self.entry, time)
        return replace(self, time=time, event=event, entry=delayed(entry))

    def take(self, subjects: np.ndarray) -> Self:
        entry = None if self.entry is None else self.entry[subjects]
        known = None if self.known is None else self.known[subjects]
        time, event = self.time[subjects], self.event[subjects]
        return replace(self, time=time, event=event, entry=delayed(entry), known=known)


def delayed(entry: np.ndarray | None) -> np.ndarray | None:
    """The times of entry, or None if nobody enters late."""
    return entry if entry is not None and entry.any() else None


@dataclass(frozen=True, eq=False)
class Recurrent:
    name: str
    label: str
    end: np.ndarray  # (subjects,) the end of follow-up
    subject: np.ndarray  # (events,) sorted by subject, then time
    time: np.ndarray  # (events,) none after its subject's `end`
    type: Literal["recurrent"] = "recurrent"
    pauses: Pauses | None = None  # the spans before `end` in which a subject is not at risk; never imputed
    periods: np.ndarray | None = None  # (subjects, 1 + visits) counts, baseline first; NaN where missed

    @classmethod
    def of_periods(
        cls, name: str, label: str, periods: np.ndarray, times: np.ndarray, death: np.ndarray
    ) -> Self:
        """From counts. Each event stands at the end of its period, or at death; no period follows death."""
        periods = periods.copy()
        periods[:, 1:][np.append(0, times[:-1]) >= death[:, None]] = np.nan
        seen, closes = ~np.isnan(periods[:, 1:]), np.minimum(times, death[:, None])
        each = periods[:, 1:][seen].astype(int)
        subject, time = np.repeat(np.nonzero(seen)[0], each), np.repeat(closes[seen], each)
        return cls(name, label, (closes * seen).max(axis=1), subject, time, periods=periods)

    @property
    def baseline(self) -> np.ndarray | None:
        """(subjects,) the count before treatment, if anybody has one."""
        return None if self.periods is None or np.isnan(self.periods[:, 0]).all() else self.periods[:, 0]

    def missed(self, times: np.ndarray) -> Pauses | None:
        """The periods before each subject's `end` whose counts are not known."""
        if self.periods is None:
            return None
        subject, period = np.nonzero(np.isnan(self.periods[:, 1:]) & (times < self.end[:, None]))
        return Pauses.of(subject, np.append(0.0, times)[period], times[period])

    def ending(self, end: np.ndarray, kept: np.ndarray) -> Self:
        """With these earlier ends, and only the (events,) kept. For events with times of their own."""
        pauses = self.pauses and self.pauses.until(end)
        return replace(self, end=end, subject=self.subject[kept], time=self.time[kept], pauses=pauses)

    def counts(self, times: np.ndarray) -> np.ndarray:
        """(subjects, visits) events in each interval; one at a visit's time is in the interval it ends."""
        cells = self.subject * len(times) + np.searchsorted(times, self.time)
        return np.bincount(cells, minlength=len(self.end) * len(times)).reshape(-1, len(times))

    def take(self, subjects: np.ndarray) -> Self:
        owner, events = rows_of(self.subject, subjects)
        return replace(
            self,
            end=self.end[subjects],
            subject=owner,
            time=self.time[events],
            pauses=self.pauses and self.pauses.take(subjects),
            periods=None if self.periods is None else self.periods[subjects],
        )


Outcome = VisitOutcome | TimeToEvent | Recurrent
