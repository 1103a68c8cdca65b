"""What the plan refuses, what it warns of, and what reaches scenarios, exports and the report."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mixedmi
from mixedmi import InputError, Spec
from mixedmi.analysis.estimands import estimand_sentence
from mixedmi.diagnostics import dropout_summary, self_check
from mixedmi.output.exports import imputed_tables
from mixedmi.output.report import report
from mixedmi.sensitivity import assess
from mixedmi.trial import titles
from tests.estimands import mixed
from tests.estimands.mixed import COLUMNS, policy, stop_times, stopped

RESPONDER = {"name": "r", "type": "responder", "of": "y", "scale": "change", "at_most": -1}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"events": [policy("jump_to_reference")]}, "cannot apply to 'b': it rests on a difference in means"),
        ({"events": [policy("copy_increments", "falls")]}, "Copy increments cannot apply to 'falls'"),
        ({"events": [policy("washout", "death")]}, "events have none. Use jump to reference"),
        ({"events": [policy("return_to_baseline", "o")]}, "Return to baseline cannot apply to 'o'"),
        ({"events": [stopped("composite", outcomes=["y"])]}, "'y': it has no value that means failure"),
        ({"events": [stopped("composite", outcomes=["falls"])]}, "Derive its first event"),
        ({"events": [stopped("composite", outcomes=["o"], failure={"o": 9})]}, "cannot be '9'"),
        ({"events": [stopped("composite", outcomes=["y"], failure={"y": "bad"})]}, "Give a number"),
        ({"events": [stopped("hypothetical", outcomes=["death"])]}, "since that shows who lived"),
        ({"events": [stopped("hypothetical", then="washout")]}, "`then` is for the treatment policy"),
        ({"events": [stopped("hypothetical", first_visit=4)]}, "Give either a column of times"),
        ({"events": [stopped("hypothetcal")]}, "Did you mean 'hypothetical'"),
        (
            {"events": [stopped("hypothetical", time="stp")]},
            "Intercurrent event 'Stopped'.*Did you mean 'stop'",
        ),
        ({"events": [stopped("hypothetical", where={"reason": "EA"})]}, "'reason' holds 'AE'"),
        ({"events": [stopped("hypothetical", arms=["X"])]}, "no arm named 'X'"),
        ({"events": [stopped("hypothetical", outcomes=["z"])]}, "no outcome named 'z'"),
        (
            {"events": [{"name": "S", "first_visit": "stop", "strategy": "hypothetical"}]},
            "on rows .* the visits are",
        ),
        (
            {"events": [policy("copy_reference")], "imputation": {"method": "published"}},
            '"stabilised" method',
        ),
        (
            {"imputation": {"assumptions": [{"outcome": "y", "strategy": "retrieved_dropout"}]}},
            "nobody is known",
        ),
        ({"derived": [RESPONDER | {"of": "b"}]}, "'b' is of type binary"),
        ({"derived": [RESPONDER | {"name": "y"}]}, "More than one outcome is named 'y'"),
        ({"derived": [RESPONDER | {"below": 3}]}, "`at_most` or `below`, not both"),
        ({"derived": [RESPONDER | {"at_most": "half"}]}, "must be a number"),
        ({"derived": [{"name": "r", "type": "responder", "of": "y"}]}, "Say who responds"),
        ({"derived": [{"name": "r", "type": "respnder", "of": "y"}]}, "Did you mean 'responder'"),
        (
            {"derived": [{"name": "f", "type": "first_event", "of": ["death", "y"]}]},
            "'y' is of type continuous",
        ),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(keys, expected):
    with pytest.raises(InputError, match=expected):
        mixed.impute(**keys)


def test_doubtful_plans_are_warned_of():
    data = mixed.tables()
    data["s"].loc[:2, "y0"], data["s"]["early"] = 0, 6
    data["s"].loc[data["s"].index[data["s"]["reason"] == "AE"][:3], "stop"] = np.nan
    derived = [{"name": "p", "type": "percent_change", "of": "y"}, RESPONDER | {"at_most": -100}]
    events = [stopped("hypothetical", where={"reason": "AE"})]
    trial = mixed.read(events=events, data=data, derived=derived, subjects={"cutoff": "early"})
    warnings = " ".join(note.line for note in trial.notes if note.level == "warning")
    for part in ("no time for 3 subjects", "is 0 for 3 subjects", "Nobody responds", "after the cut-off"):
        assert part in warnings


def test_dates_and_other_units_place_an_event_as_plain_times_do():
    data = mixed.tables()
    days = (data["s"]["stop"] * 7).round()
    origin = pd.Timestamp("2024-01-01") + pd.to_timedelta(data["s"]["id"], "D")
    data["s"] = data["s"].assign(
        origin=origin, date=origin + pd.to_timedelta(days, "D"), days=days, weeks=days / 7
    )
    found = [
        mixedmi.read_trial(
            mixed.spec(("y",), [stopped("hypothetical", time=time)]).updated(
                visits={"unit": "weeks"}, subjects=keys
            ),
            data,
        ).had("Stopped")
        for time, keys in (("weeks", {}), ("days", {"unit": "days"}), ("date", {"origin": "origin"}))
    ]
    assert_allclose(found[1:], [found[0]] * 2)


def test_a_value_with_its_own_time_is_judged_by_that_time():
    rows = pd.DataFrame(
        {"id": np.repeat([1, 2, 3], 3), "day": [0, 9, 21, 0, 11, 19, 0, 10, 20], "y": np.arange(9.0)}
    )
    rows["stop"] = np.repeat([20.5, 19.5, np.nan], 3)
    outcome = {"name": "y", "type": "continuous", "time": "day", "value": "y"}
    settings = {"subjects": {"id": "id"}, "visits": {"times": [10, 20]}, "outcomes": [outcome]}
    trial = mixedmi.read_trial(
        Spec.from_dict(settings | {"intercurrent_events": [stopped("hypothetical")]}), {"t": rows}
    )
    assert_array_equal(trial.outcome("y").values, [[0, 1, np.nan], [3, 4, 5], [6, 7, 8]])


def test_a_flag_on_the_rows_of_a_long_table_gives_the_first_visit_off_treatment():
    rows = pd.DataFrame(
        {"id": np.repeat([1, 2, 3], 3), "visit": [0, 1, 2] * 3, "y": np.arange(9.0), "on": list("YNNYYNYYY")}
    )
    outcome = {"name": "y", "type": "continuous", "visit": "visit", "value": "y"}
    event = {"name": "Off", "first_visit": "visit", "where": {"on": "N"}, "strategy": "hypothetical"}
    settings = {"subjects": {"id": "id"}, "visits": {"times": [1, 2]}, "outcomes": [outcome]}
    trial = mixedmi.read_trial(Spec.from_dict(settings | {"intercurrent_events": [event]}), {"t": rows})
    assert_array_equal(trial.outcome("y").values, [[0, np.nan, np.nan], [3, 4, np.nan], [6, 7, 8]])
    with pytest.raises(InputError, match="'visit' changes within"):
        mixedmi.read_trial(
            Spec.from_dict(settings | {"intercurrent_events": [event | {"where": {}}]}), {"t": rows}
        )


def test_a_limit_that_is_met_but_for_rounding_is_met():
    table = pd.DataFrame({"a": [7.8, 18, 7.8], "b": [7.3, 9, 7.4]})
    limits = {"at_most": [1, 1, 0], "below": [0, 1, 0], "at_least": [1, 0, 1], "above": [0, 0, 1]}
    derived = [{"name": key, "type": "responder", "of": "y", "scale": "change", key: -0.5} for key in limits]
    outcome = {"name": "y", "type": "continuous", "columns": ["b"], "baseline": "a"}
    settings = {"subjects": {"id": "id"}, "visits": {"times": [1]}, "outcomes": [outcome], "derived": derived}
    trial = mixedmi.read_trial(Spec.from_dict(settings), {"t": table.assign(id=[1, 2, 3])})
    assert {key: trial.outcome(key).values[:, 1].tolist() for key in limits} == limits


def test_a_plan_is_written_to_the_analysis_file_and_read_back():
    events = [
        stopped("composite", outcomes=["o"], failure={"o": 4}, where={"reason": "AE"}),
        policy("washout", "y"),
    ]
    scenario = {"name": "Other", "intercurrent_events": [{"name": "Stopped", "strategy": "hypothetical"}]}
    spec = mixed.spec(events=events, derived=[RESPONDER], sensitivity={"scenarios": [scenario]})
    assert Spec.from_toml(spec.to_toml()) == spec


def test_a_scenario_that_varies_a_strategy_gives_what_it_would_as_the_main_analysis():
    others = {
        "Missing at random": policy("mar"),
        "Hypothetical": stopped("hypothetical"),
        "Washout": policy("washout"),
    }
    scenarios = [
        {"name": name, "intercurrent_events": [{key: event[key] for key in event if key != "time"}]}
        for name, event in list(others.items())[1:]
    ]
    spec = mixed.spec(
        ("y", "b"), [policy("retrieved_dropout")], derived=[RESPONDER], sensitivity={"scenarios": scenarios}
    )
    found = assess(mixedmi.run(spec, mixed.tables())).scenarios
    for name, event in (others | {"Main analysis": policy("retrieved_dropout")}).items():
        own = mixedmi.run(mixed.spec(("y", "b"), [event], derived=[RESPONDER]), mixed.tables()).estimates
        assert_allclose(
            found.loc[found["scenario"] == name, "estimate"], own.loc[own["method"] == "mi", "estimate"]
        )
    assumes = found.groupby("scenario")["assumes"].first()
    assert (
        "had 'Stopped' not happened" in assumes["Hypothetical"]
        and "followed off treatment" in assumes["Main analysis"]
    )


def test_a_delta_is_added_to_the_strategy_and_can_be_for_one_event_alone():
    imputed, data = mixed.impute(("y",), [policy("jump_to_reference")]), mixed.tables()
    moved = imputed.under([mixedmi.spec.Assumption(outcome="y", event="Stopped", delta=2)])
    due = np.isnan(data["s"]["y3"]) & np.isfinite(stop_times())
    assert_allclose(
        (moved.data.outcomes["y"].values - imputed.data.outcomes["y"].values)[..., 3],
        np.tile(2.0 * due, (4, 1)),
        atol=1e-9,
    )


@pytest.mark.parametrize("outcome", ["y", "r"])
def test_a_tipping_point_starts_from_the_main_analysis_and_moves_less_for_fewer_subjects(outcome):
    search = {"outcome": outcome, "points": 3, "arm_range": [0, 2]}
    searches = [search, search | {"event": "Stopped"}]
    spec = mixed.spec(
        ("y",),
        [policy("copy_reference")],
        derived=[RESPONDER],
        imputation={"m": 20},
        sensitivity={"tipping_points": searches},
    )
    results = mixedmi.run(spec, mixed.tables())
    everyone, some = assess(results).tipping_points
    main = (
        results.estimates.query("method == 'mi' and time == 12")
        .set_index(["outcome", "estimand", "arm"])
        .sort_index()
    )
    start = everyone.grid.loc[everyone.grid["arm_delta"] == 0, "estimate"].item()
    assert start == pytest.approx(main.loc[everyone.row[:3], "estimate"].item())
    assert everyone.grid["estimate"].iloc[-1] > some.grid["estimate"].iloc[-1] > start
    assert "after 'Stopped'" in some.sentence


def test_the_bootstrap_resamples_the_events_with_their_subjects():
    events = [policy("retrieved_dropout", "y"), stopped("composite", outcomes=["r"], where={"reason": "AE"})]
    spec = mixed.spec(("y",), events, derived=[RESPONDER], imputation={"m": 20})
    results = mixedmi.run(spec, mixed.tables(gaps=0))
    resampled = mixedmi.sensitivity.bootstrap(results, samples=60, workers=1)
    effects = (results.estimates["method"] == "mi") & (results.estimates["versus"] != "")
    assert resampled.failed == 0
    assert (resampled.estimates["se"] / results.estimates["se"])[effects].mean() == pytest.approx(1, abs=0.15)


@pytest.fixture(scope="module")
def planned():
    events = [
        stopped("composite", outcomes=["r"], where={"reason": "AE"}),
        stopped("while_on_treatment", outcomes=["b"]),
        policy("copy_reference", "y"),
    ]
    derived = [
        RESPONDER,
        {"name": "c", "type": "change", "of": "y"},
        {"name": "f", "type": "first_event", "of": ["death", "falls"]},
    ]
    return mixedmi.run(mixed.spec(events=events, derived=derived), mixed.tables())


def test_derived_endpoints_get_the_estimates_of_an_outcome_of_their_type(planned):
    kinds = planned.estimates.groupby("outcome")[["method", "estimand"]].apply(
        lambda rows: set(map(tuple, rows.to_numpy()))
    )
    assert (
        kinds["r"] == kinds["b"]
        and ("mmrm", "mean_difference") in kinds["c"]
        and kinds["f"] == kinds["death"]
    )
    effects = planned.estimates.query("estimand == 'mean_difference'").groupby("outcome")["estimate"]
    assert_allclose(effects.get_group("c"), effects.get_group("y"), atol=1e-5)


def test_exports_say_where_each_value_came_from(planned):
    visits, subjects = (imputed_tables(planned.imputed)[name] for name in ("visits", "subjects"))
    first, data = visits[visits["imputation"] == 1], mixed.tables()
    after = (stop_times()[:, None] < COLUMNS).ravel()
    failing = after & np.repeat(data["s"]["reason"] == "AE", 4).to_numpy()
    assert_array_equal(first["r_flag"] == "failure", failing)
    assert (first.loc[failing, "r"] == "No").all()
    assert (
        set(first.loc[after, "b_flag"]) == {"past follow-up", "died"} and first.loc[after, "b"].isna().all()
    )
    varies = subjects.groupby("id")["f_time"].nunique() > 1
    assert varies.any() and (subjects.groupby("id")["f_flag"].first()[varies] == "imputed").all()


def test_the_report_repeats_each_estimand(planned):
    sentence = estimand_sentence(planned.trial, "r")
    assert sentence.startswith("The risk difference in Change in y ≤ -1 at Time 12, comparing H and L with C")
    assert (
        "counting 'Stopped' (in those whose reason is 'AE') as no response" in sentence
        and "up to 'Stopped'" in estimand_sentence(planned.trial, "b")
    )
    assert sentence.replace("'", "&#39;") in report(planned, {})


def test_diagnostics_are_of_the_measured_outcomes_and_an_ended_follow_up_is_no_dropout(planned):
    summary = dropout_summary(planned.trial).groupby("outcome")["dropped_out"].sum()
    assert summary["b"] < summary["y"] / 2
    checked = self_check(mixed.read(("y",), [policy("washout")], derived=[RESPONDER]))
    assert set(checked.checks["outcome"]) == {"y"}


@pytest.mark.parametrize(
    ("keys", "population"),
    [
        ({}, "those of the 240 subjects who are alive then"),
        (
            {"derived": [RESPONDER | {"missing": "non_responder"}]},
            "all 240 subjects, counting a missing value",
        ),
        ({"events": [stopped("while_on_treatment")]}, "who are alive and free of 'Stopped' then"),
        (
            {"events": [stopped("while_on_treatment", name="Stopped treatment")]},
            "alive and on treatment then",
        ),
        ({"subjects": {"cutoff": "left"}}, "who are alive and not past their cut-off then"),
        (
            {"events": [stopped("composite", outcomes=["r"], time="end", where={"died": 1})]},
            "all 240 subjects",
        ),
    ],
)
def test_the_estimand_names_the_subjects_who_are_in_the_estimate(keys, population):
    trial = mixed.read(("y", "death"), **{"derived": [RESPONDER]} | keys)
    results = mixedmi.analyse(mixedmi.impute(trial))
    assert population in estimand_sentence(trial, "r")
    everybody = np.isfinite(results.imputed.data.outcomes["r"].values[..., -1]).all()
    assert everybody == population.startswith("all")
    about = " ".join(note.text for note in results.notes if "r" in note.outcomes)
    assert ("among survivors" in about) != everybody
    assert ("among survivors" in titles.quantity(trial, trial.outcome("r"), "proportion")) != everybody
    assert ("leaves out those who had the intercurrent" in about) == ("while_on" in str(keys))


@pytest.mark.parametrize(("column", "later"), [("died", True), ("EOSSTT", True), ("eos_group", False)])
def test_a_subgroup_that_is_decided_after_baseline_is_warned_of(column, later):
    data = mixed.tables()
    data["s"] = data["s"].assign(
        EOSSTT=np.where(data["s"]["left"] < 12, "Left", "Stayed"), eos_group=["a", "b"] * 120
    )
    results = mixedmi.run(mixed.spec(("relapse", "death"), analysis={"subgroups": [column]}), data)
    assert any("decided after baseline" in note.text for note in results.notes) == later


def test_the_words_say_that_a_failure_outlasts_death_and_whose_value_it_is():
    change = {"name": "c", "type": "change", "of": "y"}
    trial = mixed.read(
        ("y", "death"), [stopped("composite", outcomes=["y"], failure={"y": 80})], derived=[change]
    )
    dead, values = trial.death <= 12, trial.outcome("y").values[:, -1]
    assert 0 < np.isfinite(values[dead]).sum() < dead.sum()
    assert titles.quantity(trial, trial.outcome("y"), "mean") == "Mean among survivors and earlier failures"
    assert "alive then or died after failing" in estimand_sentence(trial, "y")
    assert estimand_sentence(trial, "c").endswith("as a value of 80 for y.")
