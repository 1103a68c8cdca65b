"""The time and memory of a three-tier win ratio for 5,000 subjects and 50 imputations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.measuring import Line, in_fresh_process, peak_bytes, seconds, timed
from benchmarks.win_studies import DAYS, NAME, heart_failure
from mixedmi import impute
from mixedmi.analysis import estimate
from mixedmi.trial.censoring import censor

_WORK = "Death, admissions and a score with a margin; 5,000 subjects, m = 50"


def lines() -> Iterator[Line]:
    """Cut-offs leave no common horizon, so every pair must be compared."""
    for title, cut in ((_WORK, False), ("The same, with a cut-off for each subject", True)):
        imputing, comparing, peak = in_fresh_process(_run, cut)
        yield timed(f"{title}: the win statistics", comparing, 10)
        yield timed(f"{title}: with the imputation", imputing + comparing, 10)
        yield Line(f"{title}: peak memory", f"{peak / 1e9:.2f} GB", "1 GB", peak <= 1e9)


def _run(cut: bool) -> tuple[float, float, int]:
    trial, imputed = heart_failure(1, 5000)[0], []
    if cut:
        cutoff = np.random.default_rng(1).integers(DAYS[2], 2 * DAYS[-1], trial.size).astype(float)
        trial = replace(censor(trial, cutoff), cutoff=cutoff)
    imputing = seconds(lambda: imputed.append(impute(trial, trial.spec.updated(imputation={"m": 50}))))
    return imputing, seconds(lambda: estimate(imputed[0].data, outcomes=[NAME])), peak_bytes()
