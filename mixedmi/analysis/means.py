"""Means of a continuous outcome or of an ordinal one's scores, by arm and visit."""

import numpy as np
import pandas as pd

from mixedmi.analysis.arrays import arm_indicators, ratio
from mixedmi.analysis.estimates import Block
from mixedmi.trial import Trial, VisitOutcome


def means(trial: Trial, values: np.ndarray, columns: np.ndarray, origin: np.ndarray | float = 0.0) -> Block:
    """From (sets, subjects, 1 + visits) values less their (sets, subjects) origin, at the given columns."""
    indicators = arm_indicators(trial)
    visits = [
        _at_visit(np.subtract(values[:, :, column], origin, dtype=float), indicators) for column in columns
    ]
    n, mean, squares = np.stack(visits, axis=-1)
    return Block(mean, ratio(squares, n * (n - 1)), n, df=n - 1)


def mean_scores(outcome: VisitOutcome, counts: np.ndarray) -> Block:
    """From (sets, arms, times, levels) counts."""
    scores, n = level_scores(outcome), counts.sum(axis=-1)
    commonest = scores[counts.argmax(axis=-1)]  # measured from it, scores that do not vary give exactly zero
    mean = commonest + ratio((counts * (scores - commonest[..., None])).sum(axis=-1), n)
    squares = (counts * (scores - mean[..., None]) ** 2).sum(axis=-1)
    return Block(mean, ratio(squares, n * (n - 1)), n, df=n - 1)


def level_scores(outcome: VisitOutcome) -> np.ndarray:
    """The categories' own numbers if they run one way, and else 1, 2, 3 and so on."""
    numbers = pd.to_numeric(pd.Series(outcome.levels), errors="coerce").to_numpy(dtype=float)
    if np.isfinite(numbers).all() and abs(np.sign(np.diff(numbers)).sum()) == len(numbers) - 1:
        return numbers
    return np.arange(1.0, len(numbers) + 1)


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
