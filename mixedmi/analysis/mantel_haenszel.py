"""Mantel and Haenszel's effects on a binary outcome: each arm against the reference alone, within strata."""

import numpy as np

from mixedmi.analysis.arrays import ratio, tally
from mixedmi.analysis.design import Design


def mantel_haenszel(design: Design, values: np.ndarray) -> np.ndarray:
    """(5, sets, arms - 1) the risk difference and its variance, the log odds ratio and its, and the subjects.

    The variances are Sato's, and that of Robins, Breslow and Greenland.
    """
    arms, parts = len(design.trial.arms), []
    for batch in design.batches(len(values)):
        own, size = values[batch.sets], (batch.stratum.max() + 1) * arms * 2
        cells = (batch.stratum * arms + batch.cell) * 2 + (own == 1)
        counts = tally(np.where(batch.complete & ~np.isnan(own), cells, size), size + 1)[:, :-1]
        parts.append(_from_counts(counts.reshape(len(own), -1, arms, 2).astype(float)))
    return np.concatenate(parts, axis=1)


def _from_counts(counts: np.ndarray) -> np.ndarray:
    """From (sets, strata, arms, 2) subjects without and with the response."""
    (y1, x1), (y0, x0) = np.moveaxis(counts[:, :, 1:], -1, 0), np.moveaxis(counts[:, :, :1], -1, 0)
    n1, n0 = x1 + y1, x0 + y0

    def total(terms: np.ndarray, power: int = 1) -> np.ndarray:
        return ratio(terms, (n1 + n0) ** power, otherwise=0).sum(axis=1)

    weight, r, s = total(n1 * n0), total(x1 * y0), total(x0 * y1)
    difference = ratio(r - s, weight)
    p = total(n1**2 * x0 - n0**2 * x1 + n1 * n0 * (n0 - n1) / 2, 2)
    of_difference = ratio(np.maximum(difference * p + (r + s) / 2, 0), weight**2)
    r, s = np.where(r * s > 0, [r, s], np.nan)
    agree, differ = x1 + y0, x0 + y1
    mixed = total(agree * x0 * y1 + differ * x1 * y0, 2)
    of_log_odds = (total(agree * x1 * y0, 2) / r**2 + mixed / (r * s) + total(differ * x0 * y1, 2) / s**2) / 2
    return np.array([difference, of_difference, np.log(r / s), of_log_odds, (n1 + n0).sum(axis=1)])
