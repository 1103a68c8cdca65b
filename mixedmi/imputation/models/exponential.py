"""A constant hazard, for a time to event: Poisson regression with the log of exposure as offset."""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.models.fit import (
    Fit,
    column_totals,
    gram,
    multiply,
    posterior_mode,
    prior_precision,
)
from mixedmi.imputation.models.newton import Evaluation, Objective


@dataclass(frozen=True, eq=False)
class Exponential:
    slopes: np.ndarray  # (terms, 1, imputations)
    intercept: np.ndarray  # (imputations,)

    def draw(self, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(rows, imputations) waiting times, in the unit of the exposure."""
        log_hazard = np.clip(self.intercept + linear[0], -300, 300)
        return rng.standard_exponential(log_hazard.shape) * np.exp(-log_hazard)


def fit(design: np.ndarray, events: np.ndarray, exposure: np.ndarray, slope_sd: float | None = None) -> Fit:
    """`events` and `exposure` are (rows,)."""

    def likelihood(which: slice) -> Objective:
        rows = design[which]

        def evaluate(point: np.ndarray) -> Evaluation:
            linear = multiply(rows, point)
            expected = exposure * np.exp(linear)
            value = linear @ events - expected.sum(axis=1)
            return value, column_totals(rows, events - expected), gram(rows, expected)

        return evaluate

    start = np.zeros((1, design.shape[2]))
    start[0, 0] = np.log(max(events.sum(), 0.1) / exposure.sum())
    precision = prior_precision(1, design.shape[2] - 1, slope_sd)
    return posterior_mode(likelihood, len(design), start, precision, slice(1, None))


def sample(fitted: Fit, imputations: int, rng: np.random.Generator) -> Exponential:
    drawn = fitted.estimate[fitted.serving(imputations)] + fitted.deviations(imputations, rng)
    return Exponential(drawn.T[1:, None], drawn[:, 0])
