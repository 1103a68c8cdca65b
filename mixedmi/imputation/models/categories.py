"""What the models of categories share: going between categories and quantiles."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np


class Categorical(ABC):
    @abstractmethod
    def cumulative(self, linear: np.ndarray) -> np.ndarray:
        """(categories - 1, rows, imputations) the chance of each category or an earlier one."""

    def at(self, linear: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        return (quantiles > self.cumulative(linear)).sum(axis=0)

    def quantiles_of(self, linear: np.ndarray, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        limits = np.pad(self.cumulative(linear), [(1, 1), (0, 0), (0, 0)], constant_values=(0, 1))
        low, high = np.take_along_axis(limits, np.stack([values, values + 1]), axis=0)
        return high - (high - low) * rng.random(values.shape)


@dataclass(frozen=True, eq=False)
class OnlyCategory(Categorical):
    slopes: np.ndarray  # (0, 1, imputations)

    @property
    def cuts(self) -> np.ndarray:
        return self.slopes[:, 0]

    intercepts = cuts

    def cumulative(self, linear: np.ndarray) -> np.ndarray:
        return linear[:0]

    def draw(self, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.zeros(linear.shape[1:], dtype=int)

    def moved(self, step: np.ndarray) -> Self:
        return self
