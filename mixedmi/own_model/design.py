"""A design matrix, built from values alone, so that no library gets a name to read as a formula."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from mixedmi.analysis.adjustment import Spectrum
from mixedmi.messages import InputError
from mixedmi.own_model.responses import Rows
from mixedmi.own_model.variables import Variable

MAX_COLUMNS = 300
_TOLERANCE = 1e-9

Term = tuple[Variable, ...]
"""One variable, or those of an interaction."""


def column_names(terms: Sequence[Term]) -> list[str]:
    """A category is compared with the first, as in "SEX: Male v Female"."""
    count = sum(math.prod(len(_names(variable)) for variable in term) for term in terms)
    if count > MAX_COLUMNS:
        raise InputError(
            f"This model has {count:,} coefficients, and the limit is {MAX_COLUMNS}. "
            "Remove a term or an interaction that has many categories."
        )
    return [" × ".join(parts) for term in terms for parts in product(*map(_names, term))]


def _names(variable: Variable) -> list[str]:
    if not variable.levels:
        return [variable.name]
    return [f"{variable.name}: {level} v {variable.levels[0]}" for level in variable.levels[1:]]


def design_matrix(terms: Sequence[Term], number: int, rows: Rows) -> np.ndarray:
    """(rows, columns) for one data set, in the order of `column_names`."""

    def columns(variable: Variable) -> list[np.ndarray]:
        values = variable.at(number, rows.subject, rows.visit)
        return [values == level for level in range(1, len(variable.levels))] if variable.levels else [values]

    found = [np.prod(parts, axis=0) for term in terms for parts in product(*map(columns, term))]
    return np.array(found, dtype=float).reshape(len(found), len(rows.y)).T


@dataclass(frozen=True, eq=False)
class Standardised:
    """Independent columns with mean 0 and variance 1, on which the libraries' optimisers do best."""

    x: np.ndarray  # (rows, kept columns)
    back: np.ndarray  # (1 + columns, 1 + kept columns) turns their coefficients into the design's own
    aliased: np.ndarray  # (1 + columns,) coefficients that the rows do not determine; the intercept is first

    @classmethod
    def of(cls, design: np.ndarray, stratum: np.ndarray | None = None) -> "Standardised":
        """With strata, a column must vary within them."""
        mean, spread = design.mean(axis=0), np.where(np.ptp(design, axis=0) > 0, design.std(axis=0), np.inf)
        x = within = (design - mean) / spread
        if stratum is not None:
            totals = np.zeros((stratum.max() + 1, x.shape[1]))
            np.add.at(totals, stratum, x)
            within = x - totals[stratum] / np.bincount(stratum)[stratum, None]
        gram = within.T @ within / len(x)
        kept = _independent(gram)
        back = np.zeros((1 + x.shape[1], 1 + len(kept)))
        back[0] = [1, *(-mean / spread)[kept]]
        back[1 + kept, 1 + np.arange(len(kept))] = 1 / spread[kept]
        aliased = ~np.isin(np.arange(x.shape[1]), kept) | Spectrum.of(gram).redundant
        return cls(x[:, kept], back, np.append((aliased & (mean != 0)).any(), aliased))


def _independent(gram: np.ndarray) -> np.ndarray:
    """The columns that do not follow from those before them."""
    left, kept = gram.copy(), []
    for column in range(len(gram)):
        if left[column, column] > _TOLERANCE:
            kept.append(column)
            left -= np.outer(left[column], left[column]) / left[column, column]
    return np.array(kept, dtype=int)
