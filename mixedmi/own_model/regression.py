"""A model whose names have been looked up in a stack of data sets, and its fit to one of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from mixedmi.messages import InputError
from mixedmi.messages.phrases import listed, quoted
from mixedmi.own_model.design import Standardised, Term, column_names, design_matrix
from mixedmi.own_model.families import FAMILIES, Family
from mixedmi.own_model.fitters import FailedFit
from mixedmi.own_model.pooled_fits import Coefficients
from mixedmi.own_model.responses import Rows, response_rows, visit_columns
from mixedmi.own_model.variables import Variable, look_up, variables
from mixedmi.spec.models import Model
from mixedmi.trial import Outcome, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets

INTERCEPT = "Intercept"
# A log ratio across a column's whole range has a standard error beyond this only on its way to infinity.
_LARGEST_SE = 50


@dataclass(frozen=True, eq=False)
class Regression:
    data: DataSets
    outcome: Outcome
    family: Family
    columns: np.ndarray | None  # of the visits that are modelled; none for the whole of follow-up
    terms: tuple[Term, ...]
    strata: tuple[Variable, ...] = ()
    correlation: str = ""

    @classmethod
    def of(cls, model: Model, data: DataSets) -> "Regression":
        trial, outcome = data.trial, data.trial.outcome(model.response)
        family = family_of(outcome, model)
        columns = modelled_columns(trial, outcome, family, model.time)
        offered = offered_terms(data, outcome, family, columns)
        strata = tuple(dict.fromkeys(look_up(name, offered) for name in model.strata))
        if numeric := [variable.name for variable in strata if not variable.levels]:
            raise InputError(f"Strata are categories, but {listed(numeric)} is a number. Make it a term.")
        asked = [*((name,) for name in model.terms), *model.interactions]
        terms = _with_parts([tuple(dict.fromkeys(look_up(name, offered) for name in term)) for term in asked])
        terms = [term for term in terms if len(term) > 1 or term[0] not in strata]
        if not family.stratified:
            terms, strata = [*terms, *((variable,) for variable in strata)], ()
        if not column_names(terms) and not family.intercept:
            raise InputError("This model has nothing to estimate. Choose at least one term.")
        return cls(data, outcome, family, columns, tuple(terms), strata, model.correlation)

    @cached_property
    def names(self) -> list[str]:
        return ([INTERCEPT] if self.family.intercept else []) + column_names(self.terms)

    @property
    def variables(self) -> list[Variable]:
        return list(dict.fromkeys(variable for term in (*self.terms, self.strata) for variable in term))

    def rows(self, number: int) -> Rows:
        """The rows of one data set that have a response and every term."""
        rows = response_rows(self.data, number, self.outcome, self.columns)
        values = [rows.y, *(variable.at(number, rows.subject, rows.visit) for variable in self.variables)]
        known = np.asarray(~np.isnan(values).any(axis=0))
        rows = rows.take(known & (rows.y > 0) if self.family.log_time else known)
        if not self.strata:
            return rows
        codes = [variable.at(number, rows.subject, rows.visit) for variable in self.strata]
        return replace(rows, stratum=np.unique(codes, axis=1, return_inverse=True)[1])

    def fit(self, number: int) -> Coefficients:
        """NaN for a coefficient that is not determined, or that runs off to infinity."""
        family, rows = self.family, self.rows(number)
        if len(rows.y) <= len(self.names):
            raise FailedFit("there are too few subjects for so many coefficients")
        if rows.event is None and np.ptp(rows.y) == 0:
            raise FailedFit("the response does not vary")
        design = Standardised.of(design_matrix(self.terms, number, rows), rows.stratum)
        shown = slice(0 if family.intercept else 1, None)
        back, blank = design.back[shown, shown], design.aliased[shown]
        if back.shape[1] == 0:
            raise FailedFit("no term varies")
        found = family.fit(rows, design.x, **({"correlation": self.correlation} if family.repeated else {}))
        variances = np.diag(back @ found.covariance @ back.T)
        if family.ratio:
            ranges = np.append(0, np.ptp(design.x, axis=0))[shown]
            runs_off = ~(np.sqrt(np.diag(found.covariance)) * ranges < _LARGEST_SE)
            # The intercept is made of every slope, but goes with one only if it is as uncertain.
            follows = np.append(variances[0] > _LARGEST_SE**2, np.ones(len(design.back) - 1, dtype=bool))
            blank = blank | back[:, runs_off].any(axis=1) & follows[shown]
        return Coefficients(
            pd.Series(np.where(blank, np.nan, back @ found.coefficients), self.names),
            np.where(blank, np.nan, variances),
            found.df,
            len(np.unique(rows.subject)),
        )


def family_of(outcome: Outcome, model: Model) -> Family:
    offered = FAMILIES[outcome.type]
    if not offered:
        raise InputError(
            f"{quoted(outcome.name)} has categories in no order, which none of the models takes."
        )
    if model.family and model.family not in offered:
        raise InputError(
            f"The family {quoted(model.family)} does not suit {quoted(outcome.name)}. "
            f"Choose from {listed(offered)}."
        )
    return offered[model.family or next(iter(offered))]


def modelled_columns(trial: Trial, outcome: Outcome, family: Family, time: float | None) -> np.ndarray | None:
    columns = visit_columns(trial, outcome)
    if family.repeated or not isinstance(outcome, VisitOutcome):
        if time is not None:
            raise InputError("This model covers the whole of follow-up. Leave its `time` out.")
        return columns if family.repeated else None
    times = trial.column_times[columns]
    found = columns if time is None else columns[np.isclose(times, time, rtol=1e-9, atol=0)]
    if len(found) == 0:
        raise InputError(
            f"{quoted(outcome.name)} is not measured at time {time:g}. "
            f"Choose from {listed(times.tolist(), shown=len(times))}."
        )
    return found[-1:]


def offered_terms(
    data: DataSets, outcome: Outcome, family: Family, columns: np.ndarray | None
) -> dict[str, Variable]:
    """Every variable but the response itself."""
    modelled = [] if columns is None else columns.tolist()
    found = variables(data, data.trial.column_times[modelled] if family.repeated else None)
    return {
        name: variable
        for name, variable in found.items()
        if variable.outcome != outcome.name or variable.column not in modelled
    }


def _with_parts(terms: list[Term]) -> list[Term]:
    """An interaction brings its main effects and lower interactions, as `a * b` does in R."""
    parts: dict[frozenset[Variable], Term] = {}
    for size in range(1, max(map(len, terms), default=0) + 1):
        for part in (part for term in terms for part in combinations(term, size)):
            parts.setdefault(frozenset(part), part)
    return list(parts.values())
