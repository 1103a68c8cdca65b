"""Restricted maximum likelihood by Newton's method, with exact derivatives (Wolfinger et al. 1994)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixedmi.analysis.mmrm.covariance import Covariance, Structure
from mixedmi.analysis.mmrm.patterns import NotFitted, Patterns
from mixedmi.imputation.models.newton import Evaluation, maximise

_SINGULAR = 1e-9
_NO_VARIANCE = 1e-15  # relative to the mean over all visits
_NO_INFORMATION = 1e-7


class Likelihood:
    """The restricted likelihood at one covariance, and the generalised least-squares fit that goes with it.

    In subscripts, g is a pattern, j a visit, and c and d are columns of the design.
    """

    def __init__(self, data: Patterns, covariance: Covariance) -> None:
        self.data, self.covariance = data, covariance
        padded = np.where(data.together, covariance.matrix, np.eye(len(covariance.matrix)))
        self.precision = np.linalg.inv(padded) * data.together  # (patterns, visits, visits)
        self.weighted = self.precision @ data.by_visit  # (patterns, visits, columns)
        # Filling the null directions gives a generalised inverse when columns are collinear.
        gram = data.quadratic(self.precision) + data.spectrum.null @ data.spectrum.null.T
        self.variance = np.linalg.inv(gram)  # (columns, columns) of the coefficients
        cross = np.einsum("gjc,gjc->c", self.weighted, data.mixed_products)
        self.coefficients = self.variance @ cross
        squares = np.vdot(self.precision, data.response_products) - cross @ self.coefficients
        self.value = -(data.size @ np.linalg.slogdet(padded)[1] + np.linalg.slogdet(gram)[1] + squares) / 2

    @cached_property
    def gram_slopes(self) -> np.ndarray:
        """(parameters, columns, columns) minus the derivative of the weighted X'X."""
        first, columns = self.covariance.first, len(self.variance)
        by_column = np.ascontiguousarray(self.weighted.transpose(2, 1, 0))
        slopes = np.empty((columns, len(first), columns))
        for column in range(columns):
            products = self.weighted * self.data.design_products[:, None, column]
            by_visits = by_column[column] @ products.reshape(len(products), -1)
            slopes[column] = first.reshape(len(first), -1) @ by_visits.reshape(-1, columns)
        return slopes.transpose(1, 0, 2)

    @cached_property
    def derivatives(self) -> "Derivatives":
        data, precision, first = self.data, self.precision, self.covariance.first
        fitted = data.by_visit * self.coefficients
        residual_by_design = data.mixed_products - fitted @ data.design_products
        squares = data.response_products - fitted @ data.mixed_products.transpose(0, 2, 1)
        squares = precision @ (squares - residual_by_design @ fitted.T) @ precision
        leverage = self.weighted @ (self.variance * data.design_products) @ self.weighted.transpose(0, 2, 1)
        baseline = data.size[:, None, None] * precision
        by_entry = (squares + leverage - baseline).sum(axis=0) / 2

        relative = self.variance @ self.gram_slopes
        overlap = np.tensordot(relative, relative, ((1, 2), (2, 1))) / 2
        pulls = self.weighted.transpose(2, 1, 0) @ (precision @ residual_by_design).transpose(2, 0, 1)
        shifts = np.tensordot(first, pulls, ((1, 2), (1, 2)))
        unrestricted = self._traces(baseline / 2)
        observed = (
            self._traces(squares + leverage) - unrestricted - overlap - shifts @ self.variance @ shifts.T
        )
        if self.covariance.second is not None:
            observed -= np.tensordot(self.covariance.second, by_entry, 2)
        expected = unrestricted - self._traces(leverage) + overlap
        return Derivatives(np.tensordot(first, by_entry, 2), observed, expected, unrestricted)

    def _traces(self, matrices: np.ndarray) -> np.ndarray:
        """(parameters, parameters) the sum over patterns of trace(matrix, slope, precision, other slope)."""
        first = self.covariance.first.reshape(len(self.covariance.first), -1)
        paired = np.tensordot(matrices, self.precision, (0, 0)).transpose(0, 2, 1, 3)
        return first @ paired.reshape(first.shape[1], -1) @ first.T


@dataclass(frozen=True, eq=False)
class Derivatives:
    gradient: np.ndarray  # (parameters,)
    observed: np.ndarray  # (parameters, parameters) information
    expected: np.ndarray
    unrestricted: np.ndarray  # the expected information if the means were known

    def is_definite(self, information: np.ndarray) -> bool:
        """Whether it says something about every parameter, next to what the data could say at most."""
        try:
            np.linalg.cholesky(information - _NO_INFORMATION * self.unrestricted)
        except np.linalg.LinAlgError:
            return False
        return True


def fit(data: Patterns, structure: Structure) -> Likelihood:
    """The likelihood at its maximum. Raises NotFitted if there is none that the data determine."""
    visits, failure = len(data.by_visit), NotFitted(f"it does not converge with {structure.name} covariance")

    def evaluate(points: np.ndarray) -> Evaluation:
        covariance = structure.build(points[0], visits)
        smallest = _smallest_eigenvalue(covariance.matrix)
        if not smallest > 0:
            return np.array([np.nan]), np.full(points.shape, np.nan), np.eye(points.size)[None]
        if smallest < _SINGULAR or np.diag(covariance.matrix).min() < _NO_VARIANCE:
            raise failure
        likelihood = Likelihood(data, covariance)
        slopes = likelihood.derivatives
        # Where the likelihood is not concave, Fisher scoring still climbs.
        information = next(filter(slopes.is_definite, (slopes.observed, slopes.expected)), None)
        if information is None:
            raise failure
        return np.array([likelihood.value]), slopes.gradient[None], information[None]

    try:
        optimum = maximise(evaluate, structure.start(data.rough_covariance())[None], tolerance=1e-9)
    except np.linalg.LinAlgError:
        raise failure from None
    if not optimum.converged[0]:
        raise failure
    best = Likelihood(data, structure.build(optimum.point[0], visits))
    if not best.derivatives.is_definite(best.derivatives.observed):
        raise failure
    return best


def _smallest_eigenvalue(matrix: np.ndarray) -> float:
    """Of the correlation matrix; NaN if there is none."""
    variances = np.diag(matrix)
    if not (np.isfinite(matrix).all() and variances.min() > 0):
        return np.nan
    return np.linalg.eigvalsh(matrix / np.sqrt(np.outer(variances, variances)))[0]
