"""The estimates under each set of assumptions, and one effect compared across them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from mixedmi import pipeline
from mixedmi.analysis import Results, Row
from mixedmi.analysis.results import imputed_of
from mixedmi.analysis.row_titles import title
from mixedmi.imputation.assumptions import resolve
from mixedmi.messages import InputError, Note, Progress, no_progress
from mixedmi.messages.label_keys import label_key
from mixedmi.sensitivity.deltas import dropouts
from mixedmi.sensitivity.descriptions import departs, describe_assumption, describe_assumptions
from mixedmi.sensitivity.effects import rows_at
from mixedmi.spec.settings import Assumption, Scenario
from mixedmi.trial import Trial, titles

Assumptions = tuple[Assumption, ...]

MAR = titles.STRATEGIES["mar"]
MAIN = "Main analysis"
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
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class Comparison:
    """One estimate under the comparators, missing at random and each scenario."""

    row: Row
    title: str
    table: pd.DataFrame  # that row's lines of `SensitivityResults.scenarios`

    @classmethod
    def of(cls, trial: Trial, scenarios: pd.DataFrame, row: Row) -> "Comparison":
        return cls(row, title(trial, row), rows_at(scenarios, row).reset_index(drop=True))


def named_sets(trial: Trial, scenarios: Sequence[Scenario]) -> dict[str, Assumptions]:
    """Missing at random, then the main analysis unless it is one of the others, then the scenarios."""
    taken = {label_key(name) for name in (MAR, MAIN, *titles.METHODS.values())}
    for scenario in scenarios:
        if label_key(scenario.name) in taken:
            raise InputError(f"The scenario name '{scenario.name}' is taken. Give it another.")
        taken.add(label_key(scenario.name))
    own = {scenario.name: scenario.assumptions for scenario in scenarios}
    main = main_assumptions(trial)
    return {MAR: ()} | ({MAIN: main} if main and main not in own.values() else {}) | own


def main_assumptions(trial: Trial) -> Assumptions:
    assumptions = trial.spec.imputation.assumptions
    return assumptions if departs(assumptions) else ()


def analyse_under(results: Results, assumptions: Assumptions, progress: Progress = no_progress) -> Analysed:
    """What the main analysis would give under these assumptions, with its own kind of inference."""
    trial, idle = results.trial, tuple(_idle_notes(results.trial, assumptions))
    if assumptions == main_assumptions(trial) and results.spec.analysis.contrasts:
        return Analysed(results.estimates[results.estimates["method"] == "mi"], idle)
    spec = results.spec.updated(analysis={"methods": ["mi"], "contrasts": True})
    found = pipeline.analyse(imputed_of(results).under(assumptions), spec, progress=progress)
    known = set(map(_gist, results.notes))
    new = [note for note in found.notes if note.level == "warning" and _gist(note) not in known]
    return Analysed(found.estimates, (*idle, *new))


def _gist(note: Note) -> tuple[object, ...]:
    """What a note says, whichever methods it is said of."""
    return note.outcomes, note.text.partition(": ")[2] or note.text


def _idle_notes(trial: Trial, assumptions: Assumptions) -> Iterator[Note]:
    for index, departures in resolve(trial, assumptions).items():
        left = dropouts(trial, trial.outcomes[index])
        for departure in departures:
            if not (left & departure.subjects).any():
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


def scenario_lines(results: Results, name: str, assumptions: Assumptions, found: Analysed) -> pd.DataFrame:
    trial = results.trial
    assumes, is_main = describe_assumptions(trial, assumptions), assumptions == main_assumptions(trial)
    return _labelled(found.estimates, name, assumes, is_main, results.spec.analysis.inference)


def _labelled(table: pd.DataFrame, name: object, assumes: object, main: bool, inference: str) -> pd.DataFrame:
    lines = table.assign(scenario=name, inference=inference, main=main, assumes=assumes)
    return lines[["scenario", *table.columns, "inference", "main", "assumes"]]
