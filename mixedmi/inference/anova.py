"""The variance of an MI estimate from bootstrap samples that are each imputed twice.

After von Hippel and Bartlett (2021). A one-way analysis of variance splits the estimates into a part between
samples, which is the sampling variance, and a part within them, which is imputation noise. The estimate
reported is the trial's own, from m imputations, so it carries that noise divided by m.
"""

from dataclasses import dataclass

import numpy as np

from mixedmi.analysis.arrays import ratio

IMPUTATIONS = 2
FEWEST_DF = 3
SMALLEST_USABLE_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Spread:
    """(rows,) arrays. A row that too few samples could estimate has NaN for its variance."""

    variance: np.ndarray
    df: np.ndarray
    usable: np.ndarray  # the samples in which the estimate exists
    unresolved: np.ndarray  # the sampling variance is lost in the noise, and `variance` is an upper bound


def bootstrap_spread(values: np.ndarray, imputations: int) -> Spread:
    """From (samples, 2, rows) estimates, NaN where there is none, for a mean of `imputations` of them."""
    exists = np.isfinite(values).all(axis=1)
    usable = exists.sum(axis=0)
    enough = usable >= SMALLEST_USABLE_SHARE * len(values)
    count = np.where(enough, usable, np.nan)
    # Measured from one of them, estimates that never vary give a variance of exactly zero.
    origin = values[exists.argmax(axis=0), 0, np.arange(values.shape[2])]
    values = np.where(exists[:, None], values - origin, 0)
    means = values.mean(axis=1)
    between = IMPUTATIONS * (exists * (means - means.sum(axis=0) / count) ** 2).sum(axis=0) / (count - 1)
    within = values.var(axis=1, ddof=1).sum(axis=0) / count

    added, removed = between / IMPUTATIONS, within * (1 / IMPUTATIONS - 1 / imputations)
    variance = added - removed
    df = ratio(variance**2, added**2 / (count - 1) + removed**2 / count, otherwise=np.inf)  # Satterthwaite
    # To set a negative component to zero would claim that the estimate has no sampling error.
    unresolved = (between < within) | (df < FEWEST_DF)
    bound = np.maximum(between, within) / IMPUTATIONS
    df = np.where(enough, np.where(unresolved, count - 1, df), np.nan)
    return Spread(np.where(unresolved, bound, variance), df, usable, unresolved)
