import numpy as np
import pytest
from scipy import stats

from mixedmi.simulation.summary import MEASURES, performance
from mixedmi.simulation.truth import TrueValue


def normal_answers(random, replicates):
    """An estimator with mean 1.2 and SD 0.5, whose standard error is about right."""
    estimate, se = random.normal(1.2, 0.5, replicates), random.uniform(0.45, 0.55, replicates)
    p_value = 2 * stats.norm.sf(np.abs(estimate) / se)
    return np.array([estimate, se, estimate - 1.96 * se, estimate + 1.96 * se, p_value])


def test_each_measure_is_right_and_varies_between_studies_as_its_monte_carlo_error_says():
    random = np.random.default_rng(1)
    studies = [
        performance(normal_answers(random, 400), TrueValue(random.normal(1, 0.015), 0.015), 0.05)
        for _ in range(1500)
    ]
    covered = stats.norm.cdf(1.96 - 0.4) - stats.norm.cdf(-1.96 - 0.4)
    expected = dict(zip(MEASURES, (1.2, 0.2, 0.4, 0.5, 0.5, covered, stats.norm.sf(1.96 - 2.4)), strict=True))
    for measure, value in expected.items():
        values, errors = (np.array([each[measure + suffix] for each in studies]) for suffix in ("", "_mcse"))
        assert values.mean() == pytest.approx(value, abs=0.005), measure
        assert errors.mean() == pytest.approx(values.std(), rel=0.08), measure


def test_a_blank_interval_does_not_cover():
    numbers = np.array([[1, 1.1], [0.1, np.nan], [0, np.nan], [2, np.nan], [np.nan, np.nan]])
    assert performance(numbers, TrueValue(1, 0), 0.05)["coverage"] == 0.5
