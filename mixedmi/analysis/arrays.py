"""Array operations that several estimators share."""

import numpy as np

from mixedmi.trial import Trial


def ratio(top: np.ndarray | float, bottom: np.ndarray | float, otherwise: float = np.nan) -> np.ndarray:
    """The quotient where the divisor is positive."""
    result = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    return np.divide(top, bottom, out=result, where=np.greater(bottom, 0))


def running_total(steps: np.ndarray) -> np.ndarray:
    """Cumulative sums along the last axis, after a leading zero."""
    totals = np.zeros((*steps.shape[:-1], steps.shape[-1] + 1))
    np.cumsum(steps, axis=-1, out=totals[..., 1:])
    return totals


def tally(codes: np.ndarray, size: int) -> np.ndarray:
    """(sets, size) how often each code occurs in each row of `codes`."""
    cells = codes + size * np.arange(len(codes))[:, None]
    return np.bincount(cells.ravel(), minlength=size * len(codes)).reshape(len(codes), size)


def arm_members(trial: Trial) -> list[np.ndarray]:
    """The positions of each arm's subjects."""
    return [np.flatnonzero(trial.arm == arm) for arm in range(len(trial.arms))]


def arm_indicators(trial: Trial) -> np.ndarray:
    """(subjects, arms) ones and zeros."""
    return np.eye(len(trial.arms))[trial.arm]
