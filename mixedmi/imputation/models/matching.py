"""Predictive mean matching: a continuous outcome borrows the value of a subject with a like prediction."""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.models import linear as linear_model
from mixedmi.imputation.models.fit import multiply
from mixedmi.imputation.models.linear import LinearFit, fit

__all__ = ["Matching", "fit", "sample"]

DONORS = 5
TIE_DIGITS = 10


@dataclass(frozen=True, eq=False)
class Matching:
    slopes: np.ndarray  # (terms, 1, imputations)
    intercept: np.ndarray  # (imputations,)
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


def sample(
    fitted: LinearFit, design: np.ndarray, response: np.ndarray, imputations: int, rng: np.random.Generator
) -> Matching:
    """Donors are predicted from the estimate, and recipients from drawn coefficients (type 1 matching)."""
    drawn = linear_model.sample(fitted, imputations, rng)
    spread = response.std() or 1.0
    predicted = np.round(multiply(design, fitted.estimate) / spread, TIE_DIGITS) * spread
    order = np.argsort(predicted, axis=1, kind="stable")
    return Matching(
        drawn.slopes,
        drawn.intercept,
        np.take_along_axis(predicted, order, axis=1),
        np.take_along_axis(response, order, axis=1),
    )
