"""Residual covariance structures.

Their parameters are those of SAS PROC MIXED, because the Kenward-Roger adjustment depends on the choice.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Covariance:
    """A covariance matrix and its derivatives in the parameters."""

    matrix: np.ndarray  # (visits, visits)
    first: np.ndarray  # (parameters, visits, visits)
    second: np.ndarray | None = None  # (parameters, parameters, visits, visits); none if linear


@dataclass(frozen=True)
class Structure:
    name: str
    start: Callable[[np.ndarray], np.ndarray]  # valid parameters, near a positive definite matrix
    build: Callable[[np.ndarray, int], Covariance]  # from parameters and the number of visits


def _linear(parameters: np.ndarray, basis: np.ndarray) -> Covariance:
    return Covariance(np.tensordot(parameters, basis, 1), basis)


def _unstructured(parameters: np.ndarray, visits: int) -> Covariance:
    """The entries of the lower triangle."""
    rows, columns = np.tril_indices(visits)
    basis, each = np.zeros((len(rows), visits, visits)), np.arange(len(rows))
    basis[each, rows, columns] = basis[each, columns, rows] = 1
    return _linear(parameters, basis)


def _compound_symmetry(parameters: np.ndarray, visits: int) -> Covariance:
    """The common covariance, then the residual variance."""
    return _linear(parameters, np.array([np.ones((visits, visits)), np.eye(visits)]))


def _lags(visits: int) -> np.ndarray:
    return np.abs(np.subtract.outer(np.arange(visits), np.arange(visits)))


def _autoregressive(parameters: np.ndarray, visits: int) -> Covariance:
    """The correlation of neighbouring visits, then the variance."""
    (correlation, variance), lags = parameters, _lags(visits)
    decay = correlation**lags
    slope = lags * correlation ** np.maximum(lags - 1, 0)
    bend = lags * (lags - 1) * correlation ** np.maximum(lags - 2, 0)
    second = np.array([[variance * bend, slope], [slope, np.zeros_like(slope)]])
    return Covariance(variance * decay, np.array([variance * slope, decay]), second)


def _heterogeneous_toeplitz(parameters: np.ndarray, visits: int) -> Covariance:
    """Each visit's variance, then the correlation at each lag."""
    variances, lags, identity = parameters[:visits], _lags(visits), np.eye(visits)
    scale = np.outer(np.sqrt(variances), np.sqrt(variances))
    matrix = scale * np.append(1, parameters[visits:])[lags]
    relative = (identity[:, :, None] + identity[:, None, :]) / (2 * variances[:, None, None])
    by_lag = scale * (lags == np.arange(1, visits)[:, None, None])

    second = np.zeros((len(parameters), len(parameters), visits, visits))
    second[:visits, :visits] = (
        matrix * relative[:, None] * (relative - (identity / variances)[..., None, None])
    )
    second[:visits, visits:] = relative[:, None] * by_lag
    second[visits:, :visits] = by_lag[:, None] * relative
    return Covariance(matrix, np.concatenate([matrix * relative, by_lag]), second)


def _typical(matrix: np.ndarray) -> tuple[float, float]:
    """The mean variance, and a mean correlation of neighbouring visits that any structure can hold."""
    deviations = np.sqrt(np.diag(matrix))
    neighbours = np.diag(matrix, 1) / deviations[1:] / deviations[:-1]
    return np.diag(matrix).mean(), np.clip(neighbours.sum() / max(len(neighbours), 1), 0, 0.95)


def _toeplitz_start(matrix: np.ndarray) -> np.ndarray:
    return np.append(np.diag(matrix), _typical(matrix)[1] ** np.arange(1, len(matrix)))


def _compound_symmetry_start(matrix: np.ndarray) -> np.ndarray:
    variance, correlation = _typical(matrix)
    return variance * np.array([correlation, 1 - correlation])


UNSTRUCTURED = Structure("unstructured", lambda matrix: matrix[np.tril_indices(len(matrix))], _unstructured)
TOEPLITZ = Structure("heterogeneous Toeplitz", _toeplitz_start, _heterogeneous_toeplitz)
AUTOREGRESSIVE = Structure("AR(1)", lambda matrix: np.array(_typical(matrix)[::-1]), _autoregressive)
COMPOUND_SYMMETRY = Structure("compound symmetry", _compound_symmetry_start, _compound_symmetry)

STEP_DOWN = (UNSTRUCTURED, TOEPLITZ, AUTOREGRESSIVE, COMPOUND_SYMMETRY)
