"""Linear regression, for a continuous outcome."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from mixedmi.imputation.models.fit import Fit, column_totals, multiply

EDGE = 1e-15


@dataclass(frozen=True, eq=False)
class LinearFit(Fit):
    variance: np.ndarray  # (fits,) of the residuals
    df: int


@dataclass(frozen=True, eq=False)
class Linear:
    slopes: np.ndarray  # (terms, 1, imputations)
    intercept: np.ndarray  # (imputations,)
    sd: np.ndarray  # (imputations,)

    def draw(self, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(rows, imputations) values, from the slopes' contribution (1, rows, imputations)."""
        return self.intercept + linear[0] + self.sd * rng.standard_normal(linear.shape[1:])

    def at(self, linear: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        return self.intercept + linear[0] + self.sd * special.ndtri(np.clip(quantiles, EDGE, 1 - EDGE))

    def quantiles_of(self, linear: np.ndarray, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return special.ndtr((values - self.intercept - linear[0]) / self.sd)

    def moved(self, step: np.ndarray) -> Self:
        return replace(self, slopes=self.slopes + step[1:, None], intercept=self.intercept + step[0])


def fit(design: np.ndarray, response: np.ndarray) -> LinearFit:
    """Least squares; `response` is (fits, rows)."""
    inverse = np.linalg.inv(design.transpose(0, 2, 1) @ design)
    estimate = multiply(inverse, column_totals(design, response))
    df = design.shape[1] - design.shape[2]
    squares = ((response - multiply(design, estimate)) ** 2).sum(axis=1)
    variance = np.maximum(squares / df, 1e-200)  # an exact fit must leave the covariance positive definite
    return LinearFit(estimate, inverse * variance[:, None, None], slice(1, None), variance, df)


def scores(intercepts: np.ndarray, linear: np.ndarray, response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's gradient in the intercept and in `linear`, both (..., 1), at unit variance: its residual."""
    each = response[..., None] - intercepts - linear
    return each, each


def sample(
    fitted: LinearFit,
    imputations: int,
    rng: np.random.Generator,
    df: int | None = None,
    variance_ratio: np.ndarray | float = 1.0,
) -> Linear:
    """Draw the variance from a scaled inverse chi-square on `df`, and the coefficients given it."""
    serving, df = fitted.serving(imputations), df or fitted.df
    inflation = np.sqrt(variance_ratio * df / rng.chisquare(df, imputations))
    drawn = fitted.estimate[serving] + inflation[:, None] * fitted.deviations(imputations, rng)
    return Linear(drawn.T[1:, None], drawn[:, 0], inflation * np.sqrt(fitted.variance[serving]))
