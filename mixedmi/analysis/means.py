"""Means of a continuous outcome, by arm and visit."""

import numpy as np

from mixedmi.analysis.arrays import arm_indicators, ratio
from mixedmi.analysis.estimates import Block
from mixedmi.trial import Trial


def means(trial: Trial, values: np.ndarray, columns: np.ndarray) -> Block:
    """From (sets, subjects, 1 + visits) values, at the given columns."""
    indicators = arm_indicators(trial)
    visits = [_at_visit(np.array(values[:, :, column], dtype=float), indicators) for column in columns]
    n, mean, squares = np.stack(visits, axis=-1)
    return Block(mean, ratio(squares, n * (n - 1)), n, df=n - 1)


def _at_visit(values: np.ndarray, indicators: np.ndarray) -> np.ndarray:
    """(3, sets, arms) counts, means and sums of squared deviations. Overwrites (sets, subjects) values."""
    absent = np.isnan(values)
    # Measuring from one of the values keeps the sums of squares accurate, and zero for a constant.
    origin = values.flat[absent.argmin()]
    values -= origin
    n = np.tile(indicators.sum(axis=0), (len(values), 1))
    if absent.any():
        values[absent] = 0
        n -= absent @ indicators
    mean = ratio(values @ indicators, n)
    squares = np.maximum(values**2 @ indicators - n * mean**2, 0)
    return np.array([n, origin + mean, squares])
