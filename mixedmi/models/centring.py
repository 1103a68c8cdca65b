"""Re-centring of drawn parameters, so that a curved link does not bias the average prediction.

With few events, normal draws on a log or logit scale predict far too many. So the drawn slopes are kept,
and the intercepts are set to make the average prediction over the fitted rows equal a draw of its own:
gamma for a rate and beta for a share, with the fitted average as its mean and the delta-method variance.
"""

import numpy as np
from scipy import special

from mixedmi.models.fit import Fit, column_totals, multiply, predict_each, sigmoid

MAX_ROWS = 1000  # an even sample of this many rows fixes the intercepts well enough
SMALLEST = 1e-7
LARGEST_STEP = 8.0


def thinned(design: np.ndarray) -> np.ndarray:
    return design[:, :: -(-design.shape[1] // MAX_ROWS)]


def rate_shift(fitted: Fit, design: np.ndarray, exposure: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """(imputations,) what to add to each drawn log rate; `deviations` is (imputations, columns)."""
    columns, serving = design.shape[2], fitted.serving(len(deviations))
    weights = exposure * np.exp(multiply(design, fitted.estimate[:, :columns]))
    weights /= weights.sum(axis=1, keepdims=True)
    mean_row = column_totals(design, weights)
    variance = (mean_row * multiply(fitted.covariance[:, :columns, :columns], mean_row)).sum(axis=1)[serving]
    quantile = special.ndtr((mean_row[serving] * deviations).sum(axis=1) / np.sqrt(variance))
    wanted = np.maximum(variance * special.gammaincinv(1 / variance, quantile), SMALLEST)
    drawn = (weights[serving] * np.exp(predict_each(design, deviations))).sum(axis=1)
    return np.log(wanted / drawn)


def drawn_shares(fitted: Fit, shares: np.ndarray, gradient: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """(imputations, categories) shares that follow the deviations but keep their fitted means.

    `shares` is (fits, categories), and `gradient` (fits, categories, parameters) is their derivative.
    """
    serving = fitted.serving(len(deviations))
    variance = np.maximum(((gradient @ fitted.covariance) * gradient).sum(axis=2), 1e-300)[serving]
    quantile = special.ndtr(multiply(gradient[serving], deviations) / np.sqrt(variance))
    mean = np.clip(shares[serving], SMALLEST, 1 - SMALLEST)
    size = np.clip(mean * (1 - mean) / variance - 1, 1, 1e9)
    drawn = np.maximum(special.betaincinv(mean * size, (1 - mean) * size, quantile), SMALLEST)
    return drawn / drawn.sum(axis=1, keepdims=True)


def intercept_for(share: np.ndarray, linear: np.ndarray, start: np.ndarray) -> np.ndarray:
    """(imputations,) intercepts at which the mean of sigmoid(intercept + linear) over the rows is `share`."""
    wanted = special.logit(share)
    low, high = wanted - linear.max(axis=1), wanted - linear.min(axis=1)
    intercept = np.clip(start, low, high)
    for _ in range(60):
        probability = sigmoid(intercept[:, None] + linear)
        mean = np.clip(probability.mean(axis=1), 1e-15, 1 - 1e-15)
        excess = special.logit(mean) - wanted
        slope = (probability * (1 - probability)).mean(axis=1) / (mean * (1 - mean))
        low, high = np.where(excess < 0, intercept, low), np.where(excess > 0, intercept, high)
        proposed = intercept - np.clip(excess / np.maximum(slope, 1e-12), -LARGEST_STEP, LARGEST_STEP)
        intercept = np.where((low <= proposed) & (proposed <= high), proposed, (low + high) / 2)
        if np.abs(excess).max() < 1e-2:
            break
    return intercept
