"""Adjusted means, changes from baseline, mean scores and the ratio of mean counts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import mixedmi
from mixedmi.analysis import analyse
from mixedmi.analysis.disagreement import disagreements
from mixedmi.sensitivity import assess, bootstrap
from mixedmi.simulation import simulate
from tests.analysis.builders import measured, note_texts, random_trial, recurring, rows, trial_of
from tests.public_trials import planned, spec_for


@pytest.mark.parametrize(
    "name, outcome, covariates, estimand",
    [
        ("antidepressant", "CHANGE", ["GENDER"], "adjusted_mean"),
        ("fev", "FEV1", ["RACE", "SEX"], "adjusted_mean"),
        ("cdisc-pilot", "adas", ["SITEGR1"], "adjusted_change"),
    ],
)
def test_adjusted_means_match_emmeans(trials, name, outcome, covariates, estimand):
    subjects = {"covariates": covariates, "categorical": covariates}
    spec = spec_for(name, trials).updated(subjects=subjects, analysis={"methods": ["naive"]})
    results = mixedmi.run(spec.model_copy(update={"outcomes": (spec.outcome(outcome),)}))
    block = planned(name, trials)["ancova"]
    expected = pd.DataFrame(block["ls_means"]).query("weights == 'proportional'").set_index("arm")
    found = rows(results.estimates, estimand, time=results.trial.times[-1]).set_index("arm")
    assert_allclose(found.loc[expected.index, ["estimate", "se"]], expected[["estimate", "se"]], rtol=1e-6)
    assert (found["df"] == block["df"]).all()


def test_changes_are_those_of_a_model_of_the_change():
    trial = random_trial(3)
    values, (age, site) = trial.outcome("score").values, trial.covariates
    frame = pd.DataFrame({"arm": trial.arm, "base": values[:, 0], "age": age.values, "site": site.values})
    frame = frame.assign(change=values[:, 3] - values[:, 0]).dropna()
    table = analyse(trial).estimates.query("outcome == 'score' and time == 3")
    plain = frame.groupby("arm")["change"].agg(["mean", "sem"])
    assert_allclose(rows(table, "mean_change")[["estimate", "se"]], plain)
    fit = smf.ols("change ~ 0 + C(arm) + base + age + C(site)", frame).fit()
    typical = np.tile(fit.model.exog.mean(axis=0), (3, 1))
    typical[:, :3] = np.eye(3)
    test = fit.t_test(typical)
    assert_allclose(rows(table, "adjusted_change")[["estimate", "se"]].T, [test.effect, test.sd])


def test_with_nothing_missing_and_no_covariates_mmrm_has_the_same_adjusted_means():
    table = analyse(replace(random_trial(4, missing=0), covariates=())).estimates
    for estimand in ("adjusted_mean", "adjusted_change"):
        naive, mmrm = (rows(table, estimand, method)[["estimate", "se"]] for method in ("naive", "mmrm"))
        assert_allclose(mmrm, naive, rtol=1e-4)


def test_an_outcome_that_is_a_change_or_has_no_baseline_has_no_rows_for_change():
    values = np.random.default_rng(0).normal(size=(12, 4))
    outcomes = [replace(measured(values), change=True), measured(values * [np.nan, 1, 1, 1], name="z")]
    table = analyse(trial_of(np.arange(12) % 2, outcomes)).estimates
    assert set(table["estimand"]) == {"mean", "adjusted_mean", "mean_difference"}


@pytest.mark.parametrize(
    "levels, scores",
    [("0 0.5 1", [0, 0.5, 1]), ("3 2 1", [3, 2, 1]), ("a b c", [1, 2, 3]), ("5 9 7", [1, 2, 3])],
)
def test_the_mean_score_uses_the_categories_own_numbers_if_they_run_one_way(levels, scores):
    codes = np.array([0, 1, 1, 2, 2, 2])
    outcome = replace(measured(np.tile(codes[:, None], 4), "ordinal"), levels=tuple(levels.split()))
    found = rows(trial_of([0] * 6, [outcome]), "mean", time=3)
    values = pd.Series(np.array(scores)[codes])
    assert_allclose(found[["estimate", "se", "df"]], [[values.mean(), values.sem(), 5]])


def test_the_ratio_of_mean_counts_is_that_of_a_poisson_model_with_a_sandwich():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"arm": np.arange(80) % 2, "count": rng.negative_binomial(2, 0.5, 80)})
    events = recurring([3] * 80, [rng.uniform(0, 3, count) for count in frame["count"]])
    results = analyse(trial_of(frame["arm"], [events]))
    fit = smf.poisson("count ~ arm", frame).fit(disp=0, cov_type="HC0")
    found = rows(results.estimates, "mcf_ratio", time=3)
    assert_allclose(found[["estimate", "se"]], [[np.exp(fit.params["arm"]), fit.bse["arm"]]], rtol=1e-6)
    assert disagreements(results.trial, results.estimates).empty


def test_the_pilots_rate_ratio_is_said_to_disagree_with_its_mean_counts(trials):
    spec = spec_for("cdisc-pilot", trials).updated(analysis={"methods": ["naive"]})
    results = mixedmi.run(spec.model_copy(update={"outcomes": (spec.outcome("adverse_events"),)}))
    assert len(disagreements(results.trial, results.estimates)) == 2
    assert "High Dose is 2.56, but its own mean counts give 1.86" in note_texts(results)


def test_they_are_pooled_bootstrapped_and_followed_through_scenarios():
    simulated = simulate("paper", seed=2, subjects=80)
    worse = {"name": "Worse", "assumptions": [{"outcome": "continuous", "delta": 1}]}
    effects = [{"outcome": "continuous", "estimand": "adjusted_change"}]
    spec = simulated.spec.updated(imputation={"m": 3}, sensitivity={"scenarios": [worse], "effects": effects})
    results = mixedmi.run(spec, simulated.tables())
    for method in ("mi", "naive", "mmrm"):
        means = rows(results.estimates, "adjusted_mean", method).pivot(index="time", columns="arm")[
            "estimate"
        ]
        effect = rows(results.estimates, "mean_difference", method)["estimate"]
        assert_allclose(means["Treatment"] - means["Control"], effect)
    resampled = bootstrap(results, samples=20, workers=1).estimates
    for estimand in ("adjusted_mean", "adjusted_change", "mean_change", "mcf_ratio"):
        assert_allclose(
            rows(resampled, estimand, "mi")["se"], rows(results.estimates, estimand, "mi")["se"], 0.7
        )
    changes = assess(results).scenarios.query(
        "estimand == 'adjusted_change' and time == 12 and method == 'mi'"
    )
    by_scenario = changes.groupby("scenario", sort=False)["estimate"].mean()
    assert by_scenario["Worse"] > by_scenario.iloc[0]
