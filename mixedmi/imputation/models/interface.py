"""What every conditional model offers once its parameters are drawn."""

from typing import Protocol

import numpy as np


class Sampler(Protocol):
    """A model with one set of parameters for each imputation."""

    @property
    def slopes(self) -> np.ndarray:
        """(terms, equations, imputations) on the standardised predictors."""

    def draw(self, linear: np.ndarray, rng: np.random.Generator, /) -> np.ndarray:
        """(rows, imputations) values, from the slopes' contribution (equations, rows, imputations)."""
