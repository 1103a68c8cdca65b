"""Naive estimates against R's survival and MASS on the public trials, and pooling against mice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mixedmi.analysis import analyse
from mixedmi.analysis.pooling import rubin
from mixedmi.data import read_trial
from tests.analysis.builders import note_texts, rows
from tests.public_trials import reference, spec_for

EXACT, OPTIMISED = 1e-6, 1e-4


def naive(name, trials, outcomes, times=None):
    spec = spec_for(name, trials).updated(analysis={"methods": ["naive"]})
    spec = spec.model_copy(update={"outcomes": tuple(spec.outcome(outcome) for outcome in outcomes)})
    if times:
        spec = spec.updated(visits={"times": times, "labels": []})
    return analyse(read_trial(spec))


def times_of(block):
    return sorted({row["time"] for row in block["values"]})


def assert_matches(table, estimand, expected, fields, tolerance=EXACT):
    """`fields` maps the table's columns to the reference's names; "log" is the estimate's logarithm."""
    for row in expected:
        keys = {"arm": str(row["arm"])} | ({"time": row["time"]} if "time" in row else {})
        found = rows(table, estimand, **keys)
        found = found.assign(log=np.log(found["estimate"])) if "log" in fields else found
        assert_allclose(found[list(fields)], [[row[name] for name in fields.values()]], rtol=tolerance)


def assert_at_risk(results, expected):
    counts = results.at_risk.set_index(["arm", "time"])["at_risk"]
    assert [counts[str(row["arm"]), row["time"]] for row in expected] == [row["n_risk"] for row in expected]


@pytest.mark.parametrize("name, outcome", [("pbcseq", "death"), ("cdisc-pilot", "dermatologic")])
def test_kaplan_meier(trials, name, outcome):
    block = reference(name, trials)["kaplan_meier"]
    results = naive(name, trials, [outcome], times_of(block))
    fields = {"estimate": "survival", "se": "se", "lower": "lower", "upper": "upper"}
    assert_matches(results.estimates, "survival", block["values"], fields)
    assert_at_risk(results, block["values"])


def test_restricted_mean(trials):
    block, table = reference("pbcseq", trials)["rmst"], naive("pbcseq", trials, ["death"]).estimates
    assert_matches(table, "rmst", block["values"], {"estimate": "rmst", "se": "se"})
    assert_matches(table, "rmst_difference", block["differences"], {"estimate": "estimate", "se": "se"})


@pytest.mark.parametrize(
    "name, outcome, end", [("pbcseq", "death", 1461), ("cdisc-pilot", "dermatologic", 198)]
)
def test_cox(trials, name, outcome, end):
    table, expected = naive(name, trials, [outcome], [end]).estimates, reference(name, trials)["cox"]
    assert_matches(table, "hazard_ratio", expected["values"], {"log": "log_hr", "se": "se"})


@pytest.mark.parametrize("name, outcome", [("cgd", "infection"), ("bladder1", "recurrence")])
def test_mean_cumulative_function(trials, name, outcome):
    block = reference(name, trials)["mcf"]
    results = naive(name, trials, [outcome], times_of(block))
    assert_matches(results.estimates, "mcf", block["values"], {"estimate": "mcf", "se": "se"})
    assert_at_risk(results, block["values"])


def test_ghosh_lin(trials):
    block = reference("bladder1", trials)["ghosh_lin"]
    results = naive("bladder1", trials, ["recurrence", "death"], times_of(block))
    assert_matches(
        results.estimates, "mcf", block["values"], {"estimate": "mean", "se": "se", "n": "subjects"}
    )
    assert "Ghosh-Lin" in note_texts(results)


@pytest.mark.parametrize("name, outcome, end", [("cgd", "infection", 439), ("bladder1", "recurrence", 64)])
def test_negative_binomial(trials, name, outcome, end):
    results, block = naive(name, trials, [outcome], [end]), reference(name, trials)["negative_binomial"]
    assert_matches(
        results.estimates, "rate_ratio", block["values"], {"estimate": "rate_ratio", "se": "se"}, OPTIMISED
    )
    assert ("leaves out 2 subjects with no follow-up time" in note_texts(results)) == (name == "bladder1")


@pytest.mark.parametrize(
    "name, outcome, block, estimand",
    [
        ("toenail", "outcome", "observed_outcome", "proportion"),
        ("cdisc-pilot", "adas", "observed_ACTOT_AVAL", "mean"),
    ],
)
def test_observed_values_at_visits(trials, name, outcome, block, estimand):
    results = naive(name, trials, [outcome])
    visits = results.spec.visits
    times = dict(zip([visits.baseline_label, *visits.labels], [0, *visits.times], strict=True))
    expected = [row | {"time": times[str(row["visit"])]} for row in reference(name, trials)[block]["values"]]
    assert_matches(results.estimates, estimand, expected, {"estimate": estimand, "se": "se", "n": "n"})


def test_rubins_rules(trials):
    for case in reference("pooling", trials)["pool_scalar"]["cases"]:
        estimates, variances = (
            np.array(case[key], dtype=float)[:, None] for key in ("estimates", "variances")
        )
        pooled = rubin(estimates, variances, np.array([float(case["complete_data_df"])]))
        found = np.concatenate(
            [pooled.estimate, pooled.se**2, pooled.df, pooled.fmi, case["m"] * pooled.mc_se**2]
        )
        expected = [float(case[key]) for key in ("qbar", "t", "df_without_floor", "fmi_without_floor", "b")]
        assert_allclose(found, expected, rtol=EXACT, err_msg=case["name"])
