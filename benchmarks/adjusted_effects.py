"""Bias and coverage of adjusted effects, cumulative incidence and subgroups, under dependent censoring.

Run `python -m benchmarks.adjusted_effects [STUDY ...]`. The truth is each estimator's own limit, from large
trials in which nobody drops out.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mixedmi
from mixedmi.analysis import RATIOS, estimate, pool
from mixedmi.analysis.subgroups import splits
from mixedmi.messages import no_progress
from mixedmi.parallel import in_parallel
from mixedmi.simulation import Simulated, simulate
from mixedmi.trial import Covariate, Recurrent, TimeToEvent, Trial
from mixedmi.trial.datasets import DataSets

SUBJECTS, IMPUTATIONS = 500, 20
TRUTH_SUBJECTS, TRUTH_TRIALS = 50_000, 6
RATIOS_AND_RISKS = ["hazard_ratio", "rate_ratio", "risk_difference", "odds_ratio"]
KEYS = ["plan", "outcome", "estimand", "arm", "level"]


class Study(NamedTuple):
    make: Callable[[int, int], Simulated]  # from the subjects and the seed
    plans: dict[str, tuple[list[str], dict[str, Any]]]  # by name: the estimands, and the analysis settings
    replicates: int


def _both(simulated: Simulated, change: Callable[[Trial], Trial]) -> Simulated:
    return Simulated(change(simulated.trial), change(simulated.complete))


def _with_factors(trial: Trial, subgroups: list[str], **factors: np.ndarray) -> Trial:
    added = [Covariate(name, codes * 1.0, tuple("abc"[: codes.max() + 1])) for name, codes in factors.items()]
    spec = trial.spec.updated(subjects={"covariates": ["x", *factors]}, analysis={"subgroups": subgroups})
    return replace(trial, covariates=(*trial.covariates, *added), spec=spec)


def paper(subjects: int, seed: int) -> Simulated:
    """With an ordinal outcome, strata cut from the covariate, and subgroups that make no difference."""
    simulated = simulate("categorical", seed=seed, subjects=subjects)
    band = np.digitize(simulated.trial.covariates[0].values, [-0.43, 0.43])
    group = np.random.default_rng([seed, 1]).choice(3, subjects, p=[0.25, 0.35, 0.4])

    def change(trial: Trial) -> Trial:
        spec = trial.spec.model_copy(update={"outcomes": trial.spec.outcomes[:-1]})
        return _with_factors(
            replace(trial, spec=spec, outcomes=trial.outcomes[:-1]), ["group"], band=band, group=group
        )

    return _both(simulated, change)


def competing(subjects: int, seed: int) -> Simulated:
    """The first of the recurrent events, which death may prevent."""

    def change(trial: Trial) -> Trial:
        death, events, *measured = trial.outcomes
        assert isinstance(events, Recurrent)
        time = events.end.copy()
        np.minimum.at(time, events.subject, events.time)
        first = TimeToEvent("first", "first", time, np.isin(np.arange(subjects), events.subject))
        specs = list(trial.spec.outcomes)
        specs[1] = specs[0].model_copy(update={"name": "first", "terminal": False})
        spec = trial.spec.model_copy(update={"outcomes": tuple(specs)})
        return replace(trial, spec=spec, outcomes=(death, first, *measured))

    return _both(simulate("terminal", seed=seed, subjects=subjects), change)


def one_subgroup(subjects: int, seed: int, kept: bool = True) -> Simulated:
    """Treatment works in subgroup b alone, and the arms share their imputation models."""
    simulated = simulate(seed=seed, subjects=subjects * 3 // 2)
    treated, rng = simulated.trial.arm == 1, np.random.default_rng([seed, 1])
    chosen = np.flatnonzero(~treated | (rng.random(len(treated)) < 1 / 3))
    arm, group = np.divmod(np.where(treated, 3, rng.integers(3, size=len(treated)))[chosen], 2)

    def change(trial: Trial) -> Trial:
        trial = replace(trial.take(chosen), arm=arm, spec=trial.spec.updated(imputation={"by_arm": False}))
        return _with_factors(trial, ["group"] if kept else [], group=group)

    return _both(simulated, change)


_IN_SUBGROUPS: tuple[list[str], dict[str, Any]] = ([], {"adjust_for": ["x"], "subgroups": ["group"]})
STUDIES = {
    "paper": Study(
        paper,
        {
            "adjusted": (
                [*RATIOS_AND_RISKS, "adjusted_proportion", "mcf_ratio", "mean_change"],
                {"adjust_for": ["x"]},
            ),
            "stratified": (RATIOS_AND_RISKS, {"strata": ["band"], "ties": "breslow", "rate_model": "lwyy"}),
            "lwyy": (["rate_ratio"], {"adjust_for": ["x"], "rate_model": "lwyy"}),
            "subgroups": _IN_SUBGROUPS,
        },
        1200,
    ),
    "competing": Study(competing, {"plain": (["cumulative_incidence"], {})}, 1000),
    "frequent": Study(
        lambda subjects, seed: simulate("frequent", seed=seed, subjects=subjects),
        {"negative binomial": (["rate_ratio"], {}), "lwyy": (["rate_ratio"], {"rate_model": "lwyy"})},
        1000,
    ),
    "interaction": Study(one_subgroup, {"subgroups": _IN_SUBGROUPS}, 200),
    "interaction_left_out": Study(partial(one_subgroup, kept=False), {"subgroups": _IN_SUBGROUPS}, 200),
}


def last_rows(data: DataSets, study: Study) -> pd.DataFrame:
    """Each plan's estimates at the last visit, with ratios on the log scale."""
    parts = []
    for name, (estimands, keys) in study.plans.items():
        settings = data.trial.spec.updated(analysis={"subgroups": [], **keys}).analysis
        lines = [
            s.lines("mi", 0.95) for outcome in data.trial.outcomes for s in splits(data, outcome, settings)
        ]
        if estimands:
            lines.append(pool(estimate(data, estimands=estimands, times=[12], settings=settings), "mi"))
        parts.append(pd.concat(lines).assign(plan=name))
    table = pd.concat(parts, ignore_index=True).reindex(
        columns=[*KEYS, "estimate", "lower", "upper", "se", "interaction_p"]
    )
    is_ratio, limits = table["estimand"].isin(RATIOS), ["estimate", "lower", "upper"]
    table.loc[is_ratio, limits] = np.log(table.loc[is_ratio, limits])
    return table.set_index(KEYS)


def _replicate(name: str, seed: int) -> pd.DataFrame:
    trial = STUDIES[name].make(SUBJECTS, seed).trial
    imputed = mixedmi.impute(trial, trial.spec.updated(imputation={"m": IMPUTATIONS, "seed": seed}))
    return last_rows(imputed.data, STUDIES[name])


def _large(name: str, seed: int) -> pd.Series:
    complete = STUDIES[name].make(TRUTH_SUBJECTS, seed).complete
    return last_rows(DataSets.observed(complete), STUDIES[name])["estimate"]


def judge(name: str, replicates: int | None = None, workers: int = -1) -> pd.DataFrame:
    """MI's bias in standard errors and its coverage, and the share of interaction tests that reject at 5%."""
    spread = partial(in_parallel, workers=workers, batch=10, progress=no_progress, doing="")
    large = spread(partial(_large, name), range(10**6, 10**6 + TRUTH_TRIALS), batch=1)
    truth = pd.concat(large, axis=1).mean(axis=1)
    rows = pd.concat(spread(partial(_replicate, name), range(replicates or STUDIES[name].replicates)))
    rows = rows.assign(truth=truth.reindex(rows.index))
    rows = rows.assign(
        covers=rows["truth"].between(rows["lower"], rows["upper"]),
        rejects=(rows["interaction_p"] < 0.05).astype(float).where(rows["interaction_p"].notna()),
    )
    by_row = rows.groupby(KEYS, sort=False)
    mean = by_row.mean()
    return pd.DataFrame(
        {
            "truth": mean["truth"],
            "bias": (mean["estimate"] - mean["truth"]) / mean["se"],
            "se_over_sd": mean["se"] / by_row["estimate"].std(),
            "coverage": mean["covers"],
            "rejects": mean["rejects"],
            "blank": by_row.size() - by_row["estimate"].count(),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"among {', '.join(STUDIES)}; default: all")
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    for name in options.studies or STUDIES:
        print(
            name, judge(name, options.replicates, options.workers).round(3).to_string(), sep="\n", flush=True
        )


if __name__ == "__main__":
    main()
