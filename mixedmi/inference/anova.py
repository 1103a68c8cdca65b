"""The variance of an MI estimate from bootstrap samples that are each imputed twice.

After von Hippel and Bartlett (2021). A one-way analysis of variance splits the estimates into a part between
samples, which is the sampling variance, and a part within them, which is imputation noise. The estimate
reported is the trial's own, from m imputations, so it carries that noise divided by m.
"""

from dataclasses import dataclass, replace

import numpy as np

from mixedmi.analysis import Estimates, Pooled, combine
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


def bootstrap_covariance(values: np.ndarray, imputations: int) -> tuple[np.ndarray, float]:
    """The same for the rows together, from the samples that have them all: their covariance, and its df."""
    rows, usable = values.shape[2], values[np.isfinite(values).all(axis=(1, 2))]
    if not rows or len(usable) < SMALLEST_USABLE_SHARE * len(values):
        return np.full((rows, rows), np.nan), np.nan
    added, halves = np.atleast_2d(np.cov(usable.mean(axis=1).T)), np.diff(usable, axis=1)[:, 0]
    covariance = added - halves.T @ halves / (2 * len(usable)) * (1 / IMPUTATIONS - 1 / imputations)
    if np.linalg.eigvalsh(covariance)[0] <= 0:
        return added, len(usable) - 1
    return covariance, float(bootstrap_spread(usable, imputations).df.min())


def with_spread(estimates: Estimates, spread: Spread) -> Pooled:
    """A small trial's variance is uncertain however many samples are drawn, so its own df count too."""
    rubin = combine(estimates)
    df = ratio(1, ratio(1, spread.df) + ratio(1, estimates.df), otherwise=np.inf)
    return replace(rubin, se=np.where(np.isnan(rubin.se), np.nan, np.sqrt(spread.variance)), df=df)
