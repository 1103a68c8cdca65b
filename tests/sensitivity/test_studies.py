"""Short runs of the studies in benchmarks/sensitivity_studies.py."""

import numpy as np
import pytest

from benchmarks.sensitivity_studies import COVERED, DEPARTURES, delta_errors, intervals, true_effects

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", DEPARTURES)
def test_the_true_assumption_removes_the_bias_that_missing_at_random_leaves(name):
    _, at_random, assumed = delta_errors(name, replicates=12, subjects=2000).T
    noise = assumed.std(ddof=1) / np.sqrt(len(assumed))
    assert abs(assumed.mean()) < 3.5 * noise
    assert abs(at_random.mean()) > 10 * noise


def test_under_copy_reference_the_bootstrap_covers_with_smaller_standard_errors():
    truth = COVERED["Copy reference"]
    found = np.array([intervals(truth, seed, samples=20) for seed in range(15)])
    (_, rubin_se, _, _), (_, se, lower, upper) = found.transpose(1, 3, 0, 2)
    true = true_effects(truth, subjects=200_000)
    assert ((lower <= true) & (true <= upper)).mean() >= 0.8
    assert (se.mean(axis=0) < 0.85 * rubin_se.mean(axis=0)).all()
