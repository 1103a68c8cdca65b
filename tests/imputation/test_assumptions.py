"""Drawing under missing-not-at-random assumptions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logit

import mixedmi
from mixedmi import InputError
from mixedmi.simulation import simulate
from mixedmi.spec.settings import Assumption
from tests.imputation.building import (
    after_dropout,
    arrays,
    assert_sound,
    first_event,
    make_trial,
    measured,
    recurrent,
)

SIZE = 4000
ARM = np.arange(SIZE) % 2
LEFT = np.arange(SIZE) < 2000
ORDERED = ["event", "recurrent", "continuous", "binary", "ordinal"]


@pytest.fixture(scope="module")
def imputed():
    trial = simulate("any_time", subjects=300, categorical=True, gaps=0.1).trial
    return mixedmi.impute(trial, trial.spec.updated(imputation={"m": 5, "iterations": 2}))


def under(imputed, outcome, **keys):
    return imputed.under([Assumption(outcome=outcome, **keys)])


def test_delta_zero_is_exactly_mar_and_a_tiny_one_meets_the_same_random_numbers(imputed):
    expected = arrays(imputed.data)
    zero = imputed.under([Assumption(outcome=name, delta=0) for name in ORDERED])
    tiny = imputed.under([Assumption(outcome=name, delta=1e-12, delta_carries=True) for name in ORDERED])
    for name, array in expected.items():
        assert_array_equal(arrays(zero.data)[name], array)
        assert_allclose(arrays(tiny.data)[name], array, atol=1e-9)


def test_assumptions_in_the_settings_equal_those_applied_afterwards(imputed):
    keys = {"outcome": "binary", "strategy": "copy_reference", "delta": 1.0}
    direct = mixedmi.impute(imputed.trial, imputed.trial.spec.updated(imputation={"assumptions": [keys]}))
    later = under(imputed, **keys)
    assert later.trial.spec == direct.trial.spec
    assert_array_equal(direct.data.outcomes["binary"].values, later.data.outcomes["binary"].values)
    assert "assumption: copy reference, delta 1" in " ".join(later.model_log.notes)


@pytest.mark.parametrize("delta", [50, 1e6])
def test_extreme_hazard_deltas(imputed, delta):
    observed = imputed.trial.outcome("event")
    left = ~observed.event & (observed.time < 12)
    soon, never = under(imputed, "event", delta=delta), under(imputed, "event", delta=-delta)
    assert_sound(soon)
    arm, drawn = imputed.trial.arm, soon.data.outcomes["event"]
    later = (observed.time > observed.time[left, None]) & observed.event & (arm == arm[left, None])
    next_seen = np.where(later, observed.time, np.inf).min(axis=1)
    assert later.any(axis=1).mean() > 0.9
    assert (drawn.event[:, left] & (drawn.time[:, left] <= next_seen))[:, later.any(axis=1)].all()
    assert not never.data.outcomes["event"].event[:, left].any()


def test_a_continuous_delta_moves_only_that_arms_values_after_dropout(imputed):
    outcome = imputed.trial.outcome("continuous")
    moved = under(imputed, "continuous", delta=2, arms=["treatment"]).data.outcomes
    expected = 2.0 * ((np.arange(5) > outcome.last_observed[:, None]) & (imputed.trial.arm == 1)[:, None])
    assert_allclose(
        (moved["continuous"].values - imputed.data.outcomes["continuous"].values)[0], expected, atol=1e-12
    )
    assert_array_equal(moved["binary"].values, imputed.data.outcomes["binary"].values)


def test_a_carried_delta_feeds_later_visits():
    values = np.cumsum(np.random.default_rng(1).normal(size=(SIZE, 3)), axis=1)
    imputed = mixedmi.impute(make_trial(ARM, [1, 2], measured("y", after_dropout(values, 2 * ~LEFT)), m=5))
    moved = under(imputed, "y", delta=1, delta_carries=True).data.outcomes["y"].values
    assert_allclose(
        (moved - imputed.data.outcomes["y"].values)[:, LEFT].mean(axis=(0, 1)), [0, 1, 2], atol=0.06
    )


@pytest.fixture(scope="module")
def each_type():
    """One interval, half the subjects gone at time 0, and an arm effect of 1 on each model's scale."""
    rng, until = np.random.default_rng(1), 1.0 * ~LEFT
    latent = [ARM[:, None] + rng.logistic(size=(SIZE, 2)) for _ in range(4)]
    kinds = {"continuous": None, "binary": [0], "ordinal": [0, 1], "nominal": [0, 1]}
    outcomes = [
        measured(
            kind, after_dropout(np.digitize(x, cuts), until), kind, "abc"[: len(cuts) + 1], [False, True]
        )
        if cuts
        else measured(kind, after_dropout(x, until), scheduled=[False, True])
        for x, (kind, cuts) in zip(latent, kinds.items(), strict=True)
    ]
    outcomes += [first_event("event", rng.exponential(np.exp(-ARM)), until)]
    outcomes += [recurrent("recurrent", np.exp(ARM), until, rng)]
    return make_trial(ARM, [1], *outcomes, m=20, predictors={outcome.name: [] for outcome in outcomes})


def level(imputed, name, arm):
    """The dropouts' imputed outcome in one arm, on the model's scale."""
    data, rows = imputed.data.outcomes[name], LEFT & (arm == ARM)
    if name == "event":
        return np.log(data.event[:, rows].sum() / data.time[:, rows].sum())
    if name == "recurrent":
        return np.log(data.counts[:, rows].mean())
    return (
        data.values[:, rows, 1].mean()
        if name == "continuous"
        else logit((data.values[:, rows, 1] > 0).mean())
    )


@pytest.mark.parametrize("name", ORDERED)
def test_delta_is_on_the_models_scale(each_type, name):
    imputed = mixedmi.impute(each_type)
    moved = under(imputed, name, delta=-0.7, arms=["B"])
    assert level(moved, name, 1) - level(imputed, name, 1) == pytest.approx(-0.7, abs=0.04)
    assert level(moved, name, 0) == level(imputed, name, 0)


@pytest.mark.parametrize("by_arm", [False, True])
@pytest.mark.parametrize("name", [*ORDERED, "nominal"])
def test_copy_reference_removes_the_arms_effect(each_type, name, by_arm):
    imputed = mixedmi.impute(each_type, each_type.spec.updated(imputation={"by_arm": by_arm}))
    copied = under(imputed, name, strategy="copy_reference")
    assert level(imputed, name, 1) - level(imputed, name, 0) > 0.7
    assert level(copied, name, 1) == pytest.approx(level(imputed, name, 0), abs=0.06)


@pytest.mark.parametrize("by_arm", [False, True])
def test_jump_and_increments_include_the_effect_that_passes_through_other_outcomes(by_arm):
    """The arm acts on the measure only through the response, by 2 * (0.8 - 0.2) at either visit."""
    rng = np.random.default_rng(1)
    response = 1.0 * (rng.random((SIZE, 3)) < 0.2 + 0.6 * ARM[:, None] * [0, 1, 1])
    last = np.where(LEFT, 1, 2)
    outcomes = (
        measured("response", after_dropout(response, last), "binary", "ny"),
        measured("y", after_dropout(2 * response + rng.normal(0, 0.2, (SIZE, 3)), last)),
    )
    imputed = mixedmi.impute(make_trial(ARM, [1, 2], *outcomes, m=10, by_arm=by_arm))
    for strategy, expected in (("jump_to_reference", -1.2), ("copy_increments", 0)):
        change = (
            under(imputed, "y", strategy=strategy).data.outcomes["y"].values
            - imputed.data.outcomes["y"].values
        )
        assert change[:, LEFT & (ARM == 1), 2].mean() == pytest.approx(expected, abs=0.1)
        assert not change[:, ARM == 0].any() and not change[..., :2].any()


def test_reasons_and_donors_pick_their_subjects():
    rng = np.random.default_rng(1)
    reason = rng.choice(["Adverse event", "Moved"], SIZE)
    stopped = np.where(rng.random(SIZE) < 0.3, "Y", "N")
    values = rng.normal(size=(SIZE, 2)) + 5 * (stopped == "Y")[:, None] * [0, 1]
    outcome = measured("y", after_dropout(values, 1 * ~LEFT))
    imputed = mixedmi.impute(
        make_trial(ARM, [1], outcome, attributes={"reason": reason, "stopped": stopped}, m=5)
    )
    moved = under(imputed, "y", strategy="donors", donors={"stopped": "y"}, where={"Reason": "adverse event"})
    drawn, at_random = (each.data.outcomes["y"].values[..., 1] for each in (moved, imputed))
    assert drawn[:, LEFT & (reason == "Adverse event")].mean() == pytest.approx(5, abs=0.15)
    assert_array_equal(drawn[:, reason == "Moved"], at_random[:, reason == "Moved"])
    assert (
        moved.model_log.set_index("group").rows[["A, donors", "B, donors"]].sum()
        == (~LEFT & (stopped == "Y")).sum()
    )


@pytest.mark.parametrize(
    ("assumptions", "reason"),
    [
        ([{"outcome": "nominal", "delta": 1}], "no order"),
        ([{"outcome": "event", "strategy": "copy_increments"}], "only a continuous outcome"),
        ([{"outcome": "binary", "strategy": "copy_increments"}], "only a continuous outcome"),
        (
            [{"outcome": "binary", "strategy": "copy_reference", "arms": ["Control"]}],
            "only the reference arm",
        ),
        ([{"outcome": "binary", "strategy": "donors"}], "who the donors are"),
        ([{"outcome": "binary", "delta": 1}, {"outcome": "binary", "delta": 2}], "would never apply"),
        ([{"outcome": "binary", "arms": ["Drug"]}], "no arm named 'Drug'"),
        ([{"outcome": "binary", "where": {"reason": "AE"}}], "no column 'reason'"),
        ([{"outcome": "weight"}], "no outcome named 'weight'"),
        ([{"outcome": "recurrent", "delta": 40}], "smaller delta"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(imputed, assumptions, reason):
    with pytest.raises(InputError, match=reason):
        imputed.under([Assumption(**keys) for keys in assumptions])
