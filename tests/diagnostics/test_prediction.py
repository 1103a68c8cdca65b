from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.multitest import multipletests

from mixedmi.diagnostics import dropout_model, dropout_verdict
from mixedmi.diagnostics.chance import holm
from mixedmi.simulation import simulate
from mixedmi.trial import Covariate
from mixedmi.trial.censoring import censor


def test_the_model_matches_statsmodels_on_rows_built_from_the_file(public, trials):
    visits = pd.read_csv(trials / "antidepressant" / "antidepressant.csv")
    last = visits.groupby("PATIENT")["VISIT"].transform("max")
    rows = visits.assign(left=(visits["VISIT"] == last) * 1).query("VISIT < 7")
    smaller = "left ~ C(VISIT) + C(THERAPY, Treatment('PLACEBO'))"
    null, full = (smf.logit(f, rows).fit(disp=False) for f in (smaller, smaller + " + CHANGE + BASVAL"))
    within = rows[["CHANGE", "BASVAL"]] - rows.groupby("VISIT")[["CHANGE", "BASVAL"]].transform("mean")
    scale = np.append(1, within.std(ddof=0))

    model = dropout_model(public("antidepressant"))
    np.testing.assert_allclose(np.log(model.terms["odds_ratio"]), full.params[-3:] * scale, rtol=1e-5)
    np.testing.assert_allclose(model.terms["se"], full.bse[-3:] * scale, rtol=1e-3)
    np.testing.assert_allclose(model.terms["p_value"], full.pvalues[-3:], rtol=1e-2)
    # On two degrees of freedom, the likelihood ratio test's p-value is the ratio itself.
    assert model.p_value == pytest.approx(np.exp(null.llf - full.llf), rel=1e-5)


def test_holm_matches_statsmodels_and_skips_tests_not_made():
    p_values = np.array([0.04, 0.001, 0.6, 0.02, 0.021])
    expected = np.insert(multipletests(p_values, method="holm")[1], 2, np.nan)
    np.testing.assert_allclose(holm(np.insert(p_values, 2, np.nan)), expected)


def test_it_finds_the_true_predictors_and_their_size():
    trial = simulate(subjects=6000).trial
    model = dropout_model(trial)
    assert model.predictors("outcome") == ["continuous", "binary"]
    assert model.predictors("covariate") == model.predictors("arm") == []
    binary = model.terms.set_index("variable").loc["binary"]
    assert binary["lower"] < np.exp(-0.5) < binary["upper"]
    verdict = dropout_verdict(trial, model)
    assert (
        verdict.level == "warning" and "'Continuous outcome (Y3)' and 'Binary outcome (Y4)'" in verdict.text
    )


def test_it_finds_that_recent_events_drive_dropout():
    terms = dropout_model(simulate("frequent", subjects=4000).trial).terms
    recent = terms[terms["term"].str.contains("last interval")].iloc[0]
    assert recent["lower"] < 2**0.7 < recent["upper"] and recent["variable_p"] < 1e-6


def test_it_holds_its_error_rate_under_independent_censoring():
    trials = [simulate("independent", seed=seed, subjects=200).trial for seed in range(60)]
    p_values = np.array([dropout_model(trial).p_value for trial in trials])
    assert (p_values < 0.05).sum() <= 8  # 0.3% of right tests would do worse
    assert 0.38 < p_values.mean() < 0.62


@pytest.mark.parametrize("scope", [None, "continuous"])
@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("dropout", ["at_visits", "any_time"])
def test_predictors_of_death_are_not_taken_for_predictors_of_dropout(dropout, gaps, scope):
    changes = {"dropout_dependence": 0, "event_rate": 0.1, "hazard_on_covariate": 0, "gaps": gaps}
    trial = simulate("terminal", subjects=8000, dropout=dropout, **changes).trial
    assert dropout_model(trial, scope).terms["variable_p"].min() > 0.01


def test_dropout_by_a_covariate_alone_is_told_apart():
    complete = simulate(subjects=1500).complete
    leaves = np.random.default_rng(0).random(1500) < 0.3 + 0.25 * np.tanh(complete.covariates[0].values)
    trial = censor(complete, np.where(leaves, 6.0, 12.0))
    assert "but dropout depends on 'x'" in dropout_verdict(trial, dropout_model(trial)).text


def test_separated_collinear_and_missing_predictors_are_noted():
    trial = simulate(subjects=300).trial
    x, stayed = trial.covariates[0].values, trial.outcome("recurrent").end == 12
    covariates = (
        Covariate("x", x),
        Covariate("x again", 2 * x + 1),
        Covariate("site", stayed * (np.arange(300) % 3 == 0) * 1.0, ("a", "b")),
        Covariate("age", np.where(np.arange(300) % 10, np.arange(300.0), np.nan)),
    )
    model = dropout_model(replace(trial, covariates=covariates))
    notes = " ".join(note.text for note in model.notes)
    assert (
        "collinear before dropout: x again" in notes
        and "weak prior" in notes
        and "'age' was unknown" in notes
    )
    assert np.isfinite(model.terms[["lower", "upper"]]).all(axis=None)


def test_few_dropouts_or_none_get_a_sentence_and_no_model():
    complete = simulate(subjects=50).complete
    few = censor(complete, np.where(np.arange(50) < 4, 3.0, 12.0))
    assert "only 4 dropouts" in dropout_verdict(few, dropout_model(few)).text
    assert "Nobody dropped out" in dropout_verdict(complete, dropout_model(complete)).text
