"""Re-centring of drawn parameters, so that a curved link does not bias the average prediction.

Normal draws on a logit scale make a rare category far too common. So the drawn slopes are kept,
and the intercepts are set to make the average prediction over the fitted rows equal a draw of its own:
a beta variable with the fitted average as its mean and the delta-method variance.
"""

import numpy as np
from scipy import special

from mixedmi.imputation.models.fit import Fit, multiply, sigmoid

MAX_ROWS = 1000  # an even sample of this many rows fixes the intercepts well enough
SMALLEST = 1e-7
LARGEST_STEP = 8.0
REACH = 20.0  # a linear predictor this far from zero gives a probability beyond any that is asked for


def thinned(design: np.ndarray) -> np.ndarray:
    return design[:, :: -(-design.shape[1] // MAX_ROWS)]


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


def intercept_for(share: np.ndarray, linear: np.ndarray, start: np.ndarray) -> np.ndarray:
    """(imputations,) intercepts at which the chances from `intercept + linear` average `share`."""
    wanted = special.logit(share)
    low, high = -REACH - linear.max(axis=1), REACH - linear.min(axis=1)
    intercept = np.clip(start, low, high)
    for _ in range(60):
        probability, density = logistic_curve(intercept[:, None] + linear)
        mean = np.clip(probability.mean(axis=1), 1e-15, 1 - 1e-15)
        excess = special.logit(mean) - wanted
        slope = density.mean(axis=1) / (mean * (1 - mean))
        low, high = np.where(excess < 0, intercept, low), np.where(excess > 0, intercept, high)
        proposed = intercept - np.clip(excess / np.maximum(slope, 1e-12), -LARGEST_STEP, LARGEST_STEP)
        intercept = np.where((low <= proposed) & (proposed <= high), proposed, (low + high) / 2)
        if np.abs(excess).max() < 1e-2:
            break
    return intercept
