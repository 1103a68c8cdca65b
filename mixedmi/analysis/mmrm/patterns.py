"""Repeated measures reduced to cross-products within each pattern of observed visits.

Every column of the design is a subject's value times a visit's value, such as arm times "is week 4". The
cross-products of the subjects' values are then all that the likelihood needs, whatever their number.
"""

from dataclasses import dataclass

import numpy as np

from mixedmi.analysis.adjustment import Spectrum

_MOST_VISITS = 30
_MOST_PRODUCTS = 20_000_000


class NotFitted(ArithmeticError):
    """The model cannot be fitted; the message says why."""


@dataclass(frozen=True, eq=False)
class Patterns:
    """The response is held as least-squares residuals of unit size, which keeps the sums accurate."""

    by_visit: np.ndarray  # (visits, columns) the visits' values
    together: np.ndarray  # (patterns, visits, visits) whether both visits are observed
    size: np.ndarray  # (patterns,)
    design_products: np.ndarray  # (patterns, columns, columns)
    mixed_products: np.ndarray  # (patterns, visits, columns)
    response_products: np.ndarray  # (patterns, visits, visits)
    spectrum: Spectrum  # of the whole design
    least_squares: np.ndarray  # (columns,) the coefficients taken out of the response
    scale: float  # what the residuals were divided by

    @classmethod
    def of(cls, response: np.ndarray, by_subject: np.ndarray, by_visit: np.ndarray) -> "Patterns":
        """From a (subjects, visits) response with NaN where unobserved, and (subjects, columns) values."""
        if len(by_visit) > _MOST_VISITS:
            raise NotFitted(f"it is limited to {_MOST_VISITS} visits")
        observed = ~np.isnan(response)
        code = observed @ 2 ** np.arange(len(by_visit))
        order = np.argsort(code, kind="stable")
        _, first, size = np.unique(code[order], return_index=True, return_counts=True)
        if len(size) * by_subject.shape[1] ** 2 > _MOST_PRODUCTS:
            raise NotFitted("the covariates have too many categories")
        response, observed, by_subject = np.nan_to_num(response[order]), observed[order], by_subject[order]

        def products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
            return np.array([left[a:b].T @ right[a:b] for a, b in zip(first, first + size, strict=True)])

        seen, design = observed[first], products(by_subject, by_subject)
        spectrum = Spectrum.of((design * ((by_visit.T * seen[:, None]) @ by_visit)).sum(axis=0))
        cross = ((response.T @ by_subject) * by_visit).sum(axis=0)
        coefficients = spectrum.whitener @ (cross @ spectrum.whitener)
        residuals = (response - (by_subject * coefficients) @ by_visit.T) * observed
        scale = float(np.sqrt((residuals**2).sum() / observed.sum()))
        if scale <= 1e-11 * np.abs(response).max():
            raise NotFitted("the values do not vary around the model's means")
        residuals /= scale
        together = seen[:, :, None] & seen[:, None, :]
        mixed, squares = products(residuals, by_subject), products(residuals, residuals)
        return cls(by_visit, together, size, design, mixed, squares, spectrum, coefficients, scale)

    def quadratic(self, weights: np.ndarray) -> np.ndarray:
        """(columns, columns) the sum over subjects of X'WX, for (patterns, visits, visits) weights W."""
        return np.einsum("gcd,gcd->cd", self.by_visit.T @ weights @ self.by_visit, self.design_products)

    def rough_covariance(self) -> np.ndarray:
        """(visits, visits) the residuals' pairwise covariances, shrunk until positive definite."""
        pairs = np.tensordot(self.size, self.together, 1)
        matrix = self.response_products.sum(axis=0) / np.maximum(pairs, 1)
        variances = np.maximum(np.diag(matrix), 1e-16)
        scale = np.sqrt(np.outer(variances, variances))
        correlation = matrix / scale
        np.fill_diagonal(correlation, 1)
        smallest = np.linalg.eigvalsh(correlation)[0]
        ridge = 0 if smallest > 0.01 else 0.05 - 2 * min(smallest, 0)
        return scale * (correlation + ridge * np.eye(len(scale))) / (1 + ridge)
