"""Bias and coverage of the default imputation on one design."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

import mixedmi
from benchmarks.designs.catalogue import DESIGNS
from mixedmi.analysis import BY_ARM, CONTRASTS, RATIOS, estimate, pool
from mixedmi.messages import no_progress
from mixedmi.parallel import in_parallel
from mixedmi.simulation.replicate import STUDIED
from mixedmi.trial.datasets import DataSets

TRUTH_SUBJECTS = 100_000
TRUTH_TRIALS = 6


def last_rows(data: DataSets, outcomes: Sequence[str]) -> pd.DataFrame:
    """Each arm's estimates and the usual effect at the last visit, with ratios on the log scale."""
    kinds = {data.trial.outcome(name).type for name in outcomes}
    wanted = {name for kind in kinds for name in BY_ARM[kind] + CONTRASTS[kind][:1]} & STUDIED
    table = pool(estimate(data, outcomes=outcomes, estimands=wanted, times=data.trial.times[-1:]), "mi")
    is_ratio, limits = table["estimand"].isin(RATIOS), ["estimate", "lower", "upper"]
    table.loc[is_ratio, limits] = np.log(table.loc[is_ratio, limits])
    return table.set_index(["outcome", "estimand", "arm", "level"])[[*limits, "se"]]


def replicate(name: str, subjects: int, imputations: int, seed: int) -> pd.DataFrame:
    """One trial's MI estimates, beside those from the same trial in full."""
    make, outcomes = DESIGNS[name]
    pair = make(subjects, seed)
    imputed = mixedmi.impute(
        pair.observed, pair.observed.spec.updated(imputation={"m": imputations, "seed": seed})
    )
    complete = last_rows(DataSets.observed(pair.complete), outcomes.split())
    return last_rows(imputed.data, outcomes.split()).join(complete, rsuffix="_complete")


def _complete_estimates(name: str, seed: int) -> pd.Series:
    make, outcomes = DESIGNS[name]
    return last_rows(DataSets.observed(make(TRUTH_SUBJECTS, seed).complete), outcomes.split())["estimate"]


def judge(
    name: str, replicates: int, subjects: int = 500, imputations: int = 50, workers: int = -1
) -> pd.DataFrame:
    one = partial(replicate, name, subjects, imputations)
    return summary(partial(_complete_estimates, name), one, replicates, workers)


def summary(
    complete: Callable[[int], pd.Series], one: Callable[[int], pd.DataFrame], replicates: int, workers: int
) -> pd.DataFrame:
    """For each estimand: bias in standard errors with its Monte Carlo error, and coverage of the truth.

    From a seed, `complete` gives a large trial's estimates with nothing missing, and `one` a replicate's.
    """
    spread = partial(in_parallel, workers=workers, batch=10, progress=no_progress, doing="")
    truth = pd.concat(spread(complete, range(10**6, 10**6 + TRUTH_TRIALS), batch=1), axis=1).mean(axis=1)
    rows = pd.concat(spread(one, range(replicates)))
    rows = rows.assign(truth=truth.reindex(rows.index), error=rows["estimate"] - rows["estimate_complete"])
    for suffix in ("", "_complete"):
        rows[f"covers{suffix}"] = rows["truth"].between(rows[f"lower{suffix}"], rows[f"upper{suffix}"])
    by_row = rows.dropna(subset="estimate").groupby(rows.index.names, sort=False)
    return pd.DataFrame(
        {
            "bias": by_row["error"].mean() / by_row["se"].mean(),
            "bias_mcse": by_row["error"].sem() / by_row["se"].mean(),
            "se_over_sd": by_row["se"].mean() / by_row["estimate"].std(),
            "coverage": by_row["covers"].mean(),
            "complete_coverage": by_row["covers_complete"].mean(),
            "blank": replicates - by_row.size(),
        }
    )
