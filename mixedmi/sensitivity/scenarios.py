"""The estimates under each set of assumptions, and one effect compared across them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixedmi import pipeline
from mixedmi.analysis import Results, Row
from mixedmi.analysis.margins import Margin, margin_of
from mixedmi.analysis.results import imputed_of
from mixedmi.analysis.row_titles import title
from mixedmi.imputation.assumptions import resolve
from mixedmi.messages import Note, Progress, no_progress, stage
from mixedmi.sensitivity.deltas import dropouts
from mixedmi.sensitivity.descriptions import describe_assumption
from mixedmi.sensitivity.effects import rows_at
from mixedmi.sensitivity.premises import Premises
from mixedmi.spec.settings import Analysis, Assumption
from mixedmi.trial import Trial, titles

_COMPARATORS = {
    "naive": "Observed data alone: dropping out says nothing about the outcome.",
    "mmrm": "Missing at random, given the arm, the covariates and this outcome's other visits alone.",
}
_VISIT_ONLY = (
    "Missing at random, given the arm and this outcome's other visits alone. Not adjusted for baseline."
)


@dataclass(frozen=True, eq=False)
class Analysed:
    """The MI estimates under one set of assumptions, and the warnings that only they have."""

    estimates: pd.DataFrame
    subgroups: pd.DataFrame
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class Comparison:
    """One estimate under the comparators, missing at random and each scenario."""

    row: Row
    title: str
    table: pd.DataFrame  # that row's lines of `SensitivityResults.scenarios`
    bound: Margin | None = None  # its non-inferiority margin

    @classmethod
    def of(cls, trial: Trial, scenarios: pd.DataFrame, row: Row, settings: Analysis) -> "Comparison":
        bound = margin_of(trial, settings, row.outcome, row.estimand)
        return cls(row, title(trial, row), rows_at(scenarios, row).reset_index(drop=True), bound)


def analyse_under(results: Results, premises: Premises, progress: Progress = no_progress) -> Analysed:
    """What the main analysis would give on these premises, with its own kind of inference."""
    idle = tuple(_idle_notes(premises.applied(results.trial), premises.assumptions))
    if premises == Premises.main(results.trial) and results.spec.analysis.contrasts:
        estimates, subgroups = (
            table[table["method"] == "mi"] for table in (results.estimates, results.subgroups)
        )
        return Analysed(estimates, subgroups, idle)
    imputed = premises.imputed(imputed_of(results), stage(progress, 0, 0.05))
    spec = results.spec.updated(analysis={"methods": ["mi"], "contrasts": True})
    spec = spec.model_copy(update={"intercurrent_events": premises.events})
    found = pipeline.analyse(imputed, spec, progress=stage(progress, 0.05, 1))
    known = set(map(_gist, results.notes))
    new = [note for note in found.notes if note.level == "warning" and _gist(note) not in known]
    return Analysed(found.estimates, found.subgroups, (*idle, *new))


def _gist(note: Note) -> tuple[object, ...]:
    """What a note says, whichever methods it is said of."""
    return note.outcomes, note.text.partition(": ")[2] or note.text


def _idle_notes(trial: Trial, assumptions: Sequence[Assumption]) -> Iterator[Note]:
    for index, departures in resolve(trial, assumptions).items():
        left = dropouts(trial, trial.outcomes[index])
        policy = (
            trial.plan.handling[trial.outcomes[index].name].policy
            if trial.plan
            else np.full(trial.size, np.inf)
        )
        for departure in departures:
            if not (left & departure.subjects).any() and not np.isfinite(policy[departure.subjects]).any():
                claim = describe_assumption(trial, departure.assumption)
                name = trial.outcomes[index].name
                label = titles.outcomes(trial)[name]
                line = f"No dropout is covered by an assumption on {label}, so it changes nothing."
                yield Note("warning", line, details=claim, outcomes=(name,))


def comparators(results: Results) -> pd.DataFrame:
    """The naive and MMRM estimates, if they are among the methods, with treatment effects."""
    table, settings = results.estimates, results.spec.analysis
    table = table[table["method"] != "mi"]
    if len(table) and not settings.contrasts:
        table = pipeline.analyse(results.trial, results.spec.updated(analysis={"contrasts": True})).estimates
    labels = {method: titles.method(results.trial, method) for method in _COMPARATORS}
    assumes = _COMPARATORS | ({"mmrm": _VISIT_ONLY} if settings.mmrm_model == "visit_only" else {})
    return _labelled(table, table["method"].map(labels), table["method"].map(assumes), False, "")


def scenario_lines(results: Results, name: str, premises: Premises, found: Analysed) -> pd.DataFrame:
    assumes, is_main = premises.described(results.trial), premises == Premises.main(results.trial)
    return _labelled(found.estimates, name, assumes, is_main, results.spec.analysis.inference)


def _labelled(table: pd.DataFrame, name: object, assumes: object, main: bool, inference: str) -> pd.DataFrame:
    lines = table.assign(scenario=name, inference=inference, main=main, assumes=assumes)
    return lines[["scenario", *table.columns, "inference", "main", "assumes"]]
