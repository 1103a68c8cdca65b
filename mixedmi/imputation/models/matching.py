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
            # A run of donors gives way to the next run where the wanted value passes this midpoint.
            first = np.searchsorted((predicted[:-count] + predicted[count:]) / 2, wanted[served])
            chosen = predicted[first + (which[served] * count).astype(int)]
            # Donors with one prediction are equally near, so any of them may serve.
            start, end = np.searchsorted(predicted, chosen), np.searchsorted(predicted, chosen, side="right")
            drawn[served] = values[start + (which_tied[served] * (end - start)).astype(int)]
        return drawn

    def at(self, linear: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        """A higher quantile takes a higher value among the nearest donors, and among those tied with one."""
        wanted, quantiles = self.intercept + linear[0], np.minimum(quantiles, 1 - 1e-12)
        drawn, fits = np.empty_like(wanted), len(self.predicted)
        for index, (predicted, values) in enumerate(zip(self.predicted, self.values, strict=True)):
            served, count = np.s_[:, index::fits], min(DONORS, len(predicted))
            values = values[np.lexsort((values, predicted))]
            first = np.searchsorted((predicted[:-count] + predicted[count:]) / 2, wanted[served])
            ranked = np.argsort(sliding_window_view(values, count), axis=1, kind="stable")
            share, rank = np.modf(quantiles[served] * count)
            chosen = predicted[first + ranked[first, rank.astype(int)]]
            share = np.where(predicted[first] == predicted[first + count - 1], quantiles[served], share)
            start, end = np.searchsorted(predicted, chosen), np.searchsorted(predicted, chosen, side="right")
            drawn[served] = values[start + (share * (end - start)).astype(int)]
        return drawn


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
