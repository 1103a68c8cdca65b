"""What must hold in every imputation, whatever the strategy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mixedmi
from tests.estimands import mixed
from tests.estimands.mixed import COLUMNS, EVERY, assert_same, impute, policy, stop_times, stopped

SUITED = {
    "mar": EVERY,
    "retrieved_dropout": EVERY,
    "copy_reference": EVERY,
    "jump_to_reference": ("y", "death", "relapse", "falls"),
    "copy_increments": ("y",),
    "washout": ("y", "b", "o", "n"),
    "return_to_baseline": ("y",),
}
EVENTS = {then: policy(then, *names) for then, names in SUITED.items()} | {
    "hypothetical": stopped("hypothetical"),
    "hypothetical for one": stopped("hypothetical", outcomes=["y"]),
    "while on treatment": stopped("while_on_treatment"),
    "composite": stopped("composite", outcomes=["b", "o", "relapse"], failure={"o": 4}),
}
DERIVED = [
    {"name": "change", "type": "change", "of": "y"},
    {"name": "percent", "type": "percent_change", "of": "y"},
    {"name": "responds", "type": "responder", "of": "y", "scale": "percent_change", "at_most": -5},
    {"name": "mild", "type": "responder", "of": "o", "below": 3},
    {"name": "first", "type": "first_event", "of": ["death", "relapse", "falls"]},
]


@pytest.fixture(scope="module")
def at_random():
    return impute().data


@pytest.mark.parametrize("name", EVENTS)
def test_with_no_such_event_every_strategy_is_missing_at_random(name, at_random):
    imputed = impute(events=[EVENTS[name] | {"time": "never"}])
    assert_same(at_random, imputed.data)
    assert any("Nobody had it" in note.text for note in imputed.trial.notes)


def test_treatment_policy_at_random_is_the_analysis_that_ignores_the_event(at_random):
    assert_same(at_random, impute(events=[policy("mar")]).data)


def test_the_hypothetical_strategy_is_discontinuation():
    assert_same(
        impute(subjects={"discontinuation": "stop"}).data, impute(events=[stopped("hypothetical")]).data
    )


@pytest.mark.parametrize("then", SUITED)
def test_what_is_kept_under_treatment_policy_never_changes_and_the_rest_is_filled_in(then):
    data = mixed.tables(seed=len(then))
    recorded = mixed.read(data=data)
    delta = {"assumptions": [{"outcome": "y", "delta": 3}, {"outcome": "falls", "delta": 0.5}]}
    completed = impute(events=[EVENTS[then]], data=data, imputation=delta).data
    alive = np.append(-1, mixed.TIMES) < completed.death[..., None]
    for name in mixed.AT_VISITS:
        values, seen = completed.outcomes[name].values, ~np.isnan(recorded.outcome(name).values)
        assert (seen & (stop_times(data)[:, None] < COLUMNS)).sum() > 30
        assert (values[:, seen] == recorded.outcome(name).values[seen]).all()
        assert_array_equal(~np.isnan(values), alive)
    for name in ("death", "relapse"):
        seen, held = recorded.outcome(name), completed.outcomes[name]
        assert (held.time >= seen.time).all() and held.event[:, seen.event].all()
        assert (held.time[:, seen.event] == seen.time[seen.event]).all()
    falls = completed.outcomes["falls"]
    assert (falls.drawn_time >= recorded.outcome("falls").end[falls.drawn_subject]).all()
    assert_array_equal(falls.end, np.minimum(completed.death, 12))


@pytest.mark.parametrize(
    "name", ["mar", "retrieved_dropout", "jump_to_reference", "hypothetical for one", "while on treatment"]
)
def test_a_derived_value_always_agrees_with_its_components(name):
    deltas = [{"outcome": "responds", "delta": -1}, {"outcome": "first", "arms": ["H"], "delta": 0.7}]
    imputed = impute(events=[EVENTS[name]], derived=DERIVED, imputation={"assumptions": deltas})
    for data in (imputed.data, mixedmi.trial.datasets.DataSets.observed(imputed.trial)):
        held, trial = data.outcomes, data.trial
        y, o = held["y"].values, held["o"].values[..., 1:]
        assert_allclose(held["change"].values[..., 1:], y[..., 1:] - y[..., :1])
        percent = 100 * (y[..., 1:] / y[..., :1] - 1)
        assert_allclose(held["percent"].values[..., 1:], percent, atol=1e-9)
        assert_array_equal(
            held["responds"].values[..., 1:], np.where(np.isnan(percent), np.nan, percent.round(8) <= -5)
        )
        assert_array_equal(held["mild"].values[..., 1:], np.where(np.isnan(o), np.nan, o < 2))
        falls, observed = held["falls"], trial.outcome("falls")
        for index in range(data.sets):
            drawn = falls.drawn_set == index
            times = pd.Series(
                np.r_[observed.time, falls.drawn_time[drawn]],
                np.r_[observed.subject, falls.drawn_subject[drawn]],
            )
            first = times.groupby(level=0).min().reindex(range(trial.size), fill_value=np.inf).to_numpy()
            for part in ("death", "relapse"):
                first = np.minimum(first, np.where(held[part].event[index], held[part].time[index], np.inf))
            assert_array_equal(held["first"].event[index], first < np.inf)
            assert_array_equal(held["first"].time[index], np.where(first < np.inf, first, falls.end[index]))


@pytest.mark.parametrize("method", ["stabilised", "published"])
def test_with_the_cut_off_at_the_end_of_follow_up_mi_is_the_naive_analysis(method):
    imputation = {
        "method": method,
        "assumptions": [{"outcome": "death", "delta": 2}, {"outcome": "y", "delta": 9}],
    }
    spec = mixed.spec(subjects={"cutoff": "left"}, imputation=imputation, derived=DERIVED)
    results = mixedmi.run(spec, mixed.tables(gaps=0))
    mi, naive = (results.estimates[results.estimates["method"] == method] for method in ("mi", "naive"))
    assert_allclose(
        mi[["estimate", "se"]].to_numpy(float), naive[["estimate", "se"]].to_numpy(float), rtol=1e-6
    )
    assert not results.imputed.model_log["imputed"].any() and mixedmi.overview(results).complete


def test_nothing_is_imputed_past_a_cut_off_and_true_dropouts_are_imputed_up_to_it():
    data = mixed.tables()
    cutoff = data["s"]["cutoff"] = np.maximum(data["s"]["left"], np.resize([5.0, 9.5, 30], 240))
    completed = impute(data=data, subjects={"cutoff": "cutoff"}).data
    end = np.minimum(np.minimum(cutoff.to_numpy(), 12), completed.death)
    assert (
        completed.death[np.isfinite(completed.death)]
        <= np.broadcast_to(cutoff, end.shape)[np.isfinite(completed.death)]
    ).all()
    assert_array_equal(completed.outcomes["falls"].end, end)
    assert_array_equal(completed.outcomes["death"].time, end)
    due = (cutoff.to_numpy()[:, None] >= COLUMNS) & (np.append(-1, mixed.TIMES) < completed.death[..., None])
    assert_array_equal(~np.isnan(completed.outcomes["y"].values), due)


def test_values_set_aside_cannot_reach_an_outcome_through_another_that_is_kept():
    data, other = mixed.tables(), mixed.tables()
    for column in (1, 2, 3):
        late = COLUMNS[column] > stop_times(other)
        other["s"].loc[late, f"y{column}"] += 50
        other["s"].loc[late, f"o{column}"] = 5 - other["s"].loc[late, f"o{column}"]
    first, second = (
        impute(("y", "o"), [stopped("hypothetical", outcomes=["y"])], each).data for each in (data, other)
    )
    assert_same(first, second, ["y"])


def test_values_seen_off_treatment_stay_out_of_a_reference_based_fit():
    data, other = mixed.tables(), mixed.tables()
    other["s"].loc[stop_times(other) < 12, "y3"] += 0.5
    first, second = (impute(("y",), [policy("jump_to_reference")], each) for each in (data, other))
    pd.testing.assert_frame_equal(first.coefficients, second.coefficients)
    stayed = stop_times(data) > 12
    assert_array_equal(
        first.data.outcomes["y"].values[:, stayed], second.data.outcomes["y"].values[:, stayed]
    )


@pytest.mark.parametrize("then", ["jump_to_reference", "copy_increments", "retrieved_dropout", "washout"])
def test_a_visit_missed_without_the_event_is_missing_at_random(then):
    data = mixed.tables()
    stayed = stop_times(data) > 12
    departing, aside = (
        impute(("y",), [event], data, imputation={"m": 300}).data.outcomes["y"].values
        for event in (policy(then), stopped("hypothetical"))
    )
    missed = stayed & np.isnan(data["s"]["y3"]) & (data["s"]["arm"] != "C")
    assert missed.sum() > 15 and departing[:, missed, 3].mean() == pytest.approx(
        aside[:, missed, 3].mean(), abs=0.06
    )


def test_while_on_treatment_ends_follow_up_at_the_event_for_its_outcomes_alone():
    completed, stop = (
        impute(events=[stopped("while_on_treatment", outcomes=["y", "falls"])]).data,
        stop_times(),
    )
    alive = np.append(-1, mixed.TIMES) < completed.death[..., None]
    assert_array_equal(~np.isnan(completed.outcomes["y"].values), alive & (stop[:, None] >= COLUMNS))
    assert_array_equal(~np.isnan(completed.outcomes["b"].values), alive)
    assert_array_equal(completed.outcomes["falls"].end, np.minimum(np.minimum(stop, 12), completed.death))


def test_a_composite_event_is_a_failure_whatever_was_seen_and_changes_no_other_outcome(at_random):
    imputed, stop = impute(events=[EVENTS["composite"]]), stop_times()
    completed, after = imputed.data, stop[:, None] < COLUMNS
    assert_same(at_random, completed, ["y", "n", "death", "falls"])
    for name, failure in (("b", 0), ("o", 3)):
        assert_array_equal(
            completed.outcomes[name].values, np.where(after, failure, at_random.outcomes[name].values)
        )
        assert (imputed.trial.outcome(name).values[after] == failure).all()
    before, fails = at_random.outcomes["relapse"], stop <= np.minimum(completed.death, 12)
    assert_array_equal(completed.outcomes["relapse"].event, before.event | fails)
    assert_array_equal(
        completed.outcomes["relapse"].time, np.where(fails, np.minimum(before.time, stop), before.time)
    )


def test_where_every_death_is_a_composite_event_a_drawn_death_is_a_failure_too():
    dies = {"name": "Death", "time": "end", "where": {"died": 1}, "strategy": "composite", "outcomes": ["b"]}
    imputed = impute(("b", "death"), [dies], imputation={"m": 20})
    values, dead = imputed.data.outcomes["b"].values, imputed.data.death[..., None] <= COLUMNS
    assert (dead & np.isinf(imputed.trial.death)[:, None]).any()
    assert (values[dead] == 0).all() and not np.isnan(values).any()


def test_composite_outranks_hypothetical_which_outranks_treatment_policy():
    data = mixed.tables()
    data["s"]["later"] = data["s"]["stop"] + 3
    later = {"name": "Later", "time": "later"}
    alone = impute(("y", "b"), [stopped("hypothetical")], data).data
    assert_same(
        alone, impute(("y", "b"), [stopped("hypothetical"), policy("copy_reference") | later], data).data
    )
    failing = impute(
        ("y", "b"), [stopped("hypothetical"), stopped("composite", outcomes=["b"]) | later], data
    ).data
    after = (stop_times(data) + 3)[:, None] < COLUMNS
    assert_array_equal(failing.outcomes["b"].values, np.where(after, 0, alone.outcomes["b"].values))


def test_an_event_can_be_limited_to_arms_and_reasons():
    data = mixed.tables()
    chosen = (data["s"]["arm"] == "H") & (data["s"]["reason"] == "AE")
    data["s"]["some"] = data["s"]["stop"].where(chosen)
    limited = policy("jump_to_reference", arms=["H"], where={"reason": "AE"})
    assert_same(
        impute(("y",), [limited], data).data,
        impute(("y",), [policy("jump_to_reference", time="some")], data).data,
    )


def test_the_first_visit_affected_is_a_time_just_after_the_visit_before():
    data = mixed.tables()
    first = np.append(mixed.TIMES, np.nan)[np.searchsorted(mixed.TIMES, stop_times(data), side="right")]
    data["s"]["first"] = first
    by_visit = {
        "name": "Stopped",
        "first_visit": "first",
        "strategy": "treatment_policy",
        "then": "copy_reference",
    }
    assert_same(
        impute(("y", "o"), [policy("copy_reference")], data).data, impute(("y", "o"), [by_visit], data).data
    )


def test_other_strategies_can_be_given_to_impute_without_reading_again():
    trial, spec = (
        mixed.read(("y", "b"), [policy("mar")]),
        mixed.spec(("y", "b"), [stopped("hypothetical")], derived=DERIVED[:1]),
    )
    assert_same(
        mixedmi.impute(mixedmi.read_trial(spec, mixed.tables())).data, mixedmi.impute(trial, spec).data
    )
    with pytest.raises(mixedmi.InputError, match="Read the trial again"):
        mixedmi.impute(mixed.read(("y", "b")), spec)


@pytest.mark.parametrize("strategy", ["copy_reference", "jump_to_reference"])
def test_an_assumption_about_the_active_arms_leaves_the_retrieved_dropouts_of_the_reference_alone(strategy):
    names = SUITED[strategy]
    planned = impute(names, [policy("retrieved_dropout")], imputation={"by_arm": False})
    assumed = planned.under(
        [mixedmi.spec.Assumption(outcome=name, arms=["H", "L"], strategy=strategy) for name in names]
    )
    before, after = (mixedmi.analyse(each).estimates.query("method == 'mi'") for each in (planned, assumed))
    reference = before["arm"] == "C"
    own = reference & before["estimand"].isin(["mean", "survival", "mcf"])  # no other arm enters these
    assert own.sum() > 6
    assert_allclose(after.loc[own, "estimate"], before.loc[own, "estimate"])
    assert not np.allclose(after.loc[~reference, "estimate"], before.loc[~reference, "estimate"])
