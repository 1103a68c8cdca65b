"""Trials with missed visits, and the time that imputing them takes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks import peers
from benchmarks.designs.parts import Maker
from benchmarks.measuring import Line, faster, median_seconds, timed
from mixedmi.imputation import impute
from mixedmi.simulation import simulate
from mixedmi.trial import Covariate, Trial


def laboratory_trial(measures: int, missed: float, sites: int = 0, with_event: bool = False) -> Trial:
    """1,000 subjects and 8 visits. The measures are correlated, and about a quarter of subjects drop out."""
    make = Maker(1000, 1, range(4, 36, 4))
    site = make.rng.integers(max(sites, 1), size=make.size)
    shared = make.series(0.8) + make.effect(-0.3) + 0.3 * make.rng.standard_normal(max(sites, 1))[site, None]
    until = make.leaving(0.5 * shared - 3.3)
    absent = (make.rng.random(shared.shape) < missed) & (make.columns > 0)
    for number in range(measures):
        make.measure(f"measure {number + 1}", shared + make.series(0.6), until, absent)
    if with_event:
        make.event("event", make.stepwise_waits(0.012 * np.exp(0.5 * shared[:, :-1])), until)
    trial = make.pair(make.rng.standard_normal(make.size)).observed
    by_site = Covariate("site", site.astype(float), tuple(map(str, range(sites))))
    return replace(trial, covariates=(*trial.covariates, by_site)) if sites else trial


def lines(repeats: int) -> Iterator[Line]:
    def seconds(trial: Trial) -> float:
        return median_seconds(lambda: impute(trial), repeats)

    trial = laboratory_trial(6, 0.05, with_event=True)
    without, ours = seconds(laboratory_trial(6, 0, with_event=True)), seconds(trial)
    yield timed("1,000 subjects, 8 visits, 6 measures and an event, no visit missed", without)
    yield timed("The same with 5% of visits missed (6 times the above)", ours, 6 * without)
    theirs = 25 * peers.r_seconds("mice_sweeps", peers.visit_columns(trial), 1)
    yield faster("mice with 10 sweeps over its measures, scaled from two imputations", theirs, ours, 300)
    yield timed(
        "The categorical scenario with 10% gaps", seconds(simulate("categorical", gaps=0.1).trial), 0.6
    )
    yield timed(
        "1,000 subjects, 8 visits, 3 measures, 5% missed, 150 sites",
        seconds(laboratory_trial(3, 0.05, 150)),
        4,
    )
