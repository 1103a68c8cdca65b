"""MMRM where theory gives the answer, and where a covariance cannot be fitted."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mixedmi.analysis import analyse
from mixedmi.analysis.mmrm import reml
from mixedmi.analysis.mmrm.covariance import STEP_DOWN
from mixedmi.analysis.mmrm.likelihood import Likelihood
from mixedmi.analysis.mmrm.patterns import Patterns
from tests.analysis.builders import covariate, measured, note_texts, rows, trial_of

COLUMNS = ["n", "estimate", "se", "df", "lower", "upper", "p_value"]


def correlated(subjects, visits, seed=1):
    """(subjects, 1 + visits) values."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(subjects, 1)) + rng.normal(size=(subjects, visits + 1)).cumsum(axis=1)


def analysed(values, arms=2, **keys):
    times = range(1, values.shape[1])
    return analyse(trial_of(np.arange(len(values)) % arms, [measured(values)], times, **keys))


def assert_mmrm_equals_naive(table, estimand):
    assert_allclose(
        rows(table, estimand, "mmrm")[COLUMNS], rows(table, estimand).query("time > 0")[COLUMNS], rtol=1e-6
    )


def test_with_complete_data_it_is_ancova_at_each_visit():
    assert_mmrm_equals_naive(analysed(correlated(45, 4), arms=3).estimates, "mean_difference")


def test_the_spread_may_change_a_hundred_thousandfold_between_visits():
    values = correlated(45, 6) * 10.0 ** np.arange(7)
    assert_mmrm_equals_naive(analysed(values).estimates, "mean_difference")


def on_straight_lines(noise, visits, subjects=90):
    """Each subject's values lie on a line but for a little noise, so their covariance is nearly singular."""
    rng = np.random.default_rng(visits)
    lines = rng.normal(size=(subjects, 2)) @ np.array([np.ones(visits + 1), np.linspace(0, 3, visits + 1)])
    return lines + noise * rng.normal(size=lines.shape)


@pytest.mark.parametrize("noise, visits, unit", [(1e-2, 9, 1), (1e-3, 12, 1e6), (1e-5, 4, 1e-6)])
def test_a_nearly_singular_covariance_still_gives_ancova(noise, visits, unit):
    results = analysed(unit * (5 + on_straight_lines(noise, visits)), arms=3)
    assert_mmrm_equals_naive(results.estimates, "mean_difference")


@pytest.mark.parametrize("noise", [1e-2, 1e-4])
def test_after_dropout_it_then_chains_each_visits_regression_on_the_earlier_ones(noise):
    values = on_straight_lines(noise, 6)
    values[np.arange(7) > 1 + np.arange(90)[:, None] % 11] = np.nan
    results, filled = analysed(values), np.column_stack([np.ones(90), np.arange(90) % 2, values])
    for column in range(3, filled.shape[1]):
        seen = ~np.isnan(filled[:, column])
        slopes = np.linalg.lstsq(filled[seen, :column], filled[seen, column])[0]
        filled[~seen, column] = filled[~seen, :column] @ slopes
    expected = np.linalg.lstsq(filled[:, :3], filled[:, 3:])[0][1]
    assert_allclose(rows(results.estimates, "mean_difference", "mmrm")["estimate"], expected, rtol=1e-6)
    assert "converge" not in note_texts(results)


@pytest.mark.parametrize("model", ["adjusted", "visit_only"])
def test_whitening_changes_no_result_with_gaps_collinear_terms_and_an_empty_cell(monkeypatch, model):
    rng = np.random.default_rng(3)
    values, age = correlated(90, 4) * 2.0 ** np.arange(5), rng.normal(size=90)
    values[:, 1:][rng.random((90, 4)) < 0.2] = values[2::3, 4] = np.nan
    keys = {"covariates": [covariate("age", age), covariate("twice", 2 * age)], "mmrm_model": model}
    expected = analysed(values, arms=3, **keys).estimates

    def fit(data, structure):
        whitened = reml._whitened_near_maximum(data, data.rough_covariance())
        return reml._maximum(whitened, structure, np.eye(len(data.by_visit)), (0, 0))

    monkeypatch.setattr(reml, "fit", fit)
    assert_allclose(analysed(values, arms=3, **keys).estimates[COLUMNS], expected[COLUMNS], rtol=1e-6)


def test_a_collinear_covariate_changes_nothing_when_the_spread_is_uneven():
    values = correlated(60, 4) * 10.0 ** np.arange(5)
    ages = [covariate(name, np.arange(60) % 7) for name in ("age", "age again")]
    values[:15, 3] = np.nan
    once, twice = (analysed(values, covariates=ages[:count]).estimates[COLUMNS] for count in (1, 2))
    assert_allclose(twice, once, rtol=1e-6)


def test_one_visit_is_ancova():
    values = correlated(30, 1)
    values[:4, 1] = np.nan
    results = analysed(values, covariates=[covariate("age", np.arange(30) ** 2)])
    assert_mmrm_equals_naive(results.estimates, "mean_difference")


def test_a_single_arm_measured_at_some_visits():
    values = correlated(20, 4)
    values[:, [0, 1, 3]] = np.nan
    table = analysed(values, arms=1).estimates
    assert rows(table, "mean", "mmrm")["time"].tolist() == [2, 4]
    assert set(table["estimand"]) == {"mean", "adjusted_mean"}
    assert_mmrm_equals_naive(table, "mean")


def test_models_within_arms_differ_as_in_welchs_test():
    values = correlated(31, 2)
    values[1::2] *= 3
    found = rows(analysed(values, mmrm_model="visit_only").estimates, "mean_difference", "mmrm")
    welch = stats.ttest_ind(values[1::2, 1:], values[::2, 1:], equal_var=False)
    assert_allclose(found[["df", "p_value"]], np.column_stack([welch.df, welch.pvalue]), rtol=1e-6)


@pytest.mark.parametrize("structure", STEP_DOWN, ids=lambda structure: structure.name)
def test_derivatives_match_finite_differences(structure):
    rng = np.random.default_rng(2)
    response = np.where(rng.random((40, 4)) < 0.25, np.nan, correlated(40, 3))
    data = Patterns.of(
        response, np.column_stack([np.ones(40), rng.normal(size=(40, 2))]), rng.normal(size=(4, 3))
    )
    point = structure.start(data.rough_covariance())

    def at(parameters):
        return Likelihood(data, structure.build(parameters, 4))

    pairs = [(at(point + step), at(point - step)) for step in 1e-6 * np.eye(len(point))]
    exact = at(point).derivatives
    assert_allclose(exact.gradient, [(up.value - down.value) / 2e-6 for up, down in pairs], atol=1e-5)
    bends = [(down.derivatives.gradient - up.derivatives.gradient) / 2e-6 for up, down in pairs]
    assert_allclose(exact.observed, bends, atol=1e-5)


def never_together(values):
    values[:30, 2] = values[30:, 3] = np.nan


def one_subject_an_arm(values):
    values[2:, 4] = np.nan


def copied_visit(values):
    values[:, 2] = values[:, 1]


@pytest.mark.parametrize(
    "damage, used",
    [
        (never_together, "heterogeneous Toeplitz"),
        (copied_visit, "heterogeneous Toeplitz"),
        (one_subject_an_arm, "AR(1)"),
    ],
)
def test_it_steps_down_and_says_so(damage, used):
    values = correlated(60, 4)
    values[:, 0] = np.nan
    damage(values)
    results = analysed(values)
    assert f"uses {used} covariance: unstructured" in note_texts(results)
    found = rows(results.estimates, "mean", "mmrm")
    assert np.isfinite(found[COLUMNS[:-1]]).all(axis=None)
    first, naive = found.query("time == 1"), rows(results.estimates, "mean", time=1)
    assert_allclose(first["estimate"], naive["estimate"])


def test_it_reaches_compound_symmetry(monkeypatch):
    def fit(data, structure, fit=reml.fit):
        if structure is not STEP_DOWN[-1]:
            raise reml.NotFitted
        return fit(data, structure)

    monkeypatch.setattr(reml, "fit", fit)
    values = correlated(20, 3)
    values[:, 0] = np.nan
    results = analysed(values, arms=1)
    assert (
        "uses compound symmetry covariance: unstructured and heterogeneous Toeplitz and AR(1)"
        in note_texts(results)
    )
    pooled_variance = values[:, 1:].var(axis=0, ddof=1).mean()
    assert_allclose(rows(results.estimates, "mean", "mmrm")["se"], np.sqrt(pooled_variance / 20), rtol=1e-6)


def test_too_many_visits_are_refused_with_a_note():
    results = analysed(correlated(50, 31))
    assert rows(results.estimates, "mean", "mmrm")["estimate"].isna().all()
    assert "limited to 30 visits" in note_texts(results)
