"""Where two features of a plan meet: deaths, cut-offs, coarse times, and deltas on derived endpoints."""

import numpy as np
import pandas as pd
import pytest

import mixedmi
from mixedmi import InputError
from mixedmi.sensitivity import assess
from mixedmi.spec import Assumption
from tests.estimands import mixed
from tests.estimands.mixed import COLUMNS, policy, stopped

SIZE = 12_000
ACTIVE = np.arange(SIZE) % 2 == 1
RESPONDER = {"name": "r", "type": "responder", "of": "y", "at_most": 20}


def scores(rng):
    return 20 + 2 * rng.normal(size=(SIZE, 1)) + rng.normal(size=(SIZE, 4)) - 0.15 * np.outer(ACTIVE, COLUMNS)


def tables(y, unseen, **columns):
    table = pd.DataFrame({"id": range(SIZE), "arm": np.where(ACTIVE, "A", "C"), "age": np.arange(SIZE) % 7})
    table[["y0", "y1", "y2", "y3"]] = np.where(unseen, np.nan, y)
    return {"s": table.assign(**columns).replace(np.inf, np.nan)}


def some_time(rng, in_control, in_active, latest):
    return np.where(
        rng.random(SIZE) < np.where(ACTIVE, in_active, in_control), rng.uniform(0, latest, SIZE), np.inf
    )


def last_by_arm(imputed, name):
    values = imputed.data.outcomes[name].values[..., -1]
    return [np.nanmean(values[:, ~ACTIVE]), np.nanmean(values[:, ACTIVE])]


def by_arm(values):
    return [values[~ACTIVE].mean(), values[ACTIVE].mean()]


@pytest.mark.parametrize("missing", ["impute", "non_responder"])
def test_a_close_out_visit_is_due_for_those_who_left_as_for_those_who_came(missing):
    rng = np.random.default_rng(0)
    y, stop = scores(rng), some_time(rng, 0.1, 0.4, 8)
    data = tables(y, stop[:, None] < COLUMNS, stop=stop, closed=rng.uniform(10, 13, SIZE))
    events = [stopped("composite")] if missing == "impute" else []
    keys = {"subjects": {"cutoff": "closed"}, "derived": [RESPONDER | {"missing": missing}]}
    imputed = mixed.impute(("y",), events, data, **keys)
    assert last_by_arm(imputed, "r") == pytest.approx(by_arm((y[:, 3] <= 20) & (stop > 12)), abs=0.002)
    assert np.isfinite(imputed.data.outcomes["y"].values).mean() > 0.999


def test_a_death_that_is_set_aside_and_imputed_anew_is_a_failure_only_once():
    rng = np.random.default_rng(0)
    y, death, rescue = scores(rng), rng.exponential(35, SIZE), some_time(rng, 0.6, 0.1, 4)
    columns = {
        "end": np.minimum(death, 12),
        "died": 1 * (death <= 12),
        "day": np.where(death <= 12, death, np.inf),
    }
    data = tables(y, death[:, None] <= COLUMNS, stop=np.where(rescue < death, rescue, np.inf), **columns)
    events = [
        stopped("hypothetical"),
        {"name": "Death", "time": "day", "strategy": "composite", "outcomes": ["r"]},
    ]
    imputed = mixed.impute(("y", "death"), events, data, derived=[RESPONDER])
    assert last_by_arm(imputed, "r") == pytest.approx(by_arm((y[:, 3] <= 20) & (death > 12)), abs=0.025)


@pytest.mark.parametrize(("on_stopping", "on_death"), [(25, 50), (50, 25)])
def test_an_imputed_death_fails_as_the_observed_deaths_do(on_stopping, on_death):
    data = mixed.tables()
    data["s"]["day"] = data["s"]["end"].where(data["s"]["died"] == 1)
    events = [
        stopped("composite", outcomes=["y"], failure={"y": on_stopping}),
        stopped("composite", outcomes=["y"], failure={"y": on_death}, name="Death", time="day"),
    ]
    completed = mixed.impute(("y", "death"), events, data, imputation={"m": 40}).data
    drawn = (completed.death < 12) & np.isinf(completed.trial.death) & np.isinf(mixed.stop_times(data))
    assert set(completed.outcomes["y"].values[..., -1][drawn]) == {on_death}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("limit", ["at_most", "at_least"])
def test_a_responders_delta_lowers_the_odds_of_response_whichever_way_its_scale_runs(sign, limit):
    data = mixed.tables(size=900)
    data["s"][["y0", "y1", "y2", "y3"]] *= sign
    derived = [
        {"name": "percent", "type": "responder", "of": "y", "scale": "percent_change", limit: -3},
        {"name": "graded", "type": "responder", "of": "o", limit: 2.5},
    ]
    settings = mixed.spec(("y", "o"), derived=derived).to_dict()
    settings["outcomes"][1]["levels"] = [1, 2, 3, 4][::sign]
    imputed = mixedmi.impute(mixedmi.read_trial(mixedmi.Spec.from_dict(settings), data))
    for name in ("percent", "graded"):
        lowered = imputed.under([Assumption(outcome=name, delta=-1)])
        before, after = (each.data.outcomes[name].values[..., -1] for each in (imputed, lowered))
        assert np.nanmean(after) < np.nanmean(before) - 0.02


@pytest.mark.parametrize(("base", "varied"), [("relapse", "first"), ("first", "relapse")])
def test_a_tipping_point_is_refused_where_its_delta_would_replace_another_or_be_replaced(base, varied):
    keys = {
        "derived": [{"name": "first", "type": "first_event", "of": ["relapse", "death"]}],
        "imputation": {"assumptions": [{"outcome": base, "delta": 0.1}]},
        "sensitivity": {"tipping_points": [{"outcome": varied, "arm": "H"}]},
    }
    with pytest.raises(InputError, match="since they move the same data"):
        assess(mixedmi.run(mixed.spec(("relapse", "death"), **keys), mixed.tables()))


def by_visit(**keys):
    return {"name": "Stopped", "first_visit": 8, "where": {"reason": "AE"}} | keys


@pytest.mark.parametrize(
    ("events", "said"),
    [
        ([by_visit(strategy="hypothetical")], "known only by visit"),
        ([by_visit(strategy="hypothetical", outcomes=["y"])], None),
        ([stopped("hypothetical")], None),
        ([policy("washout", "y"), policy("copy_reference", "y", name="Rescue")], "listed first counts"),
        ([policy("washout", "y"), policy("washout", "y", name="Rescue")], None),
    ],
)
def test_times_that_are_too_coarse_to_settle_the_analysis_give_a_warning(events, said):
    warnings = [note.line for note in mixed.read(("y", "relapse"), events).notes if note.level == "warning"]
    assert any(said in line for line in warnings) if said else not warnings


def test_counts_for_a_period_that_the_event_divides_give_a_warning():
    settings = mixed.spec(("y",), [policy("jump_to_reference")]).to_dict()
    settings["outcomes"] = [{"name": "n", "type": "recurrent", "table": "s", "counts": ["o1", "o2", "o3"]}]
    trial = mixedmi.read_trial(mixedmi.Spec.from_dict(settings), mixed.tables())
    assert any("as if it all came afterwards" in note.line for note in trial.notes)


@pytest.mark.parametrize(("outcomes", "agree"), [([], True), (["relapse"], False)])
def test_outcomes_that_contain_each_other_are_said_to_agree_only_if_they_do(outcomes, agree):
    data = mixed.tables(size=600)
    data["s"]["relapsed"] |= data["s"]["died"]
    settings = mixed.spec(("relapse", "death"), [stopped("hypothetical", outcomes=outcomes)]).to_dict()
    del settings["outcomes"][1]["terminal"]
    imputed = mixedmi.impute(mixedmi.read_trial(mixedmi.Spec.from_dict(settings), data))
    held, said = imputed.data.outcomes, " ".join(note.line for note in imputed.notes)
    assert (held["relapse"].time <= held["death"].time).all() == agree
    assert ("so it does in every imputation" in said, "may disagree" in said) == (agree, not agree)
