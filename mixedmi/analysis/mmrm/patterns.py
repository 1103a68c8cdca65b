"""Repeated measures reduced to cross-products within each pattern of observed visits.

Every column of the design is a subject's value times a visit's value, such as arm times "is week 4". The
cross-products of the subjects' values are then all that the likelihood needs, whatever their number.
"""

from dataclasses import dataclass, replace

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
    seen: np.ndarray  # (patterns, visits) whether each visit is observed
    projection: np.ndarray  # (patterns, visits, visits) onto what is observed
    size: np.ndarray  # (patterns,)
    design_products: np.ndarray  # (patterns, columns, columns)
    mixed_products: np.ndarray  # (patterns, visits, columns)
    response_products: np.ndarray  # (patterns, visits, visits)
    spectrum: Spectrum  # of the whole design
    least_squares: np.ndarray  # (columns,) the coefficients taken out of the response
    scale: float  # what the residuals were divided by
    crossed: int  # how many subject values, the first, have a column for each visit
    to_original: np.ndarray  # (columns, columns) from these columns' coefficients to those of the design
    null: np.ndarray  # (columns, any) orthonormal directions in which the coefficients are not determined

    @classmethod
    def of(
        cls, response: np.ndarray, by_subject: np.ndarray, by_visit: np.ndarray, crossed: int = 0
    ) -> "Patterns":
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
        projection, unchanged = seen[:, :, None] * np.eye(len(by_visit)), np.eye(len(coefficients))
        sums = design, products(residuals, by_subject), products(residuals, residuals)
        return cls(
            by_visit,
            seen,
            projection,
            size,
            *sums,
            spectrum,
            coefficients,
            scale,
            crossed,
            unchanged,
            spectrum.null,
        )

    def residual_products(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mixed and the response products, once these coefficients are taken out of the response."""
        fitted = self.by_visit * coefficients
        mixed = self.mixed_products - fitted @ self.design_products
        return mixed, self.response_products - fitted @ self.mixed_products.transpose(
            0, 2, 1
        ) - mixed @ fitted.T

    def whitened(self, factor: np.ndarray, coefficients: np.ndarray) -> "Patterns":
        """The data less a fit, in coordinates where the covariance `factor @ factor.T` is the identity."""
        visits, inverse = len(factor), np.linalg.inv(factor)
        observed_first = np.argsort(~self.seen, axis=1, kind="stable")
        basis = np.linalg.qr(factor[observed_first].transpose(0, 2, 1))[0]
        basis *= np.take_along_axis(self.seen, observed_first, axis=1)[:, None]
        projection = basis @ basis.transpose(0, 2, 1)
        change = projection @ inverse * self.seen[:, None]
        mixed, squares = self.residual_products(coefficients)
        # The coefficients change with the visits, so that the design stays as well conditioned as it was.
        to_original = np.diag(1 / np.linalg.norm(inverse @ self.by_visit, axis=0))
        to_original[: self.crossed * visits, : self.crossed * visits] = np.kron(np.eye(self.crossed), factor)
        return replace(
            self,
            by_visit=inverse @ self.by_visit @ to_original,
            projection=projection,
            mixed_products=change @ mixed,
            response_products=change @ squares @ change.transpose(0, 2, 1),
            least_squares=self.least_squares + self.scale * coefficients,
            to_original=to_original,
            null=np.linalg.qr(np.linalg.solve(to_original, self.null[:, ~self.spectrum.kept]))[0],
        )

    def quadratic(self, weights: np.ndarray) -> np.ndarray:
        """(columns, columns) the sum over subjects of X'WX, for (patterns, visits, visits) weights W."""
        return np.einsum("gcd,gcd->cd", self.by_visit.T @ weights @ self.by_visit, self.design_products)

    def rough_covariance(self) -> np.ndarray:
        """(visits, visits) the residuals' pairwise covariances, shrunk until positive definite."""
        pairs = (self.seen.T * self.size) @ self.seen
        matrix = self.response_products.sum(axis=0) / np.maximum(pairs, 1)
        variances = np.maximum(np.diag(matrix), 1e-16)
        scale = np.sqrt(np.outer(variances, variances))
        correlation = matrix / scale
        np.fill_diagonal(correlation, 1)
        smallest = np.linalg.eigvalsh(correlation)[0]
        ridge = 0 if smallest > 0.01 else 0.05 - 2 * min(smallest, 0)
        return scale * (correlation + ridge * np.eye(len(scale))) / (1 + ridge)
