"""Unpenalised fits against statsmodels: estimates and covariances."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.miscmodels.ordinal_model import OrderedModel

from mixedmi.imputation.models import exponential, linear, logistic, multinomial, negative_binomial, ordinal

ROWS = 400


@pytest.fixture
def data():
    """Two versions of a design that differ in a few cells, as imputed gaps make them."""
    rng = np.random.default_rng(1)
    design = np.repeat(np.column_stack([np.ones(ROWS), rng.normal(size=(ROWS, 3))])[None], 2, axis=0)
    signal = design[0] @ [0.2, 0.8, -0.5, 0.0]
    design[1, :40, 1] = rng.normal(size=40)
    return design, signal, rng


def both(response):
    return np.stack([response, response])


def assert_matches(fit, version, estimate, covariance):
    assert_allclose(fit.estimate[version], estimate, rtol=1e-5, atol=1e-6)
    assert_allclose(fit.covariance[version], covariance, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("version", [0, 1])
class TestAgainstStatsmodels:
    def test_linear(self, data, version):
        design, signal, rng = data
        response = signal + rng.normal(size=ROWS)
        expected = sm.OLS(response, design[version]).fit()
        fit = linear.fit(design, both(response))
        assert_matches(fit, version, expected.params, expected.cov_params())
        assert (fit.variance[version], fit.df) == (pytest.approx(expected.scale), expected.df_resid)

    def test_logistic(self, data, version):
        design, signal, rng = data
        response = (signal + rng.logistic(size=ROWS) > 0).astype(int)
        expected = sm.Logit(response, design[version]).fit(disp=False)
        assert_matches(logistic.fit(design, both(response)), version, expected.params, expected.cov_params())

    def test_proportional_odds(self, data, version):
        design, signal, rng = data
        response = np.digitize(signal + rng.logistic(size=ROWS), [-1, 0.3, 1.5])
        model = OrderedModel(response, design[version, :, 1:], distr="logit")
        expected = model.fit(method="newton", disp=False)
        # statsmodels has the slopes first, then the first cut-point and the logs of the distances.
        jacobian = np.zeros((6, 6))
        jacobian[:3, 3:] = np.tril(np.ones((3, 3))) * [1, *np.exp(expected.params[4:])]
        jacobian[3:, :3] = np.eye(3)
        estimate = [*model.transform_threshold_params(expected.params)[1:-1], *expected.params[:3]]
        covariance = jacobian @ expected.cov_params() @ jacobian.T
        assert_matches(ordinal.fit(design, both(response)), version, estimate, covariance)

    def test_multinomial(self, data, version):
        design, signal, rng = data
        response = np.argmax(signal[:, None] * [0, 1, -1] + rng.gumbel(size=(ROWS, 3)), axis=1)
        expected = sm.MNLogit(response, design[version]).fit(disp=False)
        order = np.arange(8).reshape(2, 4).T.ravel()
        covariance = expected.cov_params()[np.ix_(order, order)]
        assert_matches(multinomial.fit(design, both(response)), version, expected.params.ravel(), covariance)

    def test_exponential(self, data, version):
        design, signal, rng = data
        time, limit = rng.exponential(np.exp(-signal)), rng.uniform(0.1, 1, ROWS)
        events, exposure = (time < limit).astype(float), np.minimum(time, limit)
        expected = sm.Poisson(events, design[version], exposure=exposure).fit(disp=False)
        fit = exponential.fit(design, events, exposure)
        assert_matches(fit, version, expected.params, expected.cov_params())

    def test_negative_binomial(self, data, version):
        design, signal, rng = data
        exposure = rng.uniform(0.1, 1, ROWS)
        events = rng.poisson(3 * exposure * np.exp(signal) * rng.gamma(1.5, 1 / 1.5, ROWS)).astype(float)
        model = sm.NegativeBinomial(events, design[version], exposure=exposure)
        expected = model.fit(model.fit(disp=False, maxiter=200).params, method="newton", disp=False)
        to_log = np.array([1, 1, 1, 1, 1 / expected.params[-1]])
        estimate = [*expected.params[:-1], np.log(expected.params[-1])]
        covariance = expected.cov_params() * np.outer(to_log, to_log)
        assert_matches(negative_binomial.fit(design, events, exposure), version, estimate, covariance)


def test_counts_without_overdispersion_get_the_poisson_fit(data):
    design, _, rng = data
    events, exposure = rng.binomial(3, 0.5, ROWS).astype(float), np.ones(ROWS)
    expected = sm.Poisson(events, design[0]).fit(disp=False)
    assert_matches(negative_binomial.fit(design, events, exposure), 0, expected.params, expected.cov_params())


def test_a_prior_gives_the_ridge_estimate_under_separation(data):
    design = data[0][:1]
    response = (design[0, :, 1] > 0).astype(int)
    fit = logistic.fit(design, response[None], slope_sd=2.5)
    score = sm.Logit(response, design[0]).score(fit.estimate[0])
    assert_allclose(score, fit.estimate[0] / np.array([10, 2.5, 2.5, 2.5]) ** 2, atol=1e-6)
