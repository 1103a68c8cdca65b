"""The restricted likelihood, with exact derivatives in the covariance (Wolfinger et al. 1994)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixedmi.analysis.mmrm.covariance import Covariance
from mixedmi.analysis.mmrm.patterns import NotFitted, Patterns

_NO_INFORMATION = 1e-7


class Likelihood:
    """The restricted likelihood at one covariance, and the generalised least-squares fit that goes with it.

    In subscripts, g is a pattern, j a visit, and c and d are columns of the design.
    """

    def __init__(self, data: Patterns, covariance: Covariance) -> None:
        self.data, self.covariance = data, covariance
        matrix, onto = covariance.matrix, data.projection
        padded = onto @ matrix @ onto + (np.eye(len(matrix)) - onto)
        self.precision = onto @ np.linalg.inv(padded) @ onto  # (patterns, visits, visits)
        self.weighted = self.precision @ data.by_visit  # (patterns, visits, columns)
        # Filling the null directions gives a generalised inverse when columns are collinear.
        gram = data.quadratic(self.precision) + data.null @ data.null.T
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
        residual_by_design, squares = data.residual_products(self.coefficients)
        squares = precision @ squares @ precision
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

    def for_climbing(self) -> np.ndarray:
        """The observed information or, where the likelihood is not concave, the expected one."""
        for information in (self.observed, self.expected):
            if self.is_definite(information):
                return information
        raise NotFitted("the data do not determine the covariance")
