"""Least squares."""

from dataclasses import replace

import numpy as np

from mixedmi.analysis.arrays import ratio
from mixedmi.analysis.models.fit import Fit, predicted, products, totals, with_intercept


def fit_linear(design: np.ndarray, values: np.ndarray, used: np.ndarray) -> Fit:
    """From (sets, subjects) values."""
    design, response = with_intercept(design), np.where(used, values - values.flat[used.argmax()], 0)
    gram = products(design, used)
    fit = Fit.of(np.zeros(gram.shape[:2]), gram)
    point = (fit.covariance @ totals(design, response)[..., None])[..., 0]
    df = used.sum(axis=1) - np.rint((fit.covariance * gram).sum(axis=(1, 2)))
    squares = ((response - used * predicted(design, point)) ** 2).sum(axis=1)
    squares[squares < 1e-12 * (response**2).sum(axis=1)] = 0  # an exact fit, but for rounding
    return replace(fit, point=point, covariance=fit.covariance * ratio(squares, df)[:, None, None], df=df)
