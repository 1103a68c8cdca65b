"""A constant hazard, for a time to event: Poisson regression with the log of exposure as offset."""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.models import centring
from mixedmi.imputation.models.fit import (
    Fit,
    column_totals,
    gram,
    multiply,
    posterior_mode,
    predict_each,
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


def sample(
    fitted: Fit,
    design: np.ndarray,
    events: np.ndarray,
    exposure: np.ndarray,
    imputations: int,
    rng: np.random.Generator,
    recentre: bool = False,
) -> Exponential:
    """Re-centring takes exposure to be the share of one interval for which each row was at risk."""
    deviations = fitted.deviations(imputations, rng)
    drawn = fitted.estimate[fitted.serving(imputations)] + deviations
    intercept = drawn[:, 0]
    if recentre:
        linear = multiply(design, fitted.estimate)
        probability, density = _event_curve(linear)
        # The share with an event by the interval's end: as observed, and as fitted where time is unobserved.
        share = (events - (1 - events) * np.expm1(-np.exp(linear) * (1 - exposure))).mean(axis=1)
        if not 0 < events.sum() < len(events):
            share = probability.mean(axis=1)
        wanted = centring.drawn_share(fitted, share, column_totals(design, density) / len(events), deviations)
        slopes_part = predict_each(design[..., 1:], drawn[:, 1:])
        intercept = centring.intercept_for(wanted, slopes_part, intercept, _event_curve)
    return Exponential(drawn.T[1:, None], intercept)


def _event_curve(log_hazard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The probabilities of an event within one unit of time, and their derivatives."""
    hazard = np.exp(np.minimum(log_hazard, 30))
    survival = np.exp(-hazard)
    return 1 - survival, hazard * survival
