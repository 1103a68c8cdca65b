"""Naive estimates on simulated data against lifelines, statsmodels and direct formulas."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.utils import restricted_mean_survival_time
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.stats.proportion import proportion_confint

from mixedmi.analysis import analyse
from tests.analysis.builders import random_trial, recurring, rows, timed, trial_of

INFERENCE = ["estimate", "se", "lower", "upper", "p_value"]


@pytest.fixture(scope="module")
def trial():
    return random_trial(1, subjects=240, missing=0.4, confidence=0.9)


@pytest.fixture(scope="module")
def table(trial):
    return analyse(trial).estimates


def dummies(trial):
    return pd.DataFrame({"B": trial.arm == 1, "C": trial.arm == 2}, dtype=float)


def at_visit(trial, name, visit):
    values, (age, site) = trial.outcome(name).values, trial.covariates
    columns = {"y": values[:, visit], "baseline": values[:, 0], "age": age.values, "site": site.values}
    return dummies(trial).assign(**columns).dropna()


def summary(fit, ratios=False):
    """The two arms' rows of a statsmodels fit, in the table's columns."""
    scale = np.exp if ratios else np.asarray
    columns = scale(fit.params), fit.bse, scale(fit.conf_int(0.1)), fit.pvalues
    return pd.DataFrame(np.column_stack(columns), index=fit.params.index).loc[["B", "C"]]


def test_kaplan_meier_curve_and_area(trial, table):
    outcome, curves = trial.outcome("first"), analyse(trial).curves
    for position, arm in enumerate(trial.arms):
        members = trial.arm == position
        curve = rows(curves, "survival", arm=arm)
        fit = KaplanMeierFitter(alpha=0.1).fit(outcome.time[members], outcome.event[members])
        expected = fit.survival_function_.join(fit.confidence_interval_).reindex(
            curve["time"], method="ffill"
        )
        assert_allclose(curve[["estimate", "lower", "upper"]], expected, rtol=1e-9)
        area = restricted_mean_survival_time(fit, t=3)
        rmst = rows(table, "rmst", arm=arm).iloc[0]
        assert_allclose(rmst["estimate"], area, rtol=1e-9)
        share = area / rmst["time"]
        power = np.exp(stats.norm.ppf(0.95) * rmst["se"] / (area * -np.log(share)))
        assert_allclose([rmst["lower"], rmst["upper"]], rmst["time"] * share ** np.array([power, 1 / power]))


def test_cox_with_heavy_ties(trial, table):
    outcome = trial.outcome("first")
    frame = dummies(trial).assign(time=outcome.time, event=outcome.event)
    fit = CoxPHFitter(alpha=0.1).fit(
        frame, "time", "event", fit_options={"precision": 1e-12, "r_precision": 0}
    )
    expected = fit.summary[["exp(coef)", "se(coef)", "exp(coef) lower 90%", "exp(coef) upper 90%", "p"]]
    assert_allclose(rows(table, "hazard_ratio")[INFERENCE], expected, rtol=1e-6)


def count_model(trial, outcome):
    followed = outcome.end > 0
    counts = np.bincount(outcome.subject, minlength=trial.size)
    return counts[followed], sm.add_constant(dummies(trial)[followed]), outcome.end[followed]


def test_negative_binomial(trial, table):
    counts, design, exposure = count_model(trial, trial.outcome("repeats"))
    joint = sm.NegativeBinomial(counts, design, exposure=exposure).fit(method="newton", disp=0)
    family = sm.families.NegativeBinomial(alpha=joint.params["alpha"])
    fit = sm.GLM(counts, design, family, exposure=exposure).fit(tol=1e-12)
    assert_allclose(rows(table, "rate_ratio")[INFERENCE], summary(fit, ratios=True), rtol=1e-5)


def test_counts_that_are_not_overdispersed_get_the_poisson_limit():
    rng = np.random.default_rng(2)
    end = rng.uniform(2, 3, 90)
    outcome = recurring(end, [[1] * count for count in rng.binomial(3, 0.6, 90)])
    trial = trial_of(np.arange(90) % 3, [outcome], confidence=0.9)
    counts, design, exposure = count_model(trial, outcome)
    fit = sm.GLM(counts, design, sm.families.Poisson(), exposure=exposure).fit(tol=1e-12)
    results = analyse(trial)
    assert_allclose(rows(results.estimates, "rate_ratio")[INFERENCE], summary(fit, ratios=True), rtol=1e-6)
    assert any("not overdispersed" in note.text for note in results.notes)


@pytest.mark.parametrize("visit", [1, 3])
def test_ancova(trial, table, visit):
    frame = at_visit(trial, "score", visit).rename(columns={"C": "third"})
    fit = smf.ols("y ~ B + third + baseline + age + C(site)", frame).fit()
    found = rows(table, "mean_difference", time=visit)
    expected = pd.concat([fit.params, fit.bse, fit.conf_int(0.1), fit.pvalues], axis=1).loc[["B", "third"]]
    assert_allclose(found[INFERENCE], expected, rtol=1e-9)
    assert (found["df"] == fit.df_resid).all()


def test_mean_has_a_t_interval(trial, table):
    values = at_visit(trial, "score", 2).query("B == 1")["y"]
    expected = values.mean(), values.sem(), *stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert_allclose(
        rows(table, "mean", outcome="score", arm="B", time=2)[INFERENCE[:4]], [expected], rtol=1e-9
    )


def test_proportions_have_wilson_intervals(trial, table):
    counts = at_visit(trial, "kind", 3).query("C == 1")["y"].value_counts().sort_index()
    expected = counts / counts.sum(), *proportion_confint(counts, counts.sum(), 0.1, "wilson")
    found = rows(table, "proportion", outcome="kind", arm="C", time=3)
    assert found["level"].tolist() == ["p", "q", "r"]
    assert_allclose(found[["estimate", "lower", "upper"]], np.column_stack(expected), rtol=1e-9)


def test_risk_difference_and_odds_ratio(trial, table):
    frame = at_visit(trial, "response", 3)
    design = sm.add_constant(frame[["B", "C"]])
    linear, logistic = (
        sm.OLS(frame["y"], design).fit(cov_type="HC0"),
        sm.Logit(frame["y"], design).fit(disp=0),
    )
    assert_allclose(rows(table, "risk_difference", time=3)[INFERENCE], summary(linear), rtol=1e-9)
    found = rows(table, "odds_ratio", outcome="response", time=3)
    assert_allclose(found[INFERENCE], summary(logistic, ratios=True), rtol=1e-7)


def test_common_odds_ratio(trial, table):
    frame = at_visit(trial, "grade", 3)
    fit = OrderedModel(frame["y"], frame[["B", "C"]], distr="logit").fit(method="newton", disp=0)
    found = rows(table, "odds_ratio", outcome="grade", time=3)
    assert_allclose(found[INFERENCE], summary(fit, ratios=True), rtol=1e-4)


def test_ghosh_lin_when_death_is_followed_for_longer_than_the_events():
    rng = np.random.default_rng(3)
    alive, died = rng.integers(1, 13, 40) / 4, rng.random(40) < 0.4
    alive[0], died[0] = 3, False
    end = np.where(np.arange(40) % 3 == 1, alive / 2, alive)
    outcome = recurring(end, [np.ceil(rng.uniform(0, 8 * stop, rng.poisson(stop))) / 8 for stop in end])

    def mean(weights):
        total = 0
        for subject, time in zip(outcome.subject, outcome.time, strict=True):
            earlier = np.unique(alive[died & (alive < time)])
            survival = np.prod(
                [1 - weights @ (died & (alive == u)) / (weights @ (alive >= u)) for u in earlier]
            )
            total += survival * weights[subject] / (weights @ (end >= time))
        return total

    jackknife = np.array([mean(1 + 1e-20j * change).imag * 1e20 for change in np.eye(40)])
    trial = trial_of([0] * 40, [outcome, timed(alive, died, "death", terminal=True)])
    expected = mean(np.ones(40)), np.sqrt(jackknife @ jackknife)
    assert_allclose(rows(trial, "mcf", time=3)[["estimate", "se"]], [expected], rtol=1e-9)
