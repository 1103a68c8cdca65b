"""Bias and coverage of a strategy, against the complete data of its estimand."""

from functools import partial
from typing import Any

import pandas as pd

import mixedmi
from benchmarks.designs.judging import TRUTH_SUBJECTS, TRUTH_TRIALS, last_rows, summary
from benchmarks.estimands.trials import CASES, Analysis
from mixedmi.messages import no_progress
from mixedmi.parallel import in_parallel
from mixedmi.trial.datasets import DataSets


def read(analysis: Analysis, **imputation: Any) -> mixedmi.Trial:
    return mixedmi.read_trial(
        mixedmi.Spec.from_dict(analysis.settings).updated(imputation=imputation), analysis.tables
    )


def replicate(name: str, subjects: int, imputations: int, seed: int) -> pd.DataFrame:
    """One trial's MI estimates, beside those from the complete data."""
    case = CASES[name](subjects, seed)
    imputed = mixedmi.impute(read(case.observed, m=imputations, seed=seed))
    complete = last_rows(DataSets.observed(read(case.complete)), [case.judged])
    return last_rows(imputed.data, [case.judged]).join(complete, rsuffix="_complete")


def _complete_estimates(name: str, seed: int) -> pd.Series:
    case = CASES[name](TRUTH_SUBJECTS, seed)
    return last_rows(DataSets.observed(read(case.complete)), [case.judged])["estimate"]


def judge(
    name: str, replicates: int, subjects: int = 500, imputations: int = 25, workers: int = -1
) -> pd.DataFrame:
    spread = partial(in_parallel, workers=workers, batch=10, progress=no_progress, doing="")
    large = spread(partial(_complete_estimates, name), range(10**6, 10**6 + TRUTH_TRIALS), batch=1)
    rows = spread(partial(replicate, name, subjects, imputations), range(replicates))
    return summary(rows, pd.concat(large, axis=1).mean(axis=1))
