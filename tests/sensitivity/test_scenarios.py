import pandas as pd
import pytest

from mixedmi import InputError, Spec
from mixedmi.pipeline import run_trial
from mixedmi.sensitivity import assess, describe_assumption, describe_assumptions
from mixedmi.sensitivity.usual import usual_scenarios
from mixedmi.spec.settings import Assumption, Sensitivity
from tests.sensitivity.builders import assessed, main_line, one_arm, small_results, small_trial

KINDS = ("continuous", "binary", "ordinal", "nominal", "time_to_event", "recurrent")


def scenario(name, outcome="continuous", **keys):
    return {"name": name, "assumptions": [{"outcome": outcome, **keys}]}


JUMP = scenario("Jump", strategy="jump_to_reference")


def test_one_effect_stands_under_the_comparators_and_each_assumption():
    results = small_results("continuous")
    (comparison,) = assessed(results, scenarios=[JUMP, scenario("Nothing", delta=0)]).comparisons
    table = comparison.table.set_index("scenario")
    assert table.index.tolist() == ["Naive", "MMRM", "Missing at random", "Jump", "Nothing"]
    main = main_line(results, "mean_difference")["estimate"]
    assert table.loc[["Missing at random", "Nothing"], "estimate"].tolist() == [main, main]
    assert main < table.loc["Jump", "estimate"] < 0
    assert "fare as Control does" in table.loc["Jump", "assumes"]
    assert comparison.title == "continuous: mean difference, Active against Control, Time 2"


@pytest.mark.parametrize("inference", ["rubin", "bootstrap"])
def test_a_scenario_gives_what_it_would_as_the_main_analysis(inference):
    copying, analysis = scenario("Copy", "binary", strategy="copy_reference"), {"inference": inference}
    at_random = run_trial(small_trial("binary", analysis=analysis))
    adopted = run_trial(
        small_trial("binary", analysis=analysis, imputation={"assumptions": copying["assumptions"]})
    )
    for main, other, name in ((at_random, adopted, "Copy"), (adopted, at_random, "Missing at random")):
        found = assessed(main, scenarios=[copying])
        lines = found.scenarios[found.scenarios["scenario"] == name].reset_index(drop=True)
        pd.testing.assert_frame_equal(lines[other.estimates.columns], other.estimates)
        assert set(lines["inference"]) == {inference} and not lines["main"].any()
        assert inference in found.inference.lower()


def test_a_main_analysis_that_is_no_scenario_gets_its_own_line():
    results = run_trial(small_trial("continuous", imputation={"assumptions": JUMP["assumptions"]}))
    table = assessed(results, effects=[{"outcome": "continuous"}]).comparisons[0].table
    assert table[["scenario", "main"]].to_numpy().tolist() == [
        ["Missing at random", False],
        ["Main analysis", True],
    ]


def test_effects_are_compared_even_if_the_main_analysis_left_them_out():
    results = run_trial(small_trial("continuous", analysis={"contrasts": False, "methods": ["mi", "naive"]}))
    table = assessed(results, scenarios=[JUMP]).comparisons[0].table
    assert (
        table["scenario"].tolist() == ["Naive", "Missing at random", "Jump"]
        and table["p_value"].notna().all()
    )


def test_without_a_treatment_effect_the_arms_own_estimates_are_compared():
    results = run_trial(one_arm(small_trial("continuous")))
    at_random, shifted = (
        assessed(results, scenarios=[scenario("Up", delta=2)]).comparisons[0].table["estimate"]
    )
    assert shifted - at_random == pytest.approx(2 * (results.trial.outcomes[0].last_observed < 2).mean())
    copying = scenario("Copy", "nominal", strategy="copy_reference")
    found = assessed(
        small_results("binary", "nominal"),
        scenarios=[copying],
        effects=[{"outcome": "nominal", "level": "b"}],
    )
    assert found.comparisons[0].table["level"].tolist() == ["B"] * 3


def test_the_analysis_file_is_run_by_default_and_survives_a_round_trip():
    settings = {
        "scenarios": [JUMP],
        "tipping_points": [{"outcome": "continuous", "base": "Jump", "points": 3}],
    }
    trial = small_trial("continuous", sensitivity=settings)
    assert Spec.from_toml(trial.spec.to_toml()).sensitivity == trial.spec.sensitivity
    found = assess(run_trial(trial))
    assert found.tipping_table["estimate"].iloc[0] == found.comparisons[0].table["estimate"].iloc[-1]
    assert found.tipping_table["base"].tolist() == ["Jump"] * 3


def test_a_memo_saves_work_and_changes_nothing():
    results, memo, told = small_results("continuous"), {}, []
    assess(results, Sensitivity(scenarios=[JUMP]), memo=memo)
    settings = Sensitivity(scenarios=[JUMP | {"name": "Renamed"}, scenario("Up", delta=1)])
    again = assess(results, settings, memo=memo, progress=lambda _, doing: told.append(doing))
    assert {doing.partition(":")[0] for doing in told} == {"Scenario 'Up'"}
    pd.testing.assert_frame_equal(again.scenarios, assess(results, settings).scenarios)


def test_an_assumption_that_covers_no_dropout_is_pointed_out():
    trial = small_trial("continuous")
    trial.attributes["stayed"] = (trial.outcomes[0].last_observed == 2).astype(str)
    (note,) = assessed(
        run_trial(trial), scenarios=[scenario("Idle", delta=1, where={"stayed": "True"})]
    ).notes
    assert note.text.startswith("Idle: No dropout is covered")


def test_every_mistake_is_reported_at_once_under_its_scenario():
    wrong = [scenario("A", "nominal", delta=1), scenario("B", "binary", strategy="jump_to_reference")]
    with pytest.raises(InputError) as refusal:
        assessed(
            small_results("binary", "nominal"),
            scenarios=wrong,
            effects=[{"outcome": "nominal", "level": "Z"}],
        )
    assert [problem.partition(":")[0] for problem in refusal.value.problems] == [
        "Scenario 'A'",
        "Scenario 'B'",
        "Effect 1",
    ]


@pytest.mark.parametrize("names", [("Jump", "jump"), ("Missing at random",), ("MMRM",)])
def test_a_name_cannot_stand_for_two_analyses(names):
    with pytest.raises(InputError, match="is taken"):
        assessed(small_results("continuous"), scenarios=[JUMP | {"name": name} for name in names])


def test_results_without_imputation_are_refused():
    with pytest.raises(InputError, match="Add 'mi'"):
        assess(run_trial(small_trial("continuous", analysis={"methods": ["naive"]})))


def test_every_usual_scenario_runs_and_moves_its_outcome():
    results = run_trial(small_trial(*KINDS, imputation={"m": 3}))
    for outcome in results.trial.outcomes:
        offered = usual_scenarios(results.trial, outcome)
        assert len(offered) == {"continuous": 5, "nominal": 1, "binary": 3, "ordinal": 3}.get(outcome.name, 4)
        found = assessed(results, scenarios=list(offered.values()), effects=[{"outcome": outcome.name}])
        assert found.comparisons[0].table["estimate"].nunique() == 1 + len(offered)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"outcome": "continuous", "delta": -2.5}, "with their values 2.5 lower."),
        (
            {"outcome": "continuous", "delta": 100, "delta_carries": True},
            "100 higher, a shift that is made at each",
        ),
        ({"outcome": "binary", "delta": 0.6931}, "their odds of '1' 2 times as high at each visit."),
        ({"outcome": "ordinal", "delta": -0.6931}, "odds of a higher category 0.5 times as high"),
        ({"outcome": "time_to_event", "delta": 0.5878}, "hazard 1.8 times as high"),
        ({"outcome": "time_to_event", "delta": 1000}, "hazard ∞ times as high"),
        (
            {"outcome": "recurrent", "delta": 2.3026, "arms": ["active"]},
            "in Active go on as if missing at random, but",
        ),
        (
            {"outcome": "nominal", "strategy": "donors", "donors": {"reason": "AE"}},
            "the subjects whose reason is 'AE'",
        ),
    ],
)
def test_an_assumption_in_words(keys, words):
    assert words in describe_assumption(small_trial(*KINDS, subjects=30), Assumption(**keys))


def test_a_set_in_words_keeps_the_order_and_says_what_is_left():
    trial = small_trial("binary", "recurrent", subjects=30)
    after_ae = Assumption(outcome="binary", where={"reason": "AE"}, strategy="copy_reference")
    text = describe_assumptions(trial, [after_ae, Assumption(outcome="binary", delta=1)])
    assert (
        text.index("'AE'")
        < text.index("; otherwise, dropouts")
        < text.index("The rest is missing at random.")
    )
    both = [Assumption(outcome=outcome.name, strategy="copy_reference") for outcome in trial.outcomes]
    assert describe_assumptions(trial, both).startswith("Every outcome:")
    assert "The rest" not in describe_assumptions(trial, both)


@pytest.mark.parametrize(("model", "adjusted"), [("adjusted", True), ("visit_only", False)])
def test_mmrm_is_said_to_use_the_covariates_only_if_it_does(model, adjusted):
    results = run_trial(small_trial("continuous", analysis={"methods": ["mi", "mmrm"], "mmrm_model": model}))
    lines = assessed(results, scenarios=[JUMP]).scenarios
    (assumes,) = set(lines.loc[lines["method"] == "mmrm", "assumes"])
    assert ("the covariates" in assumes, "Not adjusted" in assumes) == (adjusted, not adjusted)
