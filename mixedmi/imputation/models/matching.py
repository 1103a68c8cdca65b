"""Predictive mean matching: a continuous outcome borrows the value of a subject with a like prediction."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mixedmi.imputation.models.fit import multiply
from mixedmi.imputation.models.linear import Linear, LinearFit, fit

__all__ = ["Matching", "fit", "sample"]

DONORS = 5
TIE_DIGITS = 10


@dataclass(frozen=True, eq=False)
class Matching(Linear):
    predicted: np.ndarray  # (fits, donors) increasing
    values: np.ndarray  # (fits, donors) in the same order

    def draw(self, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(rows, imputations) values, each from one of the nearest donors."""
        wanted = self.intercept + linear[0]
        which, which_tied = rng.random((2, *wanted.shape))
        drawn = np.empty_like(wanted)
        fits = len(self.predicted)
        for index, (predicted, values) in enumerate(zip(self.predicted, self.values, strict=True)):
            served = np.s_[:, index::fits]
            count = min(DONORS, len(predicted))
            first = _first_donor(predicted, count, wanted[served])
            chosen = predicted[first + (which[served] * count).astype(int)]
            drawn[served] = values[_among_tied(predicted, chosen, which_tied[served])]
        return drawn

    def at(self, linear: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        """A higher quantile takes a higher value among the nearest donors, and among those tied with one."""
        wanted, quantiles = self.intercept + linear[0], np.minimum(quantiles, 1 - 1e-12)
        drawn, fits = np.empty_like(wanted), len(self.predicted)
        for index, (predicted, values) in enumerate(zip(self.predicted, self.values, strict=True)):
            served, count = np.s_[:, index::fits], min(DONORS, len(predicted))
            values = values[np.lexsort((values, predicted))]
            first = _first_donor(predicted, count, wanted[served])
            ranked = np.argsort(sliding_window_view(values, count), axis=1, kind="stable")
            share, rank = np.modf(quantiles[served] * count)
            chosen = predicted[first + ranked[first, rank.astype(int)]]
            share = np.where(predicted[first] == predicted[first + count - 1], quantiles[served], share)
            drawn[served] = values[_among_tied(predicted, chosen, share)]
        return drawn


def _first_donor(predicted: np.ndarray, count: int, wanted: np.ndarray) -> np.ndarray:
    """Where the run of the `count` nearest donors starts. It gives way to the next run at their midpoint."""
    return np.searchsorted((predicted[:-count] + predicted[count:]) / 2, wanted)


def _among_tied(predicted: np.ndarray, chosen: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The donor this `share` of the way through those with the `chosen` prediction, who are equally near."""
    start, end = np.searchsorted(predicted, chosen), np.searchsorted(predicted, chosen, side="right")
    return start + (share * (end - start)).astype(int)


def sample(fitted: LinearFit, design: np.ndarray, response: np.ndarray, drawn: Linear) -> Matching:
    """Donors are predicted from the estimate, and recipients from `drawn` coefficients (type 1 matching)."""
    spread = response.std() or 1.0
    predicted = np.round(multiply(design, fitted.estimate) / spread, TIE_DIGITS) * spread
    order = np.argsort(predicted, axis=1, kind="stable")
    return Matching(
        drawn.slopes,
        drawn.intercept,
        drawn.sd,
        np.take_along_axis(predicted, order, axis=1),
        np.take_along_axis(response, order, axis=1),
    )
