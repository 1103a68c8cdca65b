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


def test_recentred_rates_give_the_gamma_posterior_of_the_event_total(rng):
    design, events, exposure = noise_design(rng, 100, 8), np.repeat([1.0, 0.0], [4, 96]), np.ones(100)
    fit = exponential.fit(design, events, exposure, 1.0)
    drawn = negative_binomial.sample(fit, design, events, exposure, DRAWS, rng, True)
    totals = np.exp(drawn.intercept + contribution(drawn, design)[0]).sum(axis=0)
    assert (totals.mean(), totals.var()) == (pytest.approx(4, rel=0.05), pytest.approx(4, rel=0.15))


def test_recentred_hazards_give_the_observed_share_of_events_however_noisy_the_slopes(rng):
    design, time = noise_design(rng, 60, 10), rng.exponential(2, 60)
    events, exposure = 1.0 * (time < 1), np.minimum(time, 1)
    fit = exponential.fit(design, events, exposure, 1.0)

    def share(recentre):
        drawn = exponential.sample(fit, design, events, exposure, DRAWS, rng, recentre)
        return (drawn.draw(contribution(drawn, design), rng) < 1).mean()

    assert share(True) == pytest.approx(events.mean(), abs=0.005)
    assert share(False) != pytest.approx(events.mean(), abs=0.005)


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


def test_frailty_is_updated_by_the_events_already_seen(rng):
    drawn = negative_binomial.NegativeBinomial(
        np.empty((0, 1, DRAWS)), np.zeros(DRAWS), np.full(DRAWS, 0.5), 1
    )
    frailty = drawn.frailty(np.array([0, 6]), np.array([[0.0], [2.0]]), rng)
    assert stats.kstest(frailty[0], stats.gamma(2, scale=1 / 2).cdf).pvalue > 0.001
    assert stats.kstest(frailty[1], stats.gamma(8, scale=1 / 4).cdf).pvalue > 0.001


def test_matching_borrows_from_the_five_nearest_donors(rng):
    design = np.column_stack([np.ones(50), np.arange(50.0)])[None]
    response = design[:, :, 1] * 2
    drawn = matching.sample(matching.fit(design, response), design, response, 200, rng)
    values = drawn.draw(contribution(drawn, np.array([[[1, 20.2], [1, -9], [1, 99]]])), rng)
    assert [set(row / 2) for row in values] == [set(range(18, 23)), set(range(5)), set(range(45, 50))]


def test_matching_uses_every_donor_with_the_same_prediction(rng):
    design, response = np.ones((1, 30, 1)), np.arange(30.0)[None]
    drawn = matching.sample(matching.fit(design, response), design, response, 2, rng)
    assert set(drawn.draw(np.zeros((1, 1000, 2)), rng)[:, 0]) == set(range(30))
