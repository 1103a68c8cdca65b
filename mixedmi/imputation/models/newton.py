"""Newton's method for a batch of smooth problems of one size."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Evaluation = tuple[np.ndarray, np.ndarray, np.ndarray]
Objective = Callable[[np.ndarray], Evaluation]
"""From points (batch, size) to their values, gradients and information (batch, size, size)."""

MAX_STEPS = 100
MAX_HALVINGS = 30


@dataclass(frozen=True, eq=False)
class Optimum:
    point: np.ndarray  # (batch, size)
    information: np.ndarray  # (batch, size, size)
    converged: np.ndarray  # (batch,)


def maximise(objective: Objective, start: np.ndarray, tolerance: float = 1e-12) -> Optimum:
    """Climb from `start` until the next step, in standard errors and squared, is below `tolerance`.

    A step that lowers the objective, or leaves its domain so that it is not a number, is halved.
    """
    point = np.array(start, dtype=float)
    with np.errstate(all="ignore"):
        value, gradient, information = objective(point)
        for _ in range(MAX_STEPS):
            step = solve(information, gradient)
            converged = np.abs((step * gradient).sum(axis=1)) < tolerance
            if (converged | ~np.isfinite(step).all(axis=1)).all():
                return Optimum(np.where(converged[:, None], point + step, point), information, converged)
            step = np.nan_to_num(step, posinf=0.0, neginf=0.0)
            floor = value - 1e-10 * (1 + np.abs(value))
            for _ in range(MAX_HALVINGS):
                value, gradient, information = objective(point + step)
                worse = ~(value >= floor) & np.isfinite(floor)
                if not worse.any():
                    break
                step[worse] /= 2
            point = point + step
    return Optimum(point, information, converged)


def solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """(batch, size) solutions, NaN for a singular matrix so that it does not spoil the others."""
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full(vectors.shape, np.nan)
        return np.concatenate([solve(a[None], b[None]) for a, b in zip(matrices, vectors, strict=True)])
