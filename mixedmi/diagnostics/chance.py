"""How the diagnostics allow for chance when they make several tests."""

import numpy as np

LEVEL = 0.05


def holm(p_values: np.ndarray) -> np.ndarray:
    """P-values adjusted by Holm's method for the tests that were made; NaN is a test that was not."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted
