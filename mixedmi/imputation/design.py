"""From terms to a standardised design matrix of full rank, and back to predictions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.history import Term
from mixedmi.imputation.state import State

CONSTANT = 1e-11  # a standard deviation below this share of the mean is rounding error
COLLINEAR = 1e-8  # the share of a predictor's variance that the earlier ones must leave unexplained
SMALLEST_SCALE = 0.5  # for indicators, scores and counts: a rare one would otherwise escape its prior
MANY_LEVELS = 10
MANY_LEVELS_SCALE = 3.0  # for such a covariate, as of sites: the narrower prior makes it a random effect
CACHED_DRAWS = 40_000  # rows times imputations predicted at once, to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Predictors:
    terms: tuple[Term, ...]
    centre: np.ndarray  # (terms,)
    scale: np.ndarray  # (terms,)
    dropped: tuple[str, ...]  # each with its reason

    def linear(self, state: State, rows: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """(equations, rows, imputations) from standardised slopes (terms, equations, imputations)."""
        parts = np.array_split(rows, 1 + len(rows) * state.imputations // CACHED_DRAWS)
        unscaled = slopes / self.scale[:, None, None]
        return np.concatenate([self._linear(state, part, unscaled) for part in parts], axis=1)

    def _linear(self, state: State, rows: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        shared = np.empty((len(rows), len(self.terms)))
        linear = np.zeros((slopes.shape[1], len(rows), slopes.shape[2]))
        for position, term in enumerate(self.terms):
            values = term.read(state, rows)
            if values.shape[1] == 1:
                shared[:, position] = values[:, 0]
            else:
                shared[:, position] = 0
                linear += values * slopes[position, :, None]
        linear += (shared - self.centre) @ slopes.transpose(1, 0, 2)
        return linear

    def design(self, state: State, rows: np.ndarray) -> np.ndarray:
        """(imputations, rows, 1 + terms) for any rows."""
        values = _stack([term.read(state, rows) for term in self.terms], len(rows), state.imputations)
        values[:, 1:] = (values[:, 1:] - self.centre[:, None]) / self.scale[:, None]
        return values.transpose(0, 2, 1)


def build_design(
    state: State, terms: Sequence[Term], rows: np.ndarray, sets: int, varies: bool
) -> tuple[Predictors, np.ndarray]:
    """The usable predictors and their design (fits, rows, 1 + terms).

    There is one fit, or one for each of the first `sets` imputations if a predictor or the response `varies`.
    """
    columns = [term.read(state, rows, sets) for term in terms]
    fits = max([sets if varies else 1] + [column.shape[1] for column in columns])
    values = _stack(columns, len(rows), fits)
    centre, scale = values[0].mean(axis=1), values[0].std(axis=1)
    constant = scale <= CONSTANT * np.abs(centre)
    unitless = np.array([False] + [state.tracks[term.track].type != "continuous" for term in terms])
    scale = np.where(unitless, np.maximum(scale, SMALLEST_SCALE), np.where(constant, 1.0, scale))
    if state.trial.spec.imputation.method == "stabilised":
        many = [
            term.track > state.arm_track and len(state.tracks[term.track].levels) > MANY_LEVELS
            for term in terms
        ]
        scale[1:][np.array(many, dtype=bool)] = MANY_LEVELS_SCALE
    centre[0], constant[0] = 0.0, False
    values -= centre[:, None]
    values /= scale[:, None]
    kept = np.flatnonzero(~constant)
    products = (values @ values.transpose(0, 2, 1))[:, kept[:, None], kept]
    kept = kept[_independent(products)]
    dropped = tuple(
        f"{term.name} ({'constant' if constant[position] else 'collinear'})"
        for position, term in enumerate(terms, start=1)
        if position not in kept
    )
    used = tuple(terms[position - 1] for position in kept[1:])
    design = (values[:, kept] if dropped else values).transpose(0, 2, 1)
    return Predictors(used, centre[kept[1:]], scale[kept[1:]], dropped), design


def _stack(columns: list[np.ndarray], rows: int, sets: int) -> np.ndarray:
    """(sets, 1 + columns, rows), with ones first."""
    values = np.empty((sets, 1 + len(columns), rows))
    values[:, 0] = 1
    for position, column in enumerate(columns, start=1):
        values[:, position] = column.T
    return values


def _independent(products: np.ndarray) -> np.ndarray:
    """Whether, in every fit, each column adds to those before it; from cross-products (fits, size, size)."""
    floor = COLLINEAR * products.diagonal(axis1=1, axis2=2).max(axis=0)
    independent = np.ones(products.shape[1], dtype=bool)
    try:
        if (np.linalg.cholesky(products).diagonal(axis1=1, axis2=2) ** 2 > floor).all():
            return independent
    except np.linalg.LinAlgError:
        pass
    for position in range(len(independent)):
        pivot = products[:, position]
        independent[position] = (pivot[:, position] > floor[position]).all()
        if independent[position]:
            products = products - pivot[:, :, None] * pivot[:, None] / pivot[:, position, None, None]
    return independent
