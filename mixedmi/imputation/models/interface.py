"""What every conditional model offers once its parameters are drawn."""

from typing import Protocol, Self

import numpy as np


class Sampler(Protocol):
    """A model with one set of parameters for each imputation.

    Its methods take `linear`, the slopes' contribution (equations, rows, imputations).
    """

    @property
    def slopes(self) -> np.ndarray:
        """(terms, equations, imputations) on the standardised predictors."""


class ValueSampler(Sampler, Protocol):
    """The model of a value at a visit. Categories are numbered from 0."""

    def draw(self, linear: np.ndarray, rng: np.random.Generator, /) -> np.ndarray:
        """(rows, imputations) random values."""

    def at(self, linear: np.ndarray, quantiles: np.ndarray, /) -> np.ndarray:
        """(rows, imputations) the values at these quantiles of each row's distribution."""

    def quantiles_of(self, linear: np.ndarray, values: np.ndarray, rng: np.random.Generator, /) -> np.ndarray:
        """(rows, imputations) quantiles at which `at` gives these values."""

    def moved(self, step: np.ndarray, /) -> Self:
        """With `step` (parameters, imputations) added, in the order of the fit's parameters."""
