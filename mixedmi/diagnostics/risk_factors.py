"""What was known of each subject at the start of each interval, as candidate predictors of dropout."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixedmi.diagnostics.outcome_types import summary_of
from mixedmi.diagnostics.patterns import events_so_far
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome


@dataclass(frozen=True, eq=False)
class Factor:
    kind: str  # "outcome", "covariate" or "arm"
    variable: str
    term: str  # what the odds ratio compares
    values: np.ndarray  # (subjects, 1 + visits) as known at each visit; NaN is unknown
    per_sd: bool = False


def design_factors(trial: Trial) -> Iterator[Factor]:
    """The arm and the covariates."""
    yield from _categories("arm", "Arm", _constant(trial, trial.arm), trial.arms)
    for covariate in trial.covariates:
        values = _constant(trial, covariate.values)
        if covariate.levels:
            yield from _categories("covariate", covariate.name, values, covariate.levels)
        else:
            yield Factor("covariate", covariate.name, "per SD", values, per_sd=True)


def outcome_factors(trial: Trial, outcome: Outcome) -> Iterator[Factor]:
    name = outcome.name
    if isinstance(outcome, TimeToEvent):
        times = trial.column_times
        passed = outcome.time[:, None] <= times
        unknown = ~outcome.event[:, None] & (outcome.time[:, None] < times)
        yield Factor(
            "outcome", name, "has happened", np.where(unknown, np.nan, passed & outcome.event[:, None])
        )
    elif isinstance(outcome, Recurrent):
        totals = events_so_far(trial, outcome)
        yield Factor("outcome", name, "per doubling of 1 + events so far", np.log2(1 + totals))
        if len(trial.times) > 2:
            recent = np.diff(totals, axis=1, prepend=0)
            yield Factor("outcome", name, "per doubling of 1 + last interval's events", np.log2(1 + recent))
        if outcome.baseline is not None:
            baseline = _constant(trial, np.log2(1 + outcome.baseline))
            yield Factor("outcome", name, "per doubling of 1 + the baseline count", baseline)
    else:
        yield from _visit_factors(trial, outcome)


def _visit_factors(trial: Trial, outcome: VisitOutcome) -> Iterator[Factor]:
    logged = trial.options(outcome).log
    values = np.log(outcome.values) if logged else outcome.values
    latest = pd.DataFrame(np.where(outcome.course, values, np.nan)).ffill(axis=1).to_numpy()
    per_sd = "per SD of its log" if logged else "per SD"
    if summary_of(outcome) == "value":
        yield Factor("outcome", outcome.name, f"latest value, {per_sd}", latest, per_sd=True)
    elif summary_of(outcome) == "rank":
        yield Factor("outcome", outcome.name, "latest value, per category", latest)
    else:
        yield from _categories("outcome", outcome.name, latest, outcome.levels, "latest value, ")
    if outcome.scheduled[0] and outcome.change:
        baseline = _constant(trial, values[:, 0])
        yield Factor("outcome", outcome.name, f"baseline, {per_sd}", baseline, per_sd=True)


def _categories(
    kind: str, variable: str, codes: np.ndarray, levels: tuple[str, ...], prefix: str = ""
) -> Iterator[Factor]:
    seen = np.unique(codes[~np.isnan(codes)]).astype(int)
    for level in seen[1:]:
        term = f"{prefix}{levels[level]} v {levels[seen[0]]}"
        yield Factor(kind, variable, term, np.where(np.isnan(codes), np.nan, codes == level))


def _constant(trial: Trial, values: np.ndarray) -> np.ndarray:
    return np.broadcast_to(values[:, None].astype(float), (trial.size, 1 + len(trial.times)))
