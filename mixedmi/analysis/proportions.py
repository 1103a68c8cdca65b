"""Category proportions, and the risk difference and odds ratio of a binary outcome."""

import numpy as np

from mixedmi.analysis.arrays import ratio, tally
from mixedmi.analysis.estimates import Block
from mixedmi.trial import Trial


def category_counts(trial: Trial, values: np.ndarray, columns: np.ndarray, levels: int) -> np.ndarray:
    """(sets, arms, times, levels) subjects, from (sets, subjects, 1 + visits) positions in the levels."""
    arms, codes = len(trial.arms), levels + 1
    # fmin turns NaN into an extra level, which is then left out.
    counts = [
        tally(
            np.fmin(values[:, :, column], levels).astype(np.intp) + codes * trial.arm.astype(np.intp),
            arms * codes,
        )
        for column in columns
    ]
    return np.stack([count.reshape(-1, arms, codes)[..., :levels] for count in counts], axis=2)


def proportions(counts: np.ndarray, shown: slice) -> Block:
    """The share of subjects in each of the shown levels, with its binomial variance."""
    n = np.broadcast_to(counts.sum(axis=-1, keepdims=True), counts.shape)
    chosen, n = (array[..., shown].reshape(*counts.shape[:2], -1) for array in (counts, n))
    share = ratio(chosen, n)
    return Block(share, ratio(share * (1 - share), n), n)


def odds_ratios(counts: np.ndarray) -> Block:
    """Log odds ratios of the second level with Woolf's variance: a logistic model on arm alone."""
    cells = np.where(counts > 0, counts, np.nan)
    log_odds = np.log(cells[..., 1] / cells[..., 0])
    return Block(log_odds, (1 / cells).sum(axis=-1), counts.sum(axis=-1)).differences()
