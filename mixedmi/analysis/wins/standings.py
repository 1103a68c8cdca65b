"""Where each subject stands on one tier, in a form from which any pair can be decided."""

from dataclasses import dataclass

import numpy as np

from mixedmi.trial import Recurrent, Trial
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData
from mixedmi.trial.endpoints import failures
from mixedmi.trial.hierarchy import Hierarchy, Tier
from mixedmi.trial.pauses import rows_of

_ROUNDING = 1e-10  # of the largest value; a difference within this is none


@dataclass(frozen=True, eq=False)
class Spans:
    """A subject beats another if all of their span of ranks lies above all of the other's.

    A margin stretches a span upwards, censoring leaves it open on one side, and a blank on both.
    """

    low: np.ndarray  # (sets, subjects)
    high: np.ndarray

    @classmethod
    def of(
        cls, values: np.ndarray, margin: float, higher: bool, censored: np.ndarray | bool = False
    ) -> "Spans":
        """A censored value is known only to lie above the one given."""
        blank = np.isnan(values)
        distinct = np.unique(values[~blank])
        rounding = _ROUNDING * np.abs(distinct).max(initial=0)
        steps = distinct[np.diff(distinct, prepend=-np.inf) > rounding]
        rank = np.searchsorted(steps, values, side="right")
        reach = np.maximum(np.searchsorted(steps, values + margin - rounding), rank)
        top = 2 * len(steps) + 2
        # Odd ranks lie between the values, where a time censored at the lower one starts.
        low = np.where(blank, 0, 2 * rank + censored).astype(np.int32)
        high = np.where(blank | censored, top, 2 * reach + (margin > rounding)).astype(np.int32)
        return cls(low, high) if higher else cls(top - high, top - low)

    def decide(self, number: int, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(rows, columns) whether the row's subject wins, and whether they lose, in one data set."""
        low, high = self.low[number], self.high[number]
        return low[rows, None] > high[columns], high[rows, None] < low[columns]


@dataclass(frozen=True, eq=False)
class Counts:
    """Events, of which a pair counts those within the shorter of their two follow-ups."""

    end: np.ndarray  # (sets, subjects)
    cell: np.ndarray  # (events,) sorted places in the flattened `end`
    time: np.ndarray  # (events,)
    margin: float
    higher: bool

    @classmethod
    def of(cls, outcome: Recurrent, data: RecurrentData, margin: float, higher: bool) -> "Counts":
        """A count is known only up to the first period that is missed."""
        end, (sets, subjects) = data.end.astype(float), data.end.shape
        if data.missed:
            np.minimum.at(end.T, data.missed.subject, data.missed.start[:, None])
        observed = subjects * np.arange(sets)[:, None] + outcome.subject
        cell = np.append(observed, subjects * data.drawn_set + data.drawn_subject)
        time = np.append(np.tile(outcome.time, sets), data.drawn_time)
        kept = np.flatnonzero(time <= end.ravel()[cell])
        kept = kept[np.argsort(cell[kept], kind="stable")]
        return cls(end, cell[kept], time[kept], margin, higher)

    def totals(self) -> Spans:
        """The standing among subjects who are followed for the same time."""
        counts = np.bincount(self.cell, minlength=self.end.size).reshape(self.end.shape)
        return Spans.of(counts.astype(float), self.margin, self.higher)

    def decide(self, number: int, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(rows, columns) whether the row's subject wins, and whether they lose, in one data set."""
        excess = self._until(number, rows, columns).T - self._until(number, columns, rows)
        least = max(int(np.ceil(self.margin)), 1)
        more, fewer = excess >= least, excess <= -least
        return (more, fewer) if self.higher else (fewer, more)

    def _until(self, number: int, subjects: np.ndarray, others: np.ndarray) -> np.ndarray:
        """(others, subjects) each subject's events by the end of each other's follow-up."""
        owner, events = rows_of(self.cell, number * self.end.shape[1] + subjects)
        ends, place = np.unique(self.end[number, others], return_inverse=True)
        counts = np.zeros((len(ends) + 1, len(subjects)), dtype=np.int32)
        np.add.at(counts, (np.searchsorted(ends, self.time[events]), owner), 1)
        return np.cumsum(counts, axis=0, out=counts)[place]


Standing = Spans | Counts


def standings(data: DataSets, hierarchy: Hierarchy) -> list[Standing]:
    """One for each tier, after one for composite intercurrent events if there are any."""
    trial, found = data.trial, [_standing(data, tier) for tier in hierarchy.tiers]
    if (failed := failures(trial, hierarchy, data.death)) is None:
        return found
    ends = np.max([trial.ends(tier.outcome) for tier in hierarchy.tiers], axis=0)
    followed = np.minimum(data.death, np.minimum(ends, trial.times[-1]))
    return [Spans.of(np.minimum(failed, followed), 0, True, failed > followed), *found]


def has_failures(trial: Trial, hierarchy: Hierarchy) -> bool:
    return bool(np.isfinite(trial.failed(hierarchy.name)).any())


def _standing(data: DataSets, tier: Tier) -> Standing:
    held = data.outcomes[tier.outcome.name]
    if isinstance(held, VisitData):
        return Spans.of(held.values[:, :, tier.column], tier.margin, tier.higher)
    if isinstance(held, TimeToEventData):
        return Spans.of(held.time, tier.margin, tier.higher, ~held.event)
    assert isinstance(tier.outcome, Recurrent)
    return Counts.of(tier.outcome, held, tier.margin, tier.higher)
