from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.known_departures import Truth, draw
from mixedmi.pipeline import run_trial
from mixedmi.sensitivity import assess
from mixedmi.spec.settings import Sensitivity


def small_trial(*kinds, subjects=300, seed=1, **sections):
    """Two visits; each outcome is named after its type, and subjects have a reason, 'AE' or 'Other'."""
    trial = draw(kinds, Truth(), subjects, visits=2, seed=seed)[0]
    reasons = pd.DataFrame({"reason": np.where(np.arange(subjects) % 3 == 0, "AE", "Other")})
    spec = trial.spec.updated(imputation={"m": 10}, analysis={"bootstrap_samples": 20}).updated(**sections)
    return replace(trial, attributes=reasons, spec=spec)


@cache
def small_results(*kinds):
    return run_trial(small_trial(*kinds, subjects=1000, analysis={"methods": ["mi", "naive", "mmrm"]}))


def assessed(results, **settings):
    return assess(results, Sensitivity.model_validate(settings))


def tipping(results, **request):
    return assessed(results, tipping_points=[request]).tipping_points[0]


def main_line(results, estimand):
    """The MI line of this estimand at the last visit, in the last arm."""
    table = results.estimates
    return table[(table["method"] == "mi") & (table["estimand"] == estimand)].iloc[-1]


def one_arm(trial):
    return replace(trial, arm=np.zeros(trial.size, dtype=int), arms=("All",))
