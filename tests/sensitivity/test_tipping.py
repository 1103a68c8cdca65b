from dataclasses import replace

import numpy as np
import pytest

from mixedmi import InputError, analyse
from mixedmi.analysis import CONTRASTS
from mixedmi.messages import Cancelled
from mixedmi.pipeline import run_trial
from mixedmi.sensitivity import assess
from mixedmi.simulation import simulate
from mixedmi.spec.settings import Assumption, Sensitivity, TippingPoint
from tests.sensitivity.builders import assessed, main_line, one_arm, small_results, small_trial, tipping

NUMBERS = ["estimate", "se", "df", "lower", "upper", "p_value"]
EFFECTS = [(kind, estimand) for kind in CONTRASTS if kind != "hierarchy" for estimand in CONTRASTS[kind]]


def under(results, estimand, *assumptions):
    imputed = results.imputed.under([Assumption(**keys) for keys in assumptions])
    return main_line(analyse(imputed, results.spec.updated(analysis={"methods": ["mi"]})), estimand)


@pytest.mark.parametrize(("kind", "estimand"), EFFECTS)
def test_a_full_analysis_at_the_tipping_point_is_on_the_edge_of_significance(kind, estimand):
    results = small_results(kind)
    found = tipping(results, outcome=kind, estimand=estimand, points=5)
    grid, delta = found.grid, found.deltas["arm"]
    assert grid.loc[0, NUMBERS].tolist() == pytest.approx(
        main_line(results, estimand)[NUMBERS].tolist(), rel=1e-10
    )
    assert found.significant and grid["arm_delta"].iloc[0] == 0 < delta < grid["arm_delta"].iloc[-1]
    line = under(results, estimand, {"outcome": kind, "arms": ["Active"], "delta": delta})
    assert line["p_value"] == pytest.approx(0.05, abs=0.005)
    steps = np.diff(grid["estimate"])
    assert (steps < 0).all() if estimand == "rmst_difference" else (steps > 0).all()
    assert ((grid["margin"] > 0) == (grid["p_value"] < 0.05)).all()


def test_the_range_follows_the_effects_sign_and_the_arm_varied():
    results = small_results("continuous")
    swapped = run_trial(replace(results.trial, arm=1 - results.trial.arm))
    signs = [
        np.sign(tipping(each, outcome="continuous", vary=side).deltas[side])
        for each in (results, swapped)
        for side in ("arm", "reference")
    ]
    assert signs == [1, -1, -1, 1]


def test_a_map_agrees_with_each_curve_and_with_a_full_analysis():
    results = small_results("continuous")
    both = tipping(results, outcome="continuous", vary="both", points=4)
    for side in ("arm", "reference"):
        alone = tipping(results, outcome="continuous", vary=side).deltas[side]
        assert both.deltas[side] == pytest.approx(alone, rel=1e-3)
    corner = both.grid.iloc[-1]
    deltas = {"Active": corner["arm_delta"], "Control": corner["reference_delta"]}
    assumptions = [{"outcome": "continuous", "arms": [arm], "delta": delta} for arm, delta in deltas.items()]
    assert len(both.grid) == 16 and all(deltas.values())
    assert corner["p_value"] == pytest.approx(
        under(results, "mean_difference", *assumptions)["p_value"], rel=1e-10
    )


def test_a_coarse_grid_that_leaps_to_the_opposite_effect_still_finds_the_crossing():
    results = small_results("continuous")
    coarse = tipping(results, outcome="continuous", arm_range=(0, 12), points=3)
    assert (coarse.grid["p_value"] < 0.05).all()
    assert coarse.deltas["arm"] == pytest.approx(
        tipping(results, outcome="continuous").deltas["arm"], rel=0.01
    )


def test_the_delta_is_added_to_whatever_covers_each_dropout_in_the_base():
    results = small_results("binary")
    after_ae = {"outcome": "binary", "where": {"reason": "AE"}, "strategy": "copy_reference", "delta": 0.5}
    request = {"outcome": "binary", "base": "ae", "vary": "both", "points": 3}
    request |= {"arm_range": (0, 1), "reference_range": (0, 2)}
    scenarios = [{"name": "AE", "assumptions": [after_ae]}]
    (found,) = assessed(results, scenarios=scenarios, tipping_points=[request]).tipping_points
    by_hand = [
        after_ae | {"arms": ["Active"], "delta": 1.5},
        after_ae | {"arms": ["Control"], "strategy": "mar", "delta": 2.5},
        {"outcome": "binary", "arms": ["Active"], "delta": 1},
        {"outcome": "binary", "arms": ["Control"], "delta": 2},
    ]
    assert found.grid["estimate"].iloc[0] == pytest.approx(
        under(results, "risk_difference", after_ae)["estimate"], rel=1e-10
    )
    assert found.grid["estimate"].iloc[-1] == pytest.approx(
        under(results, "risk_difference", *by_hand)["estimate"], rel=1e-10
    )
    assert found.sentence.startswith("Under 'AE'") and "whose reason is 'AE'" in found.assumes


def test_the_main_analysis_is_the_base_unless_another_is_named():
    jump = {"outcome": "continuous", "strategy": "jump_to_reference"}
    results = run_trial(small_trial("continuous", imputation={"assumptions": [jump]}))
    on_main, on_mar = (tipping(results, outcome="continuous", base=b) for b in (None, "missing at random"))
    assert on_main.grid["estimate"].iloc[0] == pytest.approx(
        main_line(results, "mean_difference")["estimate"], rel=1e-10
    )
    assert on_mar.grid["estimate"].iloc[0] == pytest.approx(
        under(results, "mean_difference")["estimate"], rel=1e-10
    )
    assert (on_main.base, on_mar.base) == ("Main analysis", "Missing at random")


def test_a_third_arm_is_left_alone():
    trial = small_trial("binary", subjects=600)
    arm = np.where((trial.arm == 1) & (np.arange(trial.size) % 4 == 1), 2, trial.arm)
    results = run_trial(replace(trial, arm=arm, arms=("Control", "Active", "3")))
    grid = tipping(results, outcome="binary", arm=3, arm_range=(0, 1), points=3).grid
    line = under(results, "risk_difference", {"outcome": "binary", "arms": ["3"], "delta": 1})
    assert line["arm"] == "3" and grid["estimate"].iloc[-1] == pytest.approx(line["estimate"], rel=1e-10)


def test_sentences_give_the_delta_in_the_outcomes_own_terms():
    found = tipping(small_results("time_to_event"), outcome="time_to_event", points=3)
    assert f"their hazard {np.exp(found.deltas['arm']):.3g} times as high." in found.sentence
    found = tipping(small_results("continuous"), outcome="continuous", vary="reference")
    assert f"in Control had their values {-found.deltas['reference']:.3g} lower." in found.sentence


def test_a_log_scale_outcome_tips_at_a_multiplier_whatever_its_unit():
    def tipped(unit):
        trial = small_trial("continuous")
        (outcome,), (options,) = trial.outcomes, trial.spec.outcomes
        spec = trial.spec.model_copy(update={"outcomes": (options.model_copy(update={"log": True}),)})
        positive = replace(outcome, values=unit * np.exp(outcome.values / 4))
        return tipping(run_trial(replace(trial, spec=spec, outcomes=(positive,))), outcome="continuous")

    found = tipped(1)
    assert f"their values {np.exp(found.deltas['arm']):.3g} times as high" in found.sentence
    assert tipped(1000).deltas["arm"] == pytest.approx(found.deltas["arm"], rel=1e-6)


def test_the_monte_carlo_error_is_the_tipping_points_spread_over_seeds():
    trial = small_trial("continuous")
    runs = [
        run_trial(replace(trial, spec=trial.spec.updated(imputation={"seed": seed, "m": 30})))
        for seed in range(25)
    ]
    found = [tipping(results, outcome="continuous", arm_range=(0, 3), points=3) for results in runs]
    spread = np.std([each.deltas["arm"] for each in found], ddof=1)
    assert np.mean([each.mc_se["arm"] for each in found]) == pytest.approx(spread, rel=0.35)
    assert "With 30 imputations, the seed could put the tipping point between +" in found[0].assumes


def test_a_range_without_a_tipping_point_says_so():
    results = small_results("continuous")
    short = tipping(results, outcome="continuous", arm_range=(0, 0.1), points=3)
    assert short.deltas == {"arm": None}
    assert "no tipping point in range" in short.sentence and "from 0 to +0.1." in short.sentence
    assert "only strengthens" in tipping(results, outcome="continuous", arm_range=(-1, 0), points=3).sentence


def test_a_result_that_is_not_significant_says_so_and_is_searched_both_ways():
    trial = small_trial("continuous")
    results = run_trial(replace(trial, arm=np.arange(trial.size) // 2 % 2))
    found = tipping(results, outcome="continuous")
    assert not found.significant
    assert "not significant to begin with" in found.sentence and "would become significant" in found.sentence
    assert found.grid["arm_delta"].min() == -found.grid["arm_delta"].max()
    there = {"outcome": "continuous", "arms": ["Active"], "delta": found.deltas["arm"]}
    assert under(results, "mean_difference", there)["p_value"] == pytest.approx(0.05, abs=1e-3)


def test_without_dropouts_no_delta_matters():
    complete = simulate(subjects=200).complete
    results = run_trial(replace(complete, spec=complete.spec.updated(imputation={"m": 2})))
    found = tipping(results, outcome="continuous", points=3)
    assert found.grid["estimate"].nunique() == 1 and "has no dropouts by Month 12" in found.sentence


def test_the_confidence_level_sets_the_significance_level():
    results = run_trial(small_trial("continuous", analysis={"confidence": 0.99}))
    found = tipping(results, outcome="continuous")
    there = {"outcome": "continuous", "arms": ["Active"], "delta": found.deltas["arm"]}
    assert under(results, "mean_difference", there)["p_value"] == pytest.approx(0.01, abs=1e-4)
    assert "two-sided 1% level" in found.sentence


@pytest.mark.parametrize(
    ("request_", "reason"),
    [
        ({"outcome": "nominal"}, "no order"),
        ({"outcome": "absent"}, "no outcome named"),
        ({"outcome": "binary", "estimand": "hazard_ratio"}, "'risk_difference', 'odds_ratio'"),
        ({"outcome": "binary", "estimand": "proportion"}, "within one arm"),
        ({"outcome": "binary", "arm": "Control"}, "is the reference arm"),
        ({"outcome": "binary", "time": 0}, "not estimated at time 0"),
        ({"outcome": "binary", "arm_range": (1, 1)}, "two different deltas"),
        ({"outcome": "binary", "reference_range": (0, 1)}, "not varied"),
        ({"outcome": "binary", "base": "absent"}, "no scenario 'absent'"),
    ],
)
def test_refusals_give_the_reason(request_, reason):
    with pytest.raises(InputError, match=f"Tipping point 1: .*{reason}"):
        tipping(small_results("binary", "nominal"), **request_)


def test_a_single_arm_is_refused():
    with pytest.raises(InputError, match="one arm"):
        tipping(run_trial(one_arm(small_trial("continuous"))), outcome="continuous")


def test_progress_rises_and_can_cancel():
    shares = []

    def watch(share, doing):
        shares.append(share)
        if len(shares) == 12:
            raise Cancelled

    settings = Sensitivity(tipping_points=(TippingPoint(outcome="continuous", vary="both"),))
    with pytest.raises(Cancelled):
        assess(small_results("continuous"), settings, progress=watch)
    assert shares == sorted(shares) and 0 < shares[-1] < 1
