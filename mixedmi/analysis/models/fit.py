"""Maximum likelihood that goes on where a coefficient is infinite, or is not determined at all.

A ridge far too weak to move any estimate gives every likelihood a maximum. A coefficient that the data leave
open then shows by its huge variance, and the others reach the limits that they would have had without it.
"""

from dataclasses import dataclass, replace

import numpy as np

from mixedmi.imputation.models.newton import Evaluation, Objective, maximise

RIDGE = 1e-8  # for indicators and standardised numbers
_LARGEST_VARIANCE = 400.0
_LARGEST_FINITE = 5.0


@dataclass(frozen=True, eq=False)
class Fit:
    """One model on some data sets. A set whose fit did not converge has NaN for its point."""

    point: np.ndarray  # (sets, coefficients) the design's columns first
    covariance: np.ndarray  # (sets, coefficients, coefficients)
    open: np.ndarray  # (sets, coefficients) those that the data do not determine, or send to infinity
    events: np.ndarray | float = np.inf  # (sets,) or the subjects outside the commonest category
    df: np.ndarray | float = np.inf  # (sets,)
    is_poisson: np.ndarray | bool = False  # (sets,) a negative binomial model found no overdispersion

    @classmethod
    def of(cls, point: np.ndarray, information: np.ndarray, events: np.ndarray | float = np.inf) -> "Fit":
        usable = np.isfinite(information).all(axis=(1, 2)) & np.isfinite(point).all(axis=1)
        values, vectors = np.linalg.eigh(np.where(usable[:, None, None], information, 0))
        covariance = (vectors / (np.maximum(values, 0) + RIDGE)[:, None]) @ vectors.transpose(0, 2, 1)
        is_open = np.einsum("sii->si", covariance) > _LARGEST_VARIANCE
        return cls(np.where(usable[:, None], point, np.nan), covariance, is_open, events)

    @property
    def infinite(self) -> np.ndarray:
        """(sets, coefficients) those that are open because they predict the outcome perfectly."""
        return self.open & (np.abs(self.point) > _LARGEST_FINITE)

    def effects(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The first coefficients and their covariance, NaN where they are open."""
        blank = np.where(self.open[:, :count], np.nan, 0)
        return self.point[:, :count] + blank, self.covariance[:, :count, :count] + blank[:, None] + blank[
            ..., None
        ]

    def with_sandwich(self, scores: np.ndarray) -> "Fit":
        """With the robust covariance, from each subject's (sets, subjects, coefficients) score."""
        influence = scores @ self.covariance
        return replace(self, covariance=influence.transpose(0, 2, 1) @ influence)


def climb(likelihood: Objective, start: np.ndarray, ridge: np.ndarray | float = RIDGE) -> np.ndarray:
    """(sets, coefficients) the maxima, NaN where none was reached."""

    def penalised(point: np.ndarray) -> Evaluation:
        value, gradient, information = likelihood(point)
        pull = ridge * point
        return (
            value - (pull * point).sum(axis=1) / 2,
            gradient - pull,
            information + ridge * np.eye(len(point.T)),
        )

    optimum = maximise(penalised, start, tolerance=1e-10)
    return np.where(optimum.converged[:, None], optimum.point, np.nan)


def with_intercept(design: np.ndarray) -> np.ndarray:
    return np.concatenate([design, np.ones((*design.shape[:-1], 1))], axis=-1)


def predicted(design: np.ndarray, point: np.ndarray) -> np.ndarray:
    """(sets, rows) from a design (sets or 1, rows, columns), which is the shape that every model takes."""
    return point @ design[0].T if len(design) == 1 else (design @ point[..., None])[..., 0]


def totals(design: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(sets, columns) X'w, for (sets, rows) weights."""
    return weights @ design[0] if len(design) == 1 else (weights[:, None] @ design)[:, 0]


def products(design: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(sets, columns, columns) X'WX, for (sets, rows) weights."""
    return (np.ascontiguousarray(design.transpose(0, 2, 1)) * weights[:, None]) @ design
