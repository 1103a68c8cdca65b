import numpy as np
import pytest

from mixedmi import impute
from mixedmi.analysis.pooling import rubin
from mixedmi.diagnostics.precision import monte_carlo, needed_imputations, precision_verdict
from mixedmi.simulation import simulate


@pytest.mark.parametrize("fmi", [0.05, 0.2, 0.45, 0.7, 0.85])
def test_the_recommended_m_keeps_estimate_and_se_steady_between_seeds(fmi):
    m, seeds = needed_imputations(fmi), 4000
    values = np.sqrt(fmi) * np.random.default_rng(0).standard_normal((m, seeds))
    pooled = rubin(values, np.full((m, seeds), 1 - fmi), np.full(seeds, np.inf))
    assert pooled.estimate.std() < 0.103 and pooled.se.std() < 0.0515  # the total variance is 1
    assert max(pooled.estimate.std() / 0.1, pooled.se.std() / 0.05) > 0.45


def test_the_verdict_follows_the_missing_information():
    trial = simulate(subjects=150).trial
    rows = monte_carlo(impute(trial, trial.spec.updated(imputation={"m": 5})).data)
    assert set(rows["time"]) == {12} and (rows["mc_share"] > 0).all()
    needed = needed_imputations(rows["fmi"].max())
    assert f"Use {needed} imputations rather than 5" in precision_verdict(rows, 5).text
    assert precision_verdict(rows, needed).level == "info"
