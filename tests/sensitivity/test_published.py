"""The antidepressant trial against SAS's five macros and rbmi."""

import numpy as np
import pytest

import mixedmi
from mixedmi.sensitivity import bootstrap
from tests.public_trials import reference, spec_for
from tests.sensitivity.builders import assessed, main_line, tipping

pytestmark = pytest.mark.slow

STRATEGIES = {"J2R": "jump_to_reference", "CR": "copy_reference", "CIR": "copy_increments"}
SCENARIOS = [
    {"name": name, "assumptions": [{"outcome": "CHANGE", "arms": ["DRUG"], "strategy": strategy}]}
    for name, strategy in STRATEGIES.items()
]


@pytest.fixture(scope="module")
def spec(trials):
    return spec_for("antidepressant", trials).updated(imputation={"m": 1000}, analysis={"methods": ["mi"]})


@pytest.fixture(scope="module")
def published(trials):
    return reference("antidepressant", trials)


@pytest.fixture(scope="module")
def with_gender(spec):
    return mixedmi.run(spec.updated(subjects={"covariates": ["GENDER"]}))


def test_reference_based_estimates_and_standard_errors(spec, published):
    (comparison,) = assessed(mixedmi.run(spec), scenarios=SCENARIOS).comparisons
    ours = comparison.table.replace("Missing at random", "MAR").set_index("scenario")
    values = published["published_five_macros"]["values"]
    assert {value["strategy"] for value in values} == set(ours.index)
    for value in values:
        assert ours.loc[value["strategy"], "estimate"] == pytest.approx(value["estimate"], abs=0.05)
        assert ours.loc[value["strategy"], "se"] == pytest.approx(value["se"], abs=0.03)


def test_the_tipping_point_under_missing_at_random(with_gender):
    found = tipping(with_gender, outcome="CHANGE")
    assert found.deltas["arm"] == pytest.approx(2.28, abs=0.2)
    assert "the 20 dropouts in DRUG" in found.sentence


def test_each_arms_delta_moves_the_estimate_at_the_exact_rate(with_gender, published):
    ends = {"arm_range": (0, 2), "reference_range": (0, 2)}
    grid = tipping(with_gender, outcome="CHANGE", vary="both", points=3, **ends).grid
    steps = grid["estimate"].to_numpy().reshape(3, 3)
    exact = published["conditional_mean_with_gender"]["change_in_estimate_per_unit_delta"]
    assert np.diff(steps, axis=1) == pytest.approx(exact["drug_arm"], abs=1e-9)
    assert np.diff(steps, axis=0) == pytest.approx(exact["placebo_arm"], abs=1e-9)


def test_the_bootstrap_finds_the_jackknife_standard_error_of_jump_to_reference(spec, published):
    spec = spec.updated(imputation={"m": 100, "iterations": 2, "assumptions": SCENARIOS[0]["assumptions"]})
    results = bootstrap(mixedmi.run(spec), samples=150, workers=1)
    (jackknife,) = (
        value["se"]
        for value in published["published_rbmi_vignettes"]["values"]
        if value["method"] == "conditional_mean_jackknife"
    )
    line = main_line(results, "mean_difference")
    # A standard error on about 60 degrees of freedom is itself uncertain by 9%.
    assert line["se"] == pytest.approx(jackknife, rel=0.2)
    assert line["se"] < main_line(results.rubin, "mean_difference")["se"]
