"""Restricted maximum likelihood by Newton's method.

The information about a covariance's entries has the square of its condition number. So a nearly singular
unstructured covariance is fitted in coordinates in which it is close to the identity. That change is linear
in the entries, and leaves Kenward and Roger's adjustment as it was.
"""

from contextlib import suppress

import numpy as np

from mixedmi.analysis.mmrm.covariance import UNSTRUCTURED, Structure
from mixedmi.analysis.mmrm.likelihood import Likelihood
from mixedmi.analysis.mmrm.patterns import NotFitted, Patterns
from mixedmi.imputation.models.newton import MAX_HALVINGS, MAX_STEPS, Evaluation, maximise

# Floors for the smallest eigenvalue of the correlation matrix, and for the smallest variance over the mean.
_WELL_CONDITIONED = 1e-3, 1e-4
_NOT_SINGULAR = 1e-9, 1e-15
_CAN_BE_WHITENED = 1e-12, 1e-15
_NEAR = 0.1  # the step that is left, in standard errors and squared
_MOST_SHRINKAGE = 0.01  # of a variance in one step


def fit(data: Patterns, structure: Structure) -> Likelihood:
    """The likelihood at its maximum. Raises NotFitted if there is none that the data determine."""
    rough = data.rough_covariance()
    try:
        if structure is not UNSTRUCTURED:
            return _maximum(data, structure, rough, _NOT_SINGULAR)
        with suppress(NotFitted, np.linalg.LinAlgError):
            return _maximum(data, structure, rough, _WELL_CONDITIONED)
        return _maximum(_whitened_near_maximum(data, rough), structure, np.eye(len(rough)), _WELL_CONDITIONED)
    except np.linalg.LinAlgError:
        raise NotFitted("its covariance is singular") from None


def _maximum(
    data: Patterns, structure: Structure, start: np.ndarray, floors: tuple[float, float]
) -> Likelihood:
    def evaluate(points: np.ndarray) -> Evaluation:
        covariance = structure.build(points[0], len(start))
        if not ((smallest := _smallest(covariance.matrix)) > 0).all():
            return np.array([np.nan]), np.full(points.shape, np.nan), np.eye(points.size)[None]
        if (smallest < floors).any():
            raise NotFitted("its covariance is singular")
        likelihood = Likelihood(data, covariance)
        slopes = likelihood.derivatives
        return np.array([likelihood.value]), slopes.gradient[None], slopes.for_climbing()[None]

    optimum = maximise(evaluate, structure.start(start)[None], tolerance=1e-9)
    if optimum.converged[0]:
        best = Likelihood(data, structure.build(optimum.point[0], len(start)))
        if best.derivatives.is_definite(best.derivatives.observed):
            return best
    raise NotFitted(f"it does not converge with {structure.name} covariance")


def _whitened_near_maximum(data: Patterns, start: np.ndarray) -> Patterns:
    """Climb by Fisher scoring, whitening the data again after each step."""
    if (data.size @ data.seen).min() <= len(start):
        raise NotFitted("a visit has too few subjects for its regression on the others")
    factor, coefficients = np.linalg.cholesky(start), np.zeros(len(data.least_squares))
    for _ in range(MAX_STEPS):
        if not (_smallest(factor @ factor.T) > _CAN_BE_WHITENED).all():
            break
        whitened = data.whitened(factor, coefficients)
        here = _unstructured(whitened, np.eye(len(factor)))
        slopes = here.derivatives
        if not slopes.is_definite(slopes.expected):
            break
        step = np.linalg.solve(slopes.expected, slopes.gradient)
        if step @ slopes.gradient < _NEAR:
            return whitened
        change, there = _uphill(here, step)
        factor, coefficients = factor @ change, coefficients + whitened.to_original @ there.coefficients
    raise NotFitted("its covariance is singular, or not determined")


def _uphill(here: Likelihood, step: np.ndarray) -> tuple[np.ndarray, Likelihood]:
    """A step from the identity that raises the likelihood, as a Cholesky factor, and the likelihood there.

    The step is taken in each visit's regression on the earlier ones and its residual variance. It thus keeps
    the covariance positive definite, and follows the narrow ridge that a straight step would leave.
    """
    visits = len(here.covariance.matrix)
    change = UNSTRUCTURED.build(step, visits).matrix
    for _ in range(MAX_HALVINGS):
        deviations = np.sqrt(np.maximum(1 + np.diag(change), _MOST_SHRINKAGE))
        factor = np.linalg.inv(np.eye(visits) - np.tril(change, -1)) * deviations
        if (there := _unstructured(here.data, factor @ factor.T)).value > here.value:
            return factor, there
        change = change / 2
    raise NotFitted("no step raises its likelihood")


def _unstructured(data: Patterns, matrix: np.ndarray) -> Likelihood:
    return Likelihood(data, UNSTRUCTURED.build(UNSTRUCTURED.start(matrix), len(matrix)))


def _smallest(matrix: np.ndarray) -> np.ndarray:
    """The smallest eigenvalue of the correlation matrix, and the smallest variance; NaN if there is none."""
    variances = np.diag(matrix)
    if not (np.isfinite(matrix).all() and variances.min() > 0):
        return np.full(2, np.nan)
    correlation = matrix / np.sqrt(np.outer(variances, variances))
    return np.array([np.linalg.eigvalsh(correlation)[0], variances.min()])
