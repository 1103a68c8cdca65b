"""Negative binomial regression, for recurrent events: a Poisson process whose rate has a gamma frailty.

The variance of a count is mean + dispersion * mean**2. A fit's last parameter is the log of the dispersion,
and is absent where the counts vary no more than Poisson counts do.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mixedmi.imputation.models import exponential
from mixedmi.imputation.models.fit import Fit, column_totals, gram, multiply, posterior_mode, prior_precision
from mixedmi.imputation.models.newton import Evaluation, Objective, solve

LARGE_MEAN = 50


@dataclass(frozen=True, eq=False)
class NegativeBinomial:
    slopes: np.ndarray  # (terms, 1, imputations)
    intercept: np.ndarray  # (imputations,)
    largest_rate: float  # among the fitted rows

    def rate(self, linear: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """(rows, imputations) expected events in a unit of exposure.

        Drawing a log rate with this `variance` inflates the rate by exp(variance / 2), which is taken off.
        """
        return np.exp(np.minimum(self.intercept + linear[0] - variance / 2, 300))

    @staticmethod
    def draw(mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Poisson counts by inversion, so that under one seed a count never falls as its mean rises."""
        uniform, flat = rng.random(mean.size), mean.ravel()
        counts = np.zeros(mean.size, dtype=int)
        large = flat > LARGE_MEAN
        counts[large] = np.ceil(special.pdtrik(uniform[large], flat[large]))
        term = np.exp(-flat)
        active = np.flatnonzero((uniform > term) & ~large)
        flat, term, remaining = flat[active], term[active], (uniform - term)[active]
        for count in range(1, 4 * LARGE_MEAN):
            if not active.size:
                break
            counts[active] = count
            term = term * flat / count
            more = remaining > term
            active, flat, term, remaining = active[more], flat[more], term[more], (remaining - term)[more]
        return counts.reshape(mean.shape)


def fit(design: np.ndarray, events: np.ndarray, exposure: np.ndarray, slope_sd: float | None = None) -> Fit:
    """`events` and `exposure` are (rows,)."""
    poisson = exponential.fit(design, events, exposure, slope_sd)
    expected = exposure * np.exp(multiply(design, poisson.estimate))
    moment = ((events - expected) ** 2 - events).sum(axis=1) / (expected**2).sum(axis=1)
    if moment.max() <= 0 or not events.any():
        return poisson
    columns = design.shape[2]
    precision = prior_precision(1, columns - 1, slope_sd)
    return posterior_mode(
        lambda which: _likelihood(design[which], events, exposure, precision),
        len(design),
        np.column_stack([poisson.estimate, np.log(np.clip(moment, 0.01, 10))]),
        np.append(precision, 0.0),
        slice(1, columns),
    )


def _likelihood(
    design: np.ndarray, events: np.ndarray, exposure: np.ndarray, precision: np.ndarray
) -> Objective:
    # The gamma functions reduce to a sum over k of (rows with more than k events) * log(1 + k * dispersion).
    exceeding = len(events) - np.cumsum(np.bincount(events.astype(int)))
    steps = np.arange(len(exceeding))

    def evaluate(point: np.ndarray) -> Evaluation:
        dispersion, linear = np.exp(point[:, -1:]), multiply(design, point[:, :-1])
        expected = exposure * np.exp(linear)
        spread, ladder = 1 + dispersion * expected, dispersion * steps
        log_spread = np.log1p(dispersion * expected)
        value = np.log1p(ladder) @ exceeding + linear @ events
        value -= ((events + 1 / dispersion) * log_spread).sum(axis=1)
        residual, weight = (events - expected) / spread, expected * (1 + dispersion * events) / spread**2
        tail = log_spread / dispersion
        slope = (ladder / (1 + ladder)) @ exceeding + (tail - weight * spread).sum(axis=1)
        mixed_weight = dispersion * expected * residual / spread
        curvature = (tail - expected / spread + mixed_weight).sum(axis=1)
        curvature -= (ladder / (1 + ladder) ** 2) @ exceeding
        among, mixed = gram(design, weight), column_totals(design, mixed_weight)
        # Far from the optimum the likelihood is not concave in the dispersion: this floor keeps steps uphill.
        explained = (mixed * solve(among + np.diag(precision), mixed)).sum(axis=1)
        curvature = np.maximum(curvature, explained + np.abs(slope) / 2 + 1e-9)
        information = np.block([[among, mixed[..., None]], [mixed[:, None], curvature[:, None, None]]])
        return value, np.column_stack([column_totals(design, residual), slope]), information

    return evaluate


def sample(fitted: Fit, design: np.ndarray, imputations: int, rng: np.random.Generator) -> NegativeBinomial:
    columns = design.shape[2]
    drawn = (fitted.estimate[fitted.serving(imputations)] + fitted.deviations(imputations, rng))[:, :columns]
    rates = np.exp(multiply(design, fitted.estimate[:, :columns]))
    return NegativeBinomial(drawn.T[1:, None], drawn[:, 0], float(rates.max()))
