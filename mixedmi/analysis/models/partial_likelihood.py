"""Cox's partial likelihood with strata and time not at risk, for first events and for repeated ones."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mixedmi.analysis.models.fit import Fit, climb, predicted, products, totals, with_intercept
from mixedmi.imputation.models.newton import Evaluation
from mixedmi.trial import Pauses


@dataclass(frozen=True, eq=False)
class Histories:
    """Follow-up and events in some data sets. A unit is one subject in one set, numbered set by set."""

    end: np.ndarray  # (sets, subjects)
    pauses: Pauses | None
    unit: np.ndarray  # (events,)
    time: np.ndarray  # (events,)


class _RiskSets:
    """Each set has a row of slots: for every stratum, one before its first event time and one at each."""

    def __init__(self, histories: Histories, stratum: np.ndarray, used: np.ndarray, efron: bool) -> None:
        self.sets, subjects = used.shape
        stratum, strata = np.broadcast_to(stratum, used.shape).ravel(), int(stratum.max()) + 1
        group = np.arange(used.size) // subjects * strata + stratum
        counted = used.ravel()[histories.unit]
        unit, (times, rank) = histories.unit[counted], np.unique(histories.time[counted], return_inverse=True)
        keys = group[unit] * (len(times) + 1) + rank + 1
        order = np.argsort(keys)
        unit, keys = unit[order], keys[order]
        points, first, point, ties = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        opens = np.searchsorted(points, np.arange(self.sets * strata + 1) * (len(times) + 1))
        edges = np.append(0, (np.diff(opens).reshape(self.sets, strata).max(axis=0) + 1).cumsum())
        self.strata = [slice(a, b) for a, b in zip(edges[:-1], edges[1:], strict=True) if b - a > 1]
        shape = (self.sets * edges[-1], used.size)

        def slot(units: np.ndarray, passed: np.ndarray) -> np.ndarray:
            """From how many of all the points lie at or before some time of each unit."""
            return units // subjects * edges[-1] + edges[stratum[units]] + passed - opens[group[units]]

        def leaving(units: np.ndarray, time: np.ndarray) -> sparse.csr_array:
            key = group[units] * (len(times) + 1) + np.searchsorted(times, time, side="right")
            slots = slot(units, np.searchsorted(points, key, side="right"))
            return sparse.csr_array((used.ravel()[units].astype(float), (slots, units)), shape)

        self.exits = leaving(np.arange(used.size), histories.end.ravel())
        if pauses := histories.pauses:
            units = (np.arange(self.sets)[:, None] * subjects + pauses.subject).ravel()
            until, since = (
                np.minimum(time, histories.end[:, pauses.subject]).ravel()
                for time in (pauses.stop, pauses.after)
            )
            self.exits = self.exits - leaving(units, until) + leaving(units, since)

        self.unit, self.slot, self.owner = unit, slot(unit, point + 1), unit // subjects
        self.counts = np.bincount(unit, minlength=used.size).reshape(used.shape).astype(float)
        self.place = np.arange(len(unit)) - np.searchsorted(self.owner, self.owner)
        self.ties = ties[point]
        # The k-th of d tied events sees a risk set from which k/d of each subject who has one has gone.
        self.gone = (np.arange(len(unit)) - first[point]) / self.ties * efron
        self.tied = sparse.csr_array((np.ones(len(unit)), (self.slot, unit)), shape).sign()
        self.by_slot = sparse.csr_array(
            (np.ones(len(unit)), (self.slot, np.arange(len(unit)))), (shape[0], len(unit))
        )

    def _cumulated(self, values: np.ndarray, way: int) -> np.ndarray:
        rows = values.reshape(self.sets, -1, values.shape[1])
        for own in self.strata:
            rows[:, own] = rows[:, own][:, ::way].cumsum(axis=1)[:, ::way]
        return rows.reshape(values.shape)

    def at_events(self, values: np.ndarray) -> np.ndarray:
        """(events, columns) the totals of (units, columns) values over each event's risk set."""
        found = self._cumulated(self.exits @ values, -1)[self.slot]
        return found - self.gone[:, None] * (self.tied @ values)[self.slot] if self.gone.any() else found

    def while_at_risk(self, values: np.ndarray) -> np.ndarray:
        """(units, columns) the totals of (events, columns) values over the risk sets that hold each unit."""
        found = self.exits.T @ self._cumulated(self.by_slot @ values, 1)
        return (
            found - self.tied.T @ (self.by_slot @ (self.gone[:, None] * values)) if self.gone.any() else found
        )

    def by_set(self, values: np.ndarray) -> np.ndarray:
        """(sets, most events, columns) from (events, columns) values, filled up with zeros."""
        padded = np.zeros((self.sets, self.place.max(initial=0) + 1, values.shape[1]))
        padded[self.owner, self.place] = values
        return padded


def fit_partial_likelihood(
    design: np.ndarray, histories: Histories, stratum: np.ndarray, used: np.ndarray, efron: bool, robust: bool
) -> Fit:
    """The `robust` covariance is the sandwich over subjects, of Lin, Wei, Yang and Ying (2000)."""
    risk, with_ones = _RiskSets(histories, stratum, used, efron), with_intercept(design)

    def parts(point: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each unit's log rate, rate and expected events, and each risk set's total rate and mean row."""
        linear = np.where(used, predicted(design, point), -1e3)
        linear -= linear.max(axis=1, keepdims=True)
        rates = np.exp(linear)
        sums = risk.at_events((with_ones * rates[..., None]).reshape(used.size, -1))
        total = sums[:, -1:]
        return (
            linear,
            rates,
            rates * risk.while_at_risk(1 / total).reshape(used.shape),
            total,
            sums[:, :-1] / total,
        )

    def likelihood(point: np.ndarray) -> Evaluation:
        linear, _, expected, total, means = parts(point)
        value = (risk.counts * linear).sum(axis=1) - np.bincount(risk.owner, np.log(total[:, 0]), len(point))
        means = risk.by_set(means)
        information = products(design, expected) - means.transpose(0, 2, 1) @ means
        return value, totals(design, risk.counts - expected), information

    point = climb(likelihood, np.zeros((len(used), design.shape[2])))
    with np.errstate(all="ignore"):
        fit = Fit.of(point, likelihood(point)[2], (risk.counts > 0).sum(axis=1))
        if not robust:
            return fit
        _, rates, expected, total, means = parts(point)
        centres = rates.reshape(-1, 1) * risk.while_at_risk(means / total)
        np.subtract.at(centres, risk.unit, (risk.by_slot @ means)[risk.slot] / risk.ties[:, None])
        return fit.with_sandwich(
            design * (risk.counts - expected)[..., None] + centres.reshape(*used.shape, -1)
        )
