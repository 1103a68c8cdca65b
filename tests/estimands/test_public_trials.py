"""Against R's answers in the public trials' plans, with the same models, within Monte Carlo error."""

import numpy as np
import pandas as pd
import pytest

import mixedmi
from tests.public_trials import SETTINGS, planned, spec_for

NORMAL = {"type": "continuous", "model": "normal"}


def effects(results, outcome, estimand):
    rows = results.estimates.query("outcome == @outcome and estimand == @estimand and method == 'mi'")
    return rows[rows["time"] == rows["time"].max()].set_index("arm")


def assert_agrees(ours, answer):
    """With R's noise-free limit where there is one. Standard errors carry about 2% of noise."""
    target, noise = (
        (answer["limit"], 0) if "limit" in answer else (answer["estimate"], answer["monte_carlo_se"])
    )
    assert ours["estimate"] == pytest.approx(target, abs=3.5 * np.hypot(ours["mc_se"], noise))
    assert ours["se"] == pytest.approx(answer["se"], rel=0.05)


@pytest.mark.parametrize(
    ("block", "keys"),
    [
        ("mar_by_arm", {"strategy": "treatment_policy"}),
        ("retrieved_by_arm", {"strategy": "treatment_policy", "then": "retrieved_dropout"}),
        ("hypothetical_by_arm", {"strategy": "hypothetical"}),
    ],
)
def test_retrieved_dropouts_in_actg175(trials, block, keys):
    settings = {
        "tables": {"t": str(trials / "actg175" / "ACTG175.csv")},
        "subjects": {"id": "pidnum", "arm": "arms", "reference": 0},
        "visits": {"times": [20, 96]},
        "outcomes": [{"name": "cd4", "columns": ["cd420", "cd496"], "baseline": "cd40"} | NORMAL],
        "intercurrent_events": [{"name": "Off treatment", "first_visit": 96, "where": {"offtrt": 1}} | keys],
        "imputation": {"m": 400},
        "analysis": {"methods": ["mi"]},
    }
    ours = effects(mixedmi.run(mixedmi.Spec.from_dict(settings)), "cd4", "mean_difference")
    answers = [
        each
        for each in planned("actg175", trials)["retrieved_dropout"]["values"]
        if each["strategy"] == block
    ]
    assert len(answers) == 3
    for answer in answers:
        assert_agrees(ours.loc[answer["arm"]], answer)


def antidepressant(trials, outcome, **sections):
    table = pd.read_csv(trials / "antidepressant" / "antidepressant.csv")
    last = table.groupby("PATIENT")["VISIT"].transform("max")
    table["FIRST_MISSED"] = (last + 1).where(last < 7)
    outcomes = [{"name": "y", "visit": "VISIT", "value": outcome, "baseline": "BASVAL"} | NORMAL]
    spec = mixedmi.Spec.from_dict(
        SETTINGS["antidepressant"]
        | {"outcomes": outcomes, "analysis": {"methods": ["mi", "naive"]}}
        | sections
    )
    return mixedmi.run(spec, {"t": table})


@pytest.mark.parametrize("outcome", ["CHANGE", "HAMDTL17"])
@pytest.mark.parametrize("then", ["washout", "return_to_baseline"])
def test_washout_and_return_to_baseline_in_the_antidepressant_trial(trials, then, outcome):
    event = {"name": "Left", "first_visit": "FIRST_MISSED", "strategy": "treatment_policy", "then": then}
    results = antidepressant(
        trials, outcome, intercurrent_events=[event], imputation={"m": 1000, "by_arm": True}
    )
    answers = planned("antidepressant", trials)["washout_and_return_to_baseline"]["values"]
    ours = effects(results, "y", "mean_difference").loc["DRUG"]
    assert_agrees(ours, next(each for each in answers if each["strategy"] == then))
    assumed = results.imputed.under([mixedmi.spec.Assumption(outcome="y", strategy=then)])
    np.testing.assert_allclose(assumed.data.outcomes["y"].values, results.imputed.data.outcomes["y"].values)


@pytest.mark.parametrize("outcome", ["CHANGE", "HAMDTL17"])
def test_the_responder_in_the_antidepressant_trial(trials, outcome):
    halved = {"type": "responder", "of": "y", "scale": "percent_change", "at_most": -50}
    derived = [halved | {"name": "imputed"}, halved | {"name": "failing", "missing": "non_responder"}]
    results = antidepressant(trials, outcome, derived=derived, imputation={"m": 1000, "by_arm": False})
    plan = planned("antidepressant", trials)
    answers = {a["estimand"]: a for a in plan["responder_from_imputed_score"]["values"] if not a["rounded"]}
    assert_agrees(effects(results, "imputed", "risk_difference").loc["DRUG"], answers["risk_difference"])
    for counts in plan["responder_nri_logistic"]["counts"]:
        assert_agrees(
            effects(results, "imputed", "proportion").loc[counts["arm"]], answers[f"risk {counts['arm']}"]
        )
        failing = effects(results, "failing", "proportion").loc[counts["arm"], "estimate"]
        assert failing == pytest.approx(counts["responders"] / counts["n"], rel=1e-12)


def test_non_responder_imputation_with_mi_in_the_cdisc_pilot(trials):
    settings = spec_for("cdisc-pilot", trials).to_dict()
    settings["subjects"]["covariates"] = []
    reasons = {"DCSREAS": ["Adverse Event", "Lack of Efficacy", "Death"]}
    settings |= {
        "tables": {name: settings["tables"][name] for name in ("adsl", "adadas")},
        "visits": settings["visits"] | {"times": [168], "labels": ["Week 24"]},
        "outcomes": [settings["outcomes"][0] | NORMAL],
        "derived": [{"name": "r", "type": "responder", "of": "adas", "scale": "change", "at_most": 0}],
        "intercurrent_events": [
            {"name": "Failure", "first_visit": "Week 24", "where": reasons, "strategy": "composite"}
        ],
        "imputation": {"m": 1000, "by_arm": False},
        "analysis": {"methods": ["mi"], "strata": ["SEX"]},
    }
    ours = effects(mixedmi.run(mixedmi.Spec.from_dict(settings)), "r", "risk_difference")
    for answer in planned("cdisc-pilot", trials)["nri_mi"]["values"]:
        assert_agrees(ours.loc[answer["arm"]], answer)
