"""MMRM against nlme::gls, iterated to its optimum, and SAS PROC MIXED."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mixedmi.analysis import analyse
from mixedmi.analysis.mmrm import covariance, reml
from mixedmi.analysis.mmrm.inference import infer
from mixedmi.analysis.mmrm.patterns import Patterns
from mixedmi.data import read_trial
from tests.analysis.builders import rows
from tests.public_trials import reference, spec_for

STRUCTURES = {
    "us": covariance.UNSTRUCTURED,
    "toeph": covariance.TOEPLITZ,
    "ar1": covariance.AUTOREGRESSIVE,
    "cs": covariance.COMPOUND_SYMMETRY,
}
SE_FIELDS = {"kenward_roger": "refined_se_kenward_roger", "satterthwaite": "refined_se"}


def mmrm_table(name, trials, subjects=None, baseline=True, **analysis):
    spec = spec_for(name, trials).updated(subjects=subjects or {}, analysis={"methods": ["mmrm"], **analysis})
    if not baseline:
        spec = spec.model_copy(update={"outcomes": (spec.outcomes[0].model_copy(update={"baseline": None}),)})
    results = analyse(read_trial(spec))
    labels = dict(zip(results.trial.times, spec.visits.labels, strict=True))
    return results.estimates.assign(visit=results.estimates["time"].map(labels))


def assert_rows_match(table, estimand, expected, fields, **keys):
    """`fields` names the reference's estimate, standard error and df."""
    for row in expected:
        found = rows(table, estimand, "mmrm", **{"arm": row.get("arm"), "visit": row["visit"], **keys})
        assert_allclose(found[["estimate", "se", "df"]].iloc[0], [row[field] for field in fields], rtol=1e-5)


@pytest.mark.parametrize("df_method", SE_FIELDS)
@pytest.mark.parametrize("name, block", [("antidepressant", "mmrm"), ("fev", "mmrm_baseline_by_visit")])
def test_default_model(trials, name, block, df_method):
    table, expected = mmrm_table(name, trials, mmrm_df=df_method), reference(name, trials)[block]
    fields = "refined_estimate", SE_FIELDS[df_method], "refined_df"
    assert_rows_match(table, "mean", expected["ls_means_at_subject_mean"]["values"], fields)
    assert_rows_match(table, "mean_difference", expected["differences"], fields)


@pytest.mark.parametrize(
    "name, block, covariates, baseline",
    [("antidepressant", "mmrm_with_gender", ["GENDER"], True), ("fev", "mmrm", ["RACE", "SEX"], False)],
)
def test_categorical_covariates(trials, name, block, covariates, baseline):
    table = mmrm_table(name, trials, {"covariates": covariates}, baseline)
    fields = "refined_estimate", "refined_se_kenward_roger", "refined_df"
    assert_rows_match(table, "mean_difference", reference(name, trials)[block]["differences"], fields)


@pytest.mark.parametrize("df_method", SE_FIELDS)
@pytest.mark.parametrize("name", ["antidepressant", "fev"])
def test_visit_only_model_within_arm(trials, name, df_method):
    table = mmrm_table(name, trials, mmrm_model="visit_only", mmrm_df=df_method)
    fields = "refined_estimate", SE_FIELDS[df_method], "refined_df"
    for arm, expected in reference(name, trials)["mmrm_visit_only_within_arm"].items():
        assert_rows_match(table, "mean", expected["ls_means"], fields, arm=arm)


def test_published_sas_differences(trials):
    found = rows(mmrm_table("antidepressant", trials), "mean_difference", "mmrm")
    expected = pd.DataFrame(reference("antidepressant", trials)["published_sas_mmrm"]["differences"])
    assert_allclose(found[["estimate", "se"]], expected[["estimate", "se"]], rtol=1e-3)
    assert found["df"].round().tolist() == expected["df"].tolist()


def fev_fit(trials, structure, with_arm):
    """A model with no visit term, as in the SAS runs: an intercept, and perhaps the arm."""
    trial = read_trial(spec_for("fev", trials))
    response = trial.outcomes[0].values[:, 1:]
    design = np.column_stack([np.ones(trial.size), trial.arm])[:, : 1 + with_arm]
    return reml.fit(Patterns.of(response, design, np.ones((4, 1 + with_arm))), STRUCTURES[structure])


@pytest.mark.parametrize("structure", STRUCTURES)
def test_sas_satterthwaite_for_each_structure(trials, structure):
    fitted = fev_fit(trials, structure, with_arm=False)
    expected = reference("fev", trials)["sas_intercept_only"][structure]
    estimate, variance, df = infer(fitted, np.eye(1), kenward_roger=False)[:, 0]
    intercept = expected["intercept"]
    assert_allclose([estimate, variance**0.5], [intercept["estimate"], intercept["se"]], rtol=1e-3)
    assert round(df) == intercept["df"]
    residual_df = 537 - 1
    deviance = -2 * fitted.value + residual_df * np.log(2 * np.pi * fitted.data.scale**2)
    assert deviance == pytest.approx(expected["minus2_reml_loglik"], abs=1e-3)


def difference(fitted):
    estimate, variance, df = infer(fitted, np.eye(2), kenward_roger=True)[:, 1]
    return {"estimate": estimate, "se": variance**0.5, "df": df}


@pytest.mark.parametrize("structure", STRUCTURES)
def test_sas_kenward_roger_for_each_structure(trials, structure):
    expected = reference("fev", trials)["sas_arm_only_kenward_roger"][structure]
    assert difference(fev_fit(trials, structure, with_arm=True)) == pytest.approx(
        expected["difference"], rel=1e-3
    )


def test_sas_differs_only_by_stopping_short_of_the_optimum(trials):
    expected, best = reference("fev", trials)["sas_arm_only_kenward_roger"]["us"], fev_fit(trials, "us", True)
    parameters = STRUCTURES["us"].start(np.array(expected["covariance"]) / best.data.scale**2)
    at_sas = reml.Likelihood(best.data, STRUCTURES["us"].build(parameters, 4))
    assert at_sas.value < best.value
    assert difference(at_sas) == pytest.approx(expected["difference"], rel=2e-5)


@pytest.mark.parametrize("structure", ["ar1", "toeph"])
def test_second_derivative_term_of_kenward_roger(trials, structure):
    expected = reference("fev", trials)["sas_arm_only_kenward_roger"][structure]
    fitted = fev_fit(trials, structure, with_arm=True)
    full = difference(fitted)["se"]
    fitted.covariance = replace(fitted.covariance, second=None)  # the information stays as computed
    change = expected["difference"]["se"] - expected["difference_linear"]["se"]
    assert full - difference(fitted)["se"] == pytest.approx(change, rel=0.01)
