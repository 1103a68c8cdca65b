"""Rubin's rules."""

from dataclasses import dataclass, replace

import numpy as np

from mixedmi.analysis.arrays import ratio
from mixedmi.analysis.estimates import Estimates


@dataclass(frozen=True, eq=False)
class Pooled:
    """(rows,) arrays on the pooling scale, where a ratio is its logarithm."""

    estimate: np.ndarray
    se: np.ndarray
    df: np.ndarray
    fmi: np.ndarray | float = np.nan  # the fraction of missing information
    mc_se: np.ndarray | float = np.nan  # the Monte Carlo standard error of the estimate


def rubin(values: np.ndarray, variances: np.ndarray, complete_df: np.ndarray) -> Pooled:
    """Pools (imputations, rows) estimates, with the degrees of freedom of Barnard and Rubin (1999)."""
    m = len(values)
    # Deviations from one imputation are exactly zero where the imputations agree.
    deviations = values - values[0]
    between = deviations.var(axis=0, ddof=1)
    total = variances.mean(axis=0) + (1 + 1 / m) * between
    share = np.where(np.isnan(total), np.nan, ratio((1 + 1 / m) * between, total, otherwise=0))
    observed_df = ratio(complete_df * np.maximum(1 - share, 1e-12), 1 + ratio(2, complete_df + 1))
    df = ratio(1, share**2 / (m - 1) + ratio(1, observed_df), otherwise=np.inf)
    df[np.isnan(total)] = np.nan
    fmi = share + (1 - share) * 2 / (df + 3)
    return Pooled(values[0] + deviations.mean(axis=0), np.sqrt(total), df, fmi, np.sqrt(between / m))


def combine(estimates: Estimates) -> Pooled:
    """Rubin's rules over the sets; a single set passes through. A blank in any set is a blank."""
    values, variances = estimates.values, estimates.variances
    if len(values) == 1:
        return Pooled(values[0], np.sqrt(variances[0]), estimates.df)
    pooled = rubin(values, variances, estimates.df)
    # Barnard and Rubin's formula falls short of the complete-data df even when nothing was imputed.
    unimputed = pooled.mc_se <= 1e-12 * pooled.se
    return replace(
        pooled,
        df=np.where(unimputed, estimates.df, pooled.df),
        fmi=np.where(unimputed, 0, pooled.fmi),
        mc_se=np.where(unimputed, 0, pooled.mc_se),
    )
