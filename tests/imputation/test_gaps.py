"""Gaps, missing baselines and missing covariates, against the known conditional distributions."""

from dataclasses import replace

import numpy as np
import pytest

import mixedmi
from mixedmi.trial import Covariate
from tests.imputation.building import after_dropout, assert_sound, make_trial, measured, recurrent

SIZE, GAPS, RHO = 3000, 400, 0.8


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def series(rng):
    """A first-order autoregression at baseline and three visits."""
    return rng.multivariate_normal(np.zeros(4), RHO ** np.abs(np.subtract.outer(range(4), range(4))), SIZE)


def impute(values, times=(1, 2, 3), **settings):
    imputed = mixedmi.impute(make_trial(np.arange(SIZE) % 2, times, measured("y", values), m=10, **settings))
    assert_sound(imputed)
    return imputed


def regression(drawn, *predictors):
    """The slopes and residual variance of draws (imputations, rows) on some predictors."""
    design = np.tile(np.column_stack(predictors), (len(drawn), 1))
    slopes, squares, *_ = np.linalg.lstsq(design, drawn.ravel())
    return [*slopes, squares[0] / drawn.size]


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ("chained", [RHO / (1 + RHO**2), RHO / (1 + RHO**2), (1 - RHO**2) / (1 + RHO**2)]),
        ("past_only", [RHO, 0, 1 - RHO**2]),
        ("interpolate", [0.75, 0.25, 0]),
    ],
)
def test_each_way_draws_from_its_own_distribution(series, rng, gaps, expected):
    values = after_dropout(series, np.r_[np.full(GAPS, 3), rng.integers(1, 4, SIZE - GAPS)])
    values[:GAPS, 1] = np.nan
    drawn = impute(values, (1, 4, 5), gaps=gaps).data.outcomes["y"].values[:, :GAPS, 1]
    assert regression(drawn, series[:GAPS, 0], series[:GAPS, 2]) == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("gaps", ["chained", "past_only", "interpolate"])
def test_a_missing_baseline_is_drawn_from_later_visits(series, gaps):
    values = series.copy()
    values[:GAPS, 0] = np.nan
    imputed = impute(values, gaps=gaps)
    drawn = imputed.data.outcomes["y"].values[:, :GAPS, 0]
    assert regression(drawn, series[:GAPS, 1]) == pytest.approx([RHO, 1 - RHO**2], abs=0.04)
    assert "y: Its baseline is missing for 400 subjects" in imputed.notes[-1].text
    assert imputed.gap_trace.groupby(["variable", "time"]).size().to_dict() == {("y", 0): 100}


def test_missing_covariates_keep_their_association_with_the_outcome(series, rng):
    age, sex = series[:, 3] + rng.normal(size=SIZE), (series[:, 0] + rng.logistic(size=SIZE) > 0) * 1.0
    hidden = np.where(np.arange(SIZE) < GAPS, np.nan, 0)
    covariates = {"age": age + hidden, "sex": Covariate("sex", sex + hidden, ("F", "M"))}
    ages, sexes = impute(series, covariates=covariates).data.covariates
    assert regression(ages[:, :GAPS], series[:GAPS, 3]) == pytest.approx([1, 1], abs=0.08)
    expected = 1 / (1 + np.exp(-series[:GAPS, 0]))
    assert regression(sexes[:, :GAPS], expected)[0] == pytest.approx(1, abs=0.06)


def test_a_gap_keeps_its_association_with_events(rng):
    values, end = rng.normal(size=(SIZE, 3)), np.full(SIZE, 2.0)
    events = recurrent("all", 3 * np.exp(values[:, 1]), end, rng)
    counts, expected = np.log1p(np.bincount(events.subject, minlength=SIZE))[:GAPS], values[:GAPS, 1].copy()
    values[:GAPS, 1] = np.nan
    data = mixedmi.impute(make_trial([0] * SIZE, [1, 2], measured("y", values), events, m=5)).data
    found = np.corrcoef(data.outcomes["y"].values[:, :GAPS, 1].ravel(), np.tile(counts, 5))[0, 1]
    assert found == pytest.approx(np.corrcoef(expected, counts)[0, 1], abs=0.04)


def test_an_interpolated_change_starts_from_zero_and_not_from_its_baseline(series):
    values = np.column_stack([20 + series[:, 0], series[:, 1:] - series[:, :1]])
    values[:GAPS, 1] = np.nan
    trial = make_trial(
        [0] * SIZE, [1, 4, 5], replace(measured("y", values), change=True), m=2, gaps="interpolate"
    )
    drawn = mixedmi.impute(trial).data.outcomes["y"].values[0, :GAPS, 1]
    np.testing.assert_allclose(drawn, values[:GAPS, 2] / 4)


def test_an_interpolated_category_is_a_neighbours(rng):
    values = np.tile([0.0, np.nan, 2.0], (SIZE, 1))
    values[GAPS:] = rng.integers(3, size=(SIZE - GAPS, 3))
    trial = make_trial([0] * SIZE, [1, 4], measured("y", values, "nominal", "abc"), m=10, gaps="interpolate")
    drawn = mixedmi.impute(trial).data.outcomes["y"].values[:, :GAPS, 1]
    assert np.bincount(drawn.astype(int).ravel()) / drawn.size == pytest.approx([0.75, 0, 0.25], abs=0.02)


def test_imputations_that_share_chains_give_the_same_answer(series, rng, monkeypatch):
    values = after_dropout(series, rng.integers(2, 4, SIZE))
    values[:30, 1] = np.nan
    trial = make_trial(np.arange(SIZE) % 2, [1, 2, 3], measured("y", values), m=1600, iterations=4)
    shared = mixedmi.impute(trial)
    assert shared.gap_trace.imputation.max() < 1600
    assert len(np.unique(shared.data.outcomes["y"].values[:, 0, 1])) == 1600
    monkeypatch.setattr("mixedmi.imputation.conditioning.sweeps.FEWEST_CHAINS", 1600)
    assert_sound(shared)
    first, second = (
        each.data.outcomes["y"].values[..., 3].mean(axis=1) for each in (shared, mixedmi.impute(trial))
    )
    assert first.mean() == pytest.approx(second.mean(), abs=0.2 * second.std())
    assert first.std() == pytest.approx(second.std(), rel=0.1)
