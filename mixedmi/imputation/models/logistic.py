"""Logistic regression, for a binary outcome."""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.models import centring
from mixedmi.imputation.models.categories import Categorical
from mixedmi.imputation.models.fit import (
    Fit,
    column_totals,
    gram,
    multiply,
    posterior_mode,
    predict_each,
    prior_precision,
    sigmoid,
)
from mixedmi.imputation.models.newton import Evaluation, Objective


@dataclass(frozen=True, eq=False)
class Logistic(Categorical):
    slopes: np.ndarray  # (terms, 1, imputations)
    intercept: np.ndarray  # (imputations,)

    def draw(self, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(rows, imputations) of 0 and 1."""
        return (rng.random(linear.shape[1:]) < sigmoid(self.intercept + linear[0])).astype(int)

    @property
    def intercepts(self) -> np.ndarray:
        return self.intercept[None]

    @property
    def cuts(self) -> np.ndarray:
        return -self.intercepts

    def cumulative(self, linear: np.ndarray) -> np.ndarray:
        return sigmoid(-self.intercept - linear)

    def moved(self, step: np.ndarray) -> "Logistic":
        return Logistic(self.slopes + step[1:, None], self.intercept + step[0])


def fit(
    design: np.ndarray, response: np.ndarray, slope_sd: float | None = None, start: np.ndarray | None = None
) -> Fit:
    """`response` is (fits, rows) of 0 and 1."""

    def likelihood(which: slice) -> Objective:
        rows, sign = design[which], 2.0 * response[which] - 1

        def evaluate(point: np.ndarray) -> Evaluation:
            seen = sigmoid(sign * multiply(rows, point))
            unseen = 1 - seen
            return np.log(seen).sum(axis=1), column_totals(rows, sign * unseen), gram(rows, seen * unseen)

        return evaluate

    columns = design.shape[2]
    start = np.zeros((1, columns)) if start is None else start
    precision = prior_precision(1, columns - 1, slope_sd)
    return posterior_mode(likelihood, len(design), start, precision, slice(1, None))


def scores(intercepts: np.ndarray, linear: np.ndarray, response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's gradient in the intercept and in `linear`, both (..., 1)."""
    each = response[..., None] - sigmoid(intercepts + linear)
    return each, each


def sample(
    fitted: Fit, design: np.ndarray, imputations: int, rng: np.random.Generator, recentre: bool = False
) -> Logistic:
    deviations = fitted.deviations(imputations, rng)
    drawn = fitted.estimate[fitted.serving(imputations)] + deviations
    intercept = drawn[:, 0]
    if recentre:
        design = centring.thinned(design)
        drawn[:, 1:] *= centring.sharpening(fitted, design, imputations)
        probability, density = centring.logistic_curve(multiply(design, fitted.estimate))
        gradient = column_totals(design, density) / design.shape[1]
        wanted = centring.drawn_share(fitted, probability.mean(axis=1), gradient, deviations)
        intercept = centring.intercept_for(wanted, predict_each(design[..., 1:], drawn[:, 1:]), intercept)
    return Logistic(drawn.T[1:, None], intercept)
