"""What the models share: a fit with its normal approximation, priors, and a little linear algebra."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixedmi.imputation.models.newton import Evaluation, Objective, maximise

INTERCEPT_PRIOR_SD = 10.0
# The last step, which is still taken, is under a thousandth of a standard error; or, in a batch of
# penalised fits that start near their optimum, under a tenth.
TOLERANCE = 1e-6
BATCH_TOLERANCE = 1e-2
CACHED_CELLS = (
    20_000  # larger designs are weighted one at a time, which keeps the copy in the processor's cache
)


class NoOptimum(ArithmeticError):
    """The likelihood has no maximum that Newton's method can reach."""


@dataclass(frozen=True, eq=False)
class Fit:
    """Parameters stand in the order: intercepts or cut-points, slopes term by term, dispersion."""

    estimate: np.ndarray  # (fits, parameters)
    covariance: np.ndarray  # (fits, parameters, parameters)
    slopes: slice

    def serving(self, imputations: int) -> np.ndarray:
        """(imputations,) the fit that each imputation draws from."""
        return np.arange(imputations) % len(self.estimate)

    @cached_property
    def _root(self) -> np.ndarray:
        return np.linalg.cholesky(self.covariance)

    def deviations(self, imputations: int, rng: np.random.Generator) -> np.ndarray:
        """(imputations, parameters) normal draws around zero with the fit's covariance."""
        root = self._root if len(self._root) == 1 else self._root[self.serving(imputations)]
        return multiply(root, rng.standard_normal((imputations, root.shape[1])))


def prior_precision(intercepts: int, slopes: int, slope_sd: float | None) -> np.ndarray:
    """Of independent normal priors centred on zero; without `slope_sd`, none: maximum likelihood."""
    if slope_sd is None:
        return np.zeros(intercepts + slopes)
    return np.repeat([INTERCEPT_PRIOR_SD**-2, slope_sd**-2], [intercepts, slopes])


def posterior_mode(
    likelihood: Callable[[slice], Objective],
    fits: int,
    start: np.ndarray,
    precision: np.ndarray,
    slopes: slice,
) -> Fit:
    """Maximise `likelihood(which fits)` times the prior.

    `start` is (fits, parameters), or one row, from which the first fit is found and then starts the rest.
    """

    def climb(which: slice, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        objective = likelihood(which)

        def penalised(point: np.ndarray) -> Evaluation:
            value, gradient, information = objective(point)
            pull = precision * point
            return value - (pull * point).sum(axis=1) / 2, gradient - pull, information + np.diag(precision)

        optimum = maximise(
            penalised, start, BATCH_TOLERANCE if len(start) > 1 and precision.any() else TOLERANCE
        )
        if not optimum.converged.all():
            raise NoOptimum
        return optimum.point, optimum.information

    if len(start) < fits:
        start = np.repeat(climb(slice(1), start)[0], fits, axis=0)
    point, information = climb(slice(None), start)
    return Fit(point, np.linalg.inv(information), slopes)


def multiply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """(batch, a, b) times (batch, b)."""
    return (matrices @ vectors[..., None])[..., 0]


def column_totals(design: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(fits, columns) weighted sums over the rows."""
    return (weights[..., None, :] @ design)[..., 0, :]


def gram(design: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(fits, columns, columns) weighted cross-products."""
    if design[0].size < CACHED_CELLS:
        return (design.transpose(0, 2, 1) * weights[:, None, :]) @ design
    return np.stack([(rows.T * each) @ rows for rows, each in zip(design, weights, strict=True)])


def predict_each(design: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """(imputations, rows) from coefficients (imputations, columns), each on the design that serves it."""
    fits, imputations = len(design), len(coefficients)
    if fits == imputations:
        return multiply(design, coefficients)
    linear = np.empty((imputations, design.shape[1]))
    for fit in range(fits):
        linear[fit::fits] = coefficients[fit::fits] @ design[fit].T
    return linear


def sigmoid(log_odds: np.ndarray) -> np.ndarray:
    """As `scipy.special.expit`, which lacks vector instructions and is several times slower."""
    return 1 / (1 + np.exp(np.minimum(-log_odds, 700)))
