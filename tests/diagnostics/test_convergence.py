import numpy as np
import pandas as pd
import pytest

from mixedmi import impute
from mixedmi.diagnostics.convergence import convergence, convergence_verdict
from mixedmi.simulation import simulate


def chains(seed, start=0.0, memory=0.2, sweeps=10, count=50):
    """Autoregressive chains of unit variance, whose mean begins at `start`."""
    rng = np.random.default_rng(seed)
    means = [start + rng.standard_normal(count)]
    for _ in range(sweeps - 1):
        means.append(memory * means[-1] + np.sqrt(1 - memory**2) * rng.standard_normal(count))
    iteration, imputation = np.indices((sweeps, count)).reshape(2, -1) + 1
    return pd.DataFrame(
        {
            "variable": "y",
            "time": 1.0,
            "iteration": iteration,
            "imputation": imputation,
            "mean": np.ravel(means),
        }
    )


def verdict(trace):
    return convergence_verdict(trace, convergence(trace))


def test_chains_that_forget_a_bad_start_in_time_are_rarely_flagged():
    assert sum(verdict(chains(seed, start=3)).level == "warning" for seed in range(40)) <= 4


@pytest.mark.parametrize("fault", [{"start": 6, "memory": 0.8}, {"memory": 0.98}])
def test_drifting_or_stuck_chains_are_flagged(fault):
    assert all(
        "has not settled after 10 sweeps for 'y'" in verdict(chains(s, **fault)).text for s in range(5)
    )


def test_more_sweeps_cure_a_drift():
    assert verdict(chains(0, start=6, memory=0.8, sweeps=60)).level == "info"


def test_too_few_chains_and_constant_chains():
    assert "too few to judge" in verdict(chains(0, count=3)).text
    assert verdict(chains(0).assign(mean=0.0)).level == "info"


def test_real_traces():
    trial = simulate("gaps", subjects=120).trial
    assert "has settled" in verdict(impute(trial, trial.spec.updated(imputation={"m": 12})).gap_trace).text
    assert "nothing to converge" in verdict(impute(simulate(subjects=60).trial).gap_trace).text
