"""Wald's test that several coefficients are all zero, pooled over imputations."""

from typing import NamedTuple

import numpy as np
from scipy import special


class JointTest(NamedTuple):
    statistic: float  # F; with infinite `df`, a chi-square over its `terms` degrees of freedom
    terms: int
    df: float

    @property
    def p_value(self) -> float:
        if np.isinf(self.df):
            return float(special.chdtrc(self.terms, self.terms * self.statistic))
        return float(special.fdtrc(self.terms, self.df, self.statistic))


def joint_test(values: np.ndarray, covariances: np.ndarray, complete_df: float = np.inf) -> JointTest:
    """D1 of Li, Raghunathan and Rubin (1991), from (sets, terms) values. A single set passes through."""
    sets, terms = values.shape
    mean, within = values.mean(axis=0), covariances.mean(axis=0)
    if not terms or not np.isfinite(within).all() or np.linalg.eigvalsh(within)[0] <= 0:
        return JointTest(np.nan, terms, np.nan)
    precision, deviations = np.linalg.inv(within), values - mean
    increase = (
        (1 + 1 / sets) * float((deviations @ precision * deviations).sum()) / (terms * max(sets - 1, 1))
    )
    statistic = float(mean @ precision @ mean) / (terms * (1 + increase))
    return JointTest(
        statistic, terms, _df(terms, sets, increase, complete_df) if increase > 1e-20 else complete_df
    )


def _df(terms: int, sets: int, increase: float, complete_df: float) -> float:
    """Reiter's (2007) where the complete data have a finite df, unless either is too small for his series."""
    t = terms * (sets - 1)
    large = (
        4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2
        if t > 4
        else t * (1 + 1 / terms) * (1 + 1 / increase) ** 2 / 2
    )
    if np.isinf(complete_df):
        return large
    observed = complete_df * (complete_df + 1) / (complete_df + 3)
    a = increase * t / max(t - 2, 1)
    c1, c2 = observed - 2 * (1 + a), observed - 4 * (1 + a)
    if t <= 4 or c2 <= 4:
        return 1 / (1 / large + (1 + increase) / observed)  # as Barnard and Rubin combine them
    series = c1 / ((1 + a) ** 2 * c2) + 8 * c1 / ((1 + a) * c2**2) + 4 / ((1 + a) * c2)
    series += 4 / (c2 * c1) + 16 * c1 / c2**3 + 8 / c2**2
    return 4 + 1 / (1 / c2 + a**2 * series / (t - 4))
