"""Spans of time in which subjects are not at risk of an event, and the risk sets that are left."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Pauses:
    """A pause holds its stop but not its start, except that one from time 0 holds time 0 too."""

    subject: np.ndarray  # (pauses,) sorted by subject, then start; a subject's pauses do not overlap
    start: np.ndarray
    stop: np.ndarray

    @staticmethod
    def of(subject: np.ndarray, start: np.ndarray, stop: np.ndarray) -> "Pauses | None":
        """Those of the spans that have any length, in order; None if none has."""
        kept = np.flatnonzero(start < stop)
        kept = kept[np.lexsort((start[kept], subject[kept]))]
        return Pauses(subject[kept], start[kept], stop[kept]) if len(kept) else None

    @staticmethod
    def before(entry: np.ndarray) -> "Pauses | None":
        """From time 0 to each subject's (subjects,) entry."""
        return Pauses.of(np.arange(len(entry)), np.zeros(len(entry)), entry)

    @property
    def after(self) -> np.ndarray:
        """(pauses,) each holds the times above this, up to its stop."""
        return at_risk_after(self.start)

    def until(self, end: np.ndarray) -> "Pauses | None":
        """What lies before each subject's (subjects,) end."""
        return Pauses.of(self.subject, self.start, np.minimum(self.stop, end[self.subject]))

    def take(self, subjects: np.ndarray) -> "Pauses | None":
        owner, chosen = rows_of(self.subject, subjects)
        return Pauses.of(owner, self.start[chosen], self.stop[chosen])

    def count_at(self, times: np.ndarray) -> np.ndarray:
        """How many subjects are in a pause at each of the times, which may have any shape."""
        return np.searchsorted(np.sort(self.after), times) - np.searchsorted(np.sort(self.stop), times)

    def length(self, subjects: int, start: float = 0, stop: float = np.inf) -> np.ndarray:
        """(subjects,) the time that each spends in pauses between the two times."""
        inside = np.clip(self.stop, start, stop) - np.clip(self.start, start, stop)
        return np.bincount(self.subject, inside, subjects)


def at_risk(ends: np.ndarray, times: np.ndarray, pauses: Pauses | None = None) -> np.ndarray:
    """(times,) how many subjects are followed up to each time or beyond, and are in no pause."""
    followed = len(ends) - np.searchsorted(np.sort(ends), times)
    return followed - pauses.count_at(times) if pauses else followed


def ever_at_risk(entry: np.ndarray, time: np.ndarray) -> np.ndarray:
    """(..., subjects) false for those who leave as they enter late. Their events do not count."""
    return time > at_risk_after(entry)


def yet_to_enter(entry: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How many subjects have not entered before each of the times, which may have any shape."""
    return len(entry) - np.searchsorted(np.sort(at_risk_after(entry)), times)


def at_risk_after(start: np.ndarray) -> np.ndarray:
    """The times above which spans hold. A span does not hold its start, unless that is time 0."""
    return np.where(start > 0, start, -np.inf)


def rows_of(owners: np.ndarray, subjects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row that the subjects own, its owner's place among them, and its place in sorted `owners`."""
    first = np.searchsorted(owners, subjects)
    count = np.searchsorted(owners, subjects, side="right") - first
    rows = np.repeat(first - np.cumsum(count) + count, count) + np.arange(count.sum())
    return np.repeat(np.arange(len(subjects)), count), rows
