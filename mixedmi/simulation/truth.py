"""The true value of each estimand, from large trials in which nobody drops out."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from mixedmi.analysis import Estimates, Row
from mixedmi.messages import Progress, no_progress
from mixedmi.parallel import in_parallel
from mixedmi.simulation.generator import draw_complete
from mixedmi.simulation.replicate import study_estimates
from mixedmi.simulation.scenarios import Scenario
from mixedmi.trial.datasets import DataSets

TRIAL_SIZE = 20_000


class TrueValue(NamedTuple):
    value: float  # a ratio is its logarithm
    error: float  # Monte Carlo standard error


def true_values(
    scenario: Scenario,
    subjects: int,
    *,
    contrasts: bool = True,
    workers: int | None = 1,
    progress: Progress = no_progress,
) -> dict[Row, TrueValue]:
    """The estimators' own limits, so that a hazard ratio has a truth without proportional hazards."""
    trials = in_parallel(
        partial(_large_trial, _without_dropout(scenario), contrasts),
        range(math.ceil(subjects / TRIAL_SIZE)),
        workers=workers,
        batch=1,
        progress=progress,
        doing="Large trials for the true values",
    )
    values = np.mean([trial.values[0] for trial in trials], axis=0)
    errors = np.sqrt(np.sum([trial.variances[0] for trial in trials], axis=0)) / len(trials)
    return dict(zip(trials[0].rows, map(TrueValue, values, errors), strict=True))


def _without_dropout(scenario: Scenario) -> Scenario:
    """Scenarios that differ only in size or in what goes missing share their large trials."""
    usual = vars(Scenario())
    ignored = {name: usual[name] for name in usual if name.startswith(("title", "dropout", "gaps", "by_arm"))}
    return replace(scenario, subjects=TRIAL_SIZE, **ignored)


@lru_cache(maxsize=256)
def _large_trial(scenario: Scenario, contrasts: bool, number: int) -> Estimates:
    # A spawned stream, which no seed of a study's own trials can repeat.
    random = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(number,)))
    return study_estimates(DataSets.observed(draw_complete(scenario, random)), contrasts)
