"""Re-centring of drawn parameters, so that a curved link does not bias the average prediction.

With few events, normal draws on a log or logit scale predict far too many. So the drawn slopes are kept,
and the intercepts are set to make the average prediction over the fitted rows equal a draw of its own:
gamma for a rate and beta for a share, with the fitted average as its mean and the delta-method variance.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from mixedmi.imputation.models.fit import Fit, column_totals, multiply, predict_each, sigmoid

MAX_ROWS = 1000  # an even sample of this many rows fixes the intercepts well enough
SMALLEST = 1e-7
LARGEST_STEP = 8.0
REACH = 20.0  # a linear predictor this far from zero gives a probability beyond any that is asked for

Curve = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def thinned(design: np.ndarray) -> np.ndarray:
    return design[:, :: -(-design.shape[1] // MAX_ROWS)]


def rate_shift(fitted: Fit, design: np.ndarray, weights: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """(imputations,) what to add to each drawn log rate; `weights` are shares of the fitted events."""
    columns, serving = design.shape[2], fitted.serving(len(deviations))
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


def drawn_share(fitted: Fit, share: np.ndarray, gradient: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """`drawn_shares` for the second of two categories."""
    shares, gradients = np.stack([1 - share, share], axis=1), np.stack([-gradient, gradient], axis=1)
    return drawn_shares(fitted, shares, gradients, deviations)[:, 1]


def sharpening(fitted: Fit, design: np.ndarray, imputations: int) -> np.ndarray:
    """(imputations, 1) the factor by which drawn logistic slopes must grow to keep their fitted strength.

    Averaging a logistic curve over normal noise of variance v flattens it by about sqrt(1 + pi v / 8).
    """
    terms = design.shape[2] - 1
    if not terms:
        return np.ones((imputations, 1))
    centred = design[0, :, 1:] - design[0, :, 1:].mean(axis=0)
    covariance = fitted.covariance[:, fitted.slopes, fitted.slopes]
    equations = covariance.shape[1] // terms
    spread = np.kron(centred.T @ centred / len(centred), np.eye(equations)) / equations
    noise = (covariance * spread).sum(axis=(1, 2))
    return np.sqrt(1 + np.pi * noise / 8)[fitted.serving(imputations), None]


def logistic_curve(linear: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Probabilities from log odds, and their derivatives."""
    probability = sigmoid(linear)
    return probability, probability * (1 - probability)


def intercept_for(
    share: np.ndarray, linear: np.ndarray, start: np.ndarray, curve: Curve = logistic_curve
) -> np.ndarray:
    """(imputations,) intercepts at which `curve(intercept + linear)` averages `share` over the rows."""
    wanted = special.logit(share)
    low, high = -REACH - linear.max(axis=1), REACH - linear.min(axis=1)
    intercept = np.clip(start, low, high)
    for _ in range(60):
        probability, density = curve(intercept[:, None] + linear)
        mean = np.clip(probability.mean(axis=1), 1e-15, 1 - 1e-15)
        excess = special.logit(mean) - wanted
        slope = density.mean(axis=1) / (mean * (1 - mean))
        low, high = np.where(excess < 0, intercept, low), np.where(excess > 0, intercept, high)
        proposed = intercept - np.clip(excess / np.maximum(slope, 1e-12), -LARGEST_STEP, LARGEST_STEP)
        intercept = np.where((low <= proposed) & (proposed <= high), proposed, (low + high) / 2)
        if np.abs(excess).max() < 1e-2:
            break
    return intercept
