"""A linear model whose noise is not normal: each draw takes the residual of a subject with a like prediction.

Unlike matching, it can go beyond the values seen, as it must where the dropouts are the extreme subjects.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mixedmi.imputation.models.linear import Linear, LinearFit

FEWEST_DONORS = 20
EDGE_ROWS = 4  # on either side
LOGIT_SD = 1.7  # the shift of every quantile's log odds that moves a normal mean by about one SD


@dataclass(frozen=True, eq=False)
class Donors:
    """The fitted rows in groups of like prediction, each in order of residual."""

    edges: np.ndarray  # (groups - 1, terms) predictors that lie between one group and the next
    firsts: np.ndarray  # (groups + 1,)
    residuals: np.ndarray  # (rows,)
    pinned: np.ndarray  # (rows,) a value that lies on a bound, and is given as it is; else NaN

    @classmethod
    def of(
        cls, fitted: LinearFit, design: np.ndarray, values: np.ndarray, bounds: tuple[float, float]
    ) -> "Donors":
        """`design` is (rows, 1 + terms)."""
        predicted = design @ fitted.estimate[0]
        by_prediction = np.argsort(predicted, kind="stable")
        firsts = _groups(predicted[by_prediction] / np.sqrt(fitted.variance[0]))
        edges = design[by_prediction[firsts[1:-1, None] + np.arange(-EDGE_ROWS, EDGE_ROWS)], 1:].mean(axis=1)
        group, residuals = np.repeat(np.arange(len(firsts) - 1), np.diff(firsts)), values - predicted
        order = by_prediction[np.lexsort((residuals[by_prediction], group))]
        pinned = np.where((values <= bounds[0]) | (values >= bounds[1]), values, np.nan)
        widening = np.sqrt(1 + design.shape[1] / fitted.df)  # fitted residuals are smaller than new ones
        return cls(edges, firsts, widening * residuals[order], pinned[order])


def _groups(predicted: np.ndarray) -> np.ndarray:
    """Where each group starts among increasing predictions, and where the last ends. Equals stay together."""
    rows = len(predicted)
    size, steps = max(FEWEST_DONORS, int(2 * np.sqrt(rows))), 1 + np.flatnonzero(np.diff(predicted) > 1e-9)
    wanted = np.linspace(0, rows, rows // size + 1)[1:-1]
    starts = np.unique(np.append(steps, rows)[np.searchsorted(steps, wanted)])
    large_enough = (np.diff(starts, prepend=0) >= size / 2) & (rows - starts >= size / 2)
    return np.concatenate([[0], starts[large_enough], [rows]])


@dataclass(frozen=True, eq=False)
class LocalResiduals(Linear):
    donors: Donors
    spread: np.ndarray  # (imputations,) the drawn SD against the fitted one
    tilts: np.ndarray  # (groups, imputations) in log odds: the uncertainty of each group's residuals

    def at(self, linear: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        """The groups' edges move with the drawn slopes, so that a row stays with its like."""
        donors, group = self.donors, np.zeros(quantiles.shape, dtype=int)
        for edge in donors.edges @ self.slopes[:, 0]:
            group += linear[0] > edge
        tilted = special.expit(special.logit(quantiles) + np.take_along_axis(self.tilts, group, axis=0))
        donor = donors.firsts[group] + (np.minimum(tilted, 1 - 1e-12) * np.diff(donors.firsts)[group]).astype(
            int
        )
        free = self.intercept + linear[0] + self.spread * donors.residuals[donor]
        return np.where(np.isnan(donors.pinned[donor]), free, donors.pinned[donor])

    def draw(self, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.at(linear, rng.random(linear.shape[1:]))


def sample(fitted: LinearFit, donors: Donors, drawn: Linear, rng: np.random.Generator) -> LocalResiduals:
    sizes = np.diff(donors.firsts)
    tilts = LOGIT_SD * rng.standard_normal((len(sizes), len(drawn.sd))) / np.sqrt(sizes)[:, None]
    tilts -= sizes @ tilts / sizes.sum()  # the intercept already carries their common part
    spread = drawn.sd / np.sqrt(fitted.variance[0])
    return LocalResiduals(drawn.slopes, drawn.intercept, drawn.sd, donors, spread, tilts)
