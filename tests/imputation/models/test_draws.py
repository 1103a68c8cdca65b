"""Drawn parameters and values against their known distributions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mixedmi.imputation.models import (
    exponential,
    linear,
    logistic,
    matching,
    multinomial,
    negative_binomial,
    ordinal,
)

DRAWS = 4000


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def noise_design(rng, rows, terms):
    return np.column_stack([np.ones(rows), rng.normal(size=(rows, terms))])[None]


def contribution(drawn, design):
    return np.einsum("rt,tkm->krm", design[0, :, 1:], drawn.slopes)


def test_linear_draws_follow_the_predictive_t_distribution(rng):
    design = noise_design(rng, 9, 2)
    fit = linear.fit(design, rng.normal(size=(1, 9)))
    drawn, new = linear.sample(fit, DRAWS, rng), np.array([[[1.0, 2.0, -1.5]]])
    values = drawn.draw(contribution(drawn, new), rng)[0]
    scale = np.sqrt(fit.variance[0] + new[0, 0] @ fit.covariance[0] @ new[0, 0])
    assert stats.kstest(values, stats.t(6, new[0, 0] @ fit.estimate[0], scale).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("model", "counts"), [(logistic, [97, 3]), (ordinal, [2, 60, 35, 3]), (multinomial, [3, 60, 35, 2])]
)
def test_recentring_keeps_rare_categories_rare(rng, model, counts):
    design, response = noise_design(rng, 100, 8), np.repeat(np.arange(len(counts)), counts)
    fit = model.fit(design, response[None], 2.5)

    def drawn_counts(recentre):
        drawn = model.sample(fit, design, DRAWS, rng, recentre)
        return np.bincount(drawn.draw(contribution(drawn, design), rng).ravel()) / DRAWS

    assert_allclose(drawn_counts(True), counts, atol=0.4)
    assert not np.allclose(drawn_counts(False), counts, atol=0.4)


def test_recentred_shares_still_vary_as_their_estimate_does(rng):
    design, response = noise_design(rng, 200, 0), np.repeat([0, 1], [180, 20])
    drawn = logistic.sample(logistic.fit(design, response[None], 2.5), design, DRAWS, rng, True)
    assert stats.logistic.cdf(drawn.intercept).std() == pytest.approx(np.sqrt(0.1 * 0.9 / 200), rel=0.05)


@pytest.mark.parametrize("recentre", [False, True])
def test_drawn_cut_points_stay_in_order(rng, recentre):
    design, response = noise_design(rng, 40, 2), np.repeat(np.arange(5), [18, 1, 1, 1, 19])
    drawn = ordinal.sample(ordinal.fit(design, response[None], 2.5), design, DRAWS, rng, recentre)
    assert (np.diff(drawn.cuts, axis=0) >= 0).all()


def test_recentred_logistic_draws_keep_the_fitted_gradient(rng):
    design = noise_design(rng, 80, 8)
    high = design[0, :, 1] > 0
    response = (2 * design[0, :, 1] + rng.logistic(size=80) > 0).astype(int)
    fit = logistic.fit(design, response[None], 2.5)

    def error(recentre):
        drawn = logistic.sample(fit, design, DRAWS, rng, recentre)
        values = drawn.draw(contribution(drawn, design), rng)
        fitted = stats.logistic.cdf(design[0] @ fit.estimate[0])
        return abs(values[high].mean() - values[~high].mean() - fitted[high].mean() + fitted[~high].mean())

    assert error(True) < error(False) / 2


def test_waiting_times_are_exponential(rng):
    drawn = exponential.Exponential(np.empty((0, 1, DRAWS)), np.full(DRAWS, np.log(2)))
    times = drawn.draw(np.full((1, 1, DRAWS), np.log(3)), rng)[0]
    assert stats.kstest(times, stats.expon(scale=1 / 6).cdf).pvalue > 0.001


def test_counts_are_poisson_quantiles():
    mean = np.geomspace(0.001, 3000, 2000).reshape(-1, 4)
    counts = negative_binomial.NegativeBinomial.draw(mean, np.random.default_rng(1))
    assert_array_equal(counts, stats.poisson.ppf(np.random.default_rng(1).random(mean.shape), mean))


def matched(design, response, imputations, rng):
    fit = linear.fit(design, response)
    return matching.sample(fit, design, response, linear.sample(fit, imputations, rng))


def test_matching_borrows_from_the_five_nearest_donors(rng):
    design = np.column_stack([np.ones(50), np.arange(50.0)])[None]
    response = design[:, :, 1] * 2
    drawn = matched(design, response, 200, rng)
    values = drawn.draw(contribution(drawn, np.array([[[1, 20.2], [1, -9], [1, 99]]])), rng)
    assert [set(row / 2) for row in values] == [set(range(18, 23)), set(range(5)), set(range(45, 50))]
    by_quantile = drawn.at(contribution(drawn, np.array([[[1, 20.2]]])), np.linspace(0, 1, 200)[None])[0]
    assert (
        np.bincount((by_quantile / 2).astype(int))[18:].tolist() == [40] * 5
        and (np.diff(by_quantile) >= 0).all()
    )


def test_matching_uses_every_donor_with_the_same_prediction(rng):
    design, response = np.ones((1, 30, 1)), np.arange(30.0)[None]
    drawn = matched(design, response, 2, rng)
    assert set(drawn.draw(np.zeros((1, 1000, 2)), rng)[:, 0]) == set(range(30))
    assert set(drawn.at(np.zeros((1, 1000, 2)), rng.random((1000, 2)))[:, 0]) == set(range(30))


@pytest.mark.parametrize(("model", "categories"), [(logistic, 2), (ordinal, 4), (multinomial, 3)])
def test_quantiles_give_the_categories_that_draws_do_and_lead_back_to_them(rng, model, categories):
    design = noise_design(rng, 300, 1)
    response = np.digitize(design[0, :, 1] + rng.logistic(size=300), np.linspace(-1, 1, categories - 1))
    drawn = model.sample(model.fit(design, response[None], 2.5), design, 400, rng)
    effect = contribution(drawn, design)
    values = drawn.at(effect, rng.random(effect.shape[1:]))
    shares = [np.bincount(each.ravel()) / each.size for each in (values, drawn.draw(effect, rng))]
    assert_allclose(*shares, atol=0.01)
    quantiles = drawn.quantiles_of(effect, values, rng)
    assert_array_equal(drawn.at(effect, quantiles), values)
    assert stats.kstest(quantiles.ravel(), "uniform").pvalue > 0.001


@pytest.mark.parametrize(("model", "categories"), [(logistic, 2), (ordinal, 4), (multinomial, 3)])
def test_one_step_from_the_scores_of_changed_rows_reaches_the_new_fit(rng, model, categories):
    design = noise_design(rng, 2000, 2)
    response = np.digitize(design[0, :, 1] + rng.logistic(size=2000), np.linspace(-1, 1, categories - 1))
    changed = np.r_[rng.integers(categories, size=40), response[40:]]
    before, after = (model.fit(design, each[None], 2.5) for each in (response, changed))
    intercepts, slopes = np.split(before.estimate[0], [before.slopes.start])

    def gradient(values):
        own, on_linear = model.scores(intercepts, design[0, :, 1:] @ slopes.reshape(2, -1), values)
        return np.r_[own.sum(axis=0), (design[0, :, 1:].T @ on_linear).ravel()]

    moved = (after.estimate - before.estimate)[0]
    step = before.covariance[0] @ (gradient(changed) - gradient(response))
    assert_allclose(step, moved, atol=0.05 * np.abs(moved).max())
