"""Estimates, variances and degrees of freedom for combinations of an MMRM's coefficients."""

import numpy as np

from mixedmi.analysis.arrays import ratio
from mixedmi.analysis.mmrm.likelihood import Likelihood


def infer(fitted: Likelihood, combinations: np.ndarray, kenward_roger: bool) -> np.ndarray:
    """(3, rows) estimates, variances and df of (rows, columns) combinations; NaN if not estimable.

    For a single combination, Kenward and Roger's degrees of freedom are Satterthwaite's.
    """
    data, uncertainty = fitted.data, np.linalg.inv(fitted.derivatives.observed)
    own = combinations @ data.to_original
    weights = own @ fitted.variance
    variance = (weights * own).sum(axis=1)
    slopes = ((weights @ fitted.gram_slopes) * weights).sum(axis=2)
    df = ratio(2 * variance**2, (slopes * (uncertainty @ slopes)).sum(axis=0))
    if kenward_roger:
        variance = variance + 2 * ((weights @ _adjustment(fitted, uncertainty)) * weights).sum(axis=1)
    estimate = combinations @ (data.least_squares + data.scale * (data.to_original @ fitted.coefficients))
    variance = np.where(variance > 0, data.scale**2 * variance, np.nan)
    return np.where(data.spectrum.can_estimate(combinations), [estimate, variance, df], np.nan)


def _adjustment(fitted: Likelihood, uncertainty: np.ndarray) -> np.ndarray:
    """(columns, columns) the sum of W(Q - P Phi P - R/4) of Kenward and Roger (1997); W is `uncertainty`."""
    first, second = fitted.covariance.first, fitted.covariance.second
    pairs = np.tensordot(first, np.tensordot(uncertainty, first, 1), (0, 0))
    inner = np.tensordot(fitted.precision, pairs, ((1, 2), (1, 2)))
    if second is not None:
        inner -= np.tensordot(uncertainty, second, 2) / 4
    slopes = fitted.gram_slopes
    crossed = (slopes @ fitted.variance @ np.tensordot(uncertainty, slopes, 1)).sum(axis=0)
    return fitted.data.quadratic(fitted.precision @ inner @ fitted.precision) - crossed
