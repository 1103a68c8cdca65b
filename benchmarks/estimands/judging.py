"""Bias and coverage of a strategy, against the complete data of its estimand."""

from functools import partial
from typing import Any

import pandas as pd

import mixedmi
from benchmarks.designs.judging import TRUTH_SUBJECTS, last_rows, summary
from benchmarks.estimands.trials import CASES, Analysis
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
    one = partial(replicate, name, subjects, imputations)
    return summary(partial(_complete_estimates, name), one, replicates, workers)
