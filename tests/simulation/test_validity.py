"""A short study that goes wrong without parameter draws, and without the other outcomes as predictors."""

import pytest

from mixedmi.simulation import study

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def table():
    settings = {"methods": ["mi"], "imputation": {"m": 6}, "contrasts": False, "workers": 1}
    result = study("hidden", dropout_dependence=0.5, replicates=120, **settings)
    assert result.failures.empty
    return result.table[result.table["estimand"] != "rmst"]


def test_imputation_removes_the_bias_of_dependent_censoring(table):
    assert (table["bias_in_sd"].abs() < 0.3 + 2 * table["bias_in_sd_mcse"]).all()


def test_standard_errors_and_intervals_are_honest(table):
    assert 0.88 < (table["mean_se"] / table["sd"]).mean() < 1.15
    assert table["coverage"].mean() > 0.92
