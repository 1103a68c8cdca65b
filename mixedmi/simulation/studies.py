"""Monte Carlo studies: many simulated trials, each analysed by several methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mixedmi.analysis import Row
from mixedmi.messages import InputError, Progress, no_progress, stage
from mixedmi.parallel import in_parallel
from mixedmi.simulation.generator import simulate
from mixedmi.simulation.replicate import METHODS, answers
from mixedmi.simulation.scenarios import Scenario, resolve
from mixedmi.simulation.summary import Replicates, curve_table, performance_table
from mixedmi.simulation.truth import TRIAL_SIZE, true_values
from mixedmi.spec import Spec

MAX_REPLICATES = 20_000
DEFAULT_METHODS = ("complete", "naive", "mi")
# The truth's Monte Carlo error is then half of a study's own, and adds 12% to that of a bias.
TRUTH_SUBJECTS_FOR_EACH_STUDIED = 4
FAILURE_COLUMNS = ["replicate", "method", "trial_seed", "imputation_seed", "message"]


@dataclass(frozen=True, eq=False)
class Study:
    scenario: Scenario
    spec: Spec  # of every trial, but for the imputation's seed
    replicates: int
    table: pd.DataFrame  # each estimand at the last visit, by method; `*_mcse` are Monte Carlo errors
    curves: pd.DataFrame  # the truth and each method's mean, by arm and time
    failures: pd.DataFrame  # each method that stopped on a replicate, with the seeds that repeat it


def study(
    scenario: str | Scenario = "paper",
    *,
    replicates: int = 1000,
    seed: int = 1,
    methods: Sequence[str] = DEFAULT_METHODS,
    imputation: Mapping[str, Any] | None = None,
    contrasts: bool = True,
    workers: int | None = -1,
    progress: Progress = no_progress,
    **changes: Any,
) -> Study:
    """Measure each method's bias and coverage on many simulated trials.

    Args:
        scenario: The name of one of `SCENARIOS`, or a `Scenario`.
        replicates: The number of trials.
        seed: One seed gives one result, on any number of workers.
        methods: The methods to compare, as `mixedmi study --compare` names them.
        imputation: Keys of the analysis file's section of that name.
        contrasts: Whether to study the treatment effects too.
        workers: The number of processes, or -1 for every core. `joblib.parallel_config` chooses the backend.
        progress: Called with the share of the work done, and what is under way.
        changes: Fields of the scenario to change, such as `subjects=200`.

    Returns:
        A study with a `table` of bias and coverage, the mean `curves`, and any `failures`.

    Example:
        >>> from mixedmi.simulation import study
        >>> found = study(replicates=5, methods=["naive", "mi"], imputation={"m": 5}, workers=1)
        >>> found.table["method"].unique().tolist()
        ['naive', 'mi']
    """
    scenario = resolve(scenario, **changes)
    _check(replicates, methods)
    spec = simulate(scenario, seed=seed).spec
    spec = spec.updated(imputation=imputation or {}, analysis={"contrasts": contrasts})
    truth = true_values(
        scenario,
        max(TRUTH_SUBJECTS_FOR_EACH_STUDIED * replicates * scenario.subjects, 2 * TRIAL_SIZE),
        contrasts=contrasts,
        workers=workers,
        progress=stage(progress, 0, 0.12),
    )
    found = in_parallel(
        partial(_replicate, scenario, spec, tuple(dict.fromkeys(methods)), tuple(truth), seed),
        range(replicates),
        workers=workers,
        batch=int(np.clip(100_000 // (scenario.subjects * spec.imputation.m), 1, 4)),
        progress=stage(progress, 0.12, 1),
        doing="Trials",
    )
    table = performance_table(found, truth, spec.analysis.confidence)
    return Study(scenario, spec, replicates, table, curve_table(found, truth), _failures(found, seed))


def one_trial(scenario: Scenario, seed: int, methods: Sequence[str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """A study's curves for the one trial `simulate(scenario, seed=seed)`, and why any method failed."""
    simulated = simulate(scenario, seed=seed)
    truth = true_values(scenario, 2 * TRIAL_SIZE, contrasts=False)
    found = answers(simulated, simulated.spec.updated(analysis={"contrasts": False}), methods, tuple(truth))
    failures = {method: answer for method, answer in found.items() if isinstance(answer, str)}
    return curve_table([found], truth), failures


def _check(replicates: int, methods: Sequence[str]) -> None:
    if not 2 <= replicates <= MAX_REPLICATES:
        raise InputError(f"A study needs from 2 to {MAX_REPLICATES:,} replicates, not {replicates:,}.")
    if not methods or not set(methods) <= set(METHODS):
        raise InputError(f"Choose the methods to compare from {', '.join(METHODS)}.")


def _seeds(seed: int, replicate: int) -> tuple[int, int]:
    """The seeds of a trial and of its imputation, which no other replicate or study shares."""
    first = 2 * (seed * MAX_REPLICATES + replicate)
    return first, first + 1


def _replicate(
    scenario: Scenario, spec: Spec, methods: Sequence[str], rows: Sequence[Row], seed: int, replicate: int
) -> dict[str, np.ndarray | str]:
    trial_seed, imputation_seed = _seeds(seed, replicate)
    spec = spec.model_copy(
        update={"imputation": spec.imputation.model_copy(update={"seed": imputation_seed})}
    )
    return answers(simulate(scenario, seed=trial_seed), spec, methods, rows)


def _failures(found: Replicates, seed: int) -> pd.DataFrame:
    records = [
        (replicate + 1, method, *_seeds(seed, replicate), answer)
        for replicate, each in enumerate(found)
        for method, answer in each.items()
        if isinstance(answer, str)
    ]
    return pd.DataFrame(records, columns=FAILURE_COLUMNS)
