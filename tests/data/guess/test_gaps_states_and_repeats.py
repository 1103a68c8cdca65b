"""Gap times, multi-state rows and a column for each repeat give the events that plain rows would."""

import numpy as np
import pandas as pd
import pytest

from mixedmi import Spec
from mixedmi.data import build_trial
from mixedmi.data.guess import guess_mapping
from tests.data.guess.layouts import (
    COUNTS,
    DIED,
    EVENT_DAYS,
    EVENT_IDS,
    IDS,
    LAST_DAY,
    SCORES,
    WEEKS,
    answered,
    as_tables,
    guessed,
    long,
    subjects,
)
from tests.data.guess.test_event_layouts import closed_rows
from tests.data.small import build, events, refusal, said


def gaps(**keys):
    rows = closed_rows(**keys)
    return rows.assign(gap=rows["stop"] - rows["start"], enum=rows.groupby("id").cumcount() + 1)


def assert_every_event(trial):
    outcome, last = trial.outcomes[0], trial.times[-1]
    kept = last >= EVENT_DAYS
    assert list(outcome.time) == list(EVENT_DAYS[kept]) and list(IDS[outcome.subject]) == list(
        EVENT_IDS[kept]
    )
    assert list(outcome.end) == list(np.minimum(LAST_DAY, last))


GAPS = {
    "in order": lambda: gaps().drop(columns=["start", "stop", "enum"]).rename(columns={"gap": "time"}),
    "numbered": lambda: gaps().drop(columns=["start", "stop"]).sample(frac=1, random_state=0),
    "from 0": lambda: gaps().assign(start=0, stop=gaps()["gap"]).drop(columns="gap"),
}


@pytest.mark.parametrize("layout", GAPS)
def test_gap_times_are_added_up_unless_that_is_denied(layout):
    guess, trial = guessed(data=GAPS[layout]())
    assert len(guess.questions) == 1
    if layout == "numbered":
        assert guess.settings["outcomes"][0]["order"] == "enum"
        outcome = trial.outcomes[0]
        found = sorted(zip(trial.ids["id"].to_numpy()[outcome.subject], outcome.time, strict=True))
        assert found == list(zip(EVENT_IDS, EVENT_DAYS, strict=True))
    else:
        assert_every_event(trial)
    denied = answered(as_tables(data=GAPS[layout]()), "No")
    assert denied.candidates and not any(one.settings.get("gaps") for one in denied.candidates)


def test_death_at_the_last_gap_is_timed_from_entry():
    _, trial = guessed(data=gaps(closing=2 * DIED).drop(columns=["start", "stop"]))
    assert_every_event(trial)
    np.testing.assert_array_equal(trial.death, np.where(DIED, LAST_DAY, np.inf))


def test_gaps_beside_the_times_since_entry_are_no_obstacle():
    guess, trial = guessed(data=gaps())
    assert not guess.questions and list(trial.outcomes[0].time) == list(EVENT_DAYS)


def test_rows_that_are_asked_about_can_be_declared_gaps():
    rows = gaps()[["id", "arm", "gap"]].rename(columns={"gap": "time"})
    tables = as_tables(data=rows.assign(status=rows["time"] % 2))
    trial = build_trial(Spec.from_dict(answered(tables, "Gaps between events").settings), tables)
    assert list(trial.outcomes[0].time) == list(closed_rows()["stop"][rows["time"] % 2 == 1])


GAP_ROWS = "id, n, gap, flare\n1, 2, 3, 1\n1, 1, 2, 1\n1, 3, 1, 0\n2, 1, 8, 0"
FLARES = {"name": "falls", "type": "recurrent", "time": "gap", "status": "flare", "event": [1], "gaps": True}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("1, 1, 2", "1, 2, 2", "repeats within"),
        ("1, 1, 2", "1, 1, ", "is blank"),
        ("1, 1, 2", "1, 1, -2", "negative"),
    ],
)
def test_gaps_that_cannot_be_added_up_are_refused(old, new, expected):
    assert expected in refusal(GAP_ROWS.replace(old, new), FLARES | {"order": "n"})


def test_gaps_follow_their_order_column_and_a_skipped_number_warns():
    assert events(build(GAP_ROWS, FLARES)) == [[3, 5], []]
    trial = build(GAP_ROWS, FLARES | {"order": "n"})
    assert events(trial) == [[2, 5], []] and "skips" not in said(trial, "warning")
    assert "skips a number" in said(
        build(GAP_ROWS.replace("1, 3, 1", "1, 4, 1"), FLARES | {"order": "n"}), "warning"
    )


@pytest.mark.parametrize("stem", ["etime", "infection_day_", "r"])
def test_a_column_for_each_repeat_gives_every_event_or_the_first(stem):
    events = pd.DataFrame({"id": EVENT_IDS, "day": EVENT_DAYS})
    columns = events.assign(turn=events.groupby("id").cumcount() + 1).pivot(index="id", columns="turn")["day"]
    frame = subjects(futime=LAST_DAY).join(columns.add_prefix(stem), on="id")
    guess, trial = guessed(data=frame)
    assert len(guess.questions) == 1
    assert_every_event(trial)
    tables = as_tables(data=frame)
    guess = answered(tables, f"{stem}1 alone, as the time to the first event")
    (first,) = build_trial(Spec.from_dict(guess.settings), tables).outcomes
    np.testing.assert_array_equal(first.time, np.fmin(columns[1].reindex(IDS), LAST_DAY))
    assert list(first.event) == list(COUNTS > 0)


def test_a_last_column_that_is_often_filled_may_have_been_one_too_few():
    outcome = {"name": "falls", "type": "recurrent", "time": ["t1", "t2"]}
    trial = build("id, t1, t2, end\n1, 2, 5, 8\n2, , , 6\n3, 1, , 8", outcome, follow_up="end")
    assert events(trial) == [[2, 5], [], [1]] and "may have gone unrecorded" in said(trial, "warning")


ILL = np.where(IDS % 3 == 0, LAST_DAY // 2, np.nan)


def stays():
    """Well (1), perhaps ill (2), and perhaps dead (3): a row for each stay, with where it led."""
    ill, end = np.isfinite(ILL), np.where(DIED, "3", "cens")
    well = subjects(**{"from": 1}, to=np.where(ill, "2", end), entry=0, exit=np.fmin(ILL, LAST_DAY))
    later = subjects(**{"from": 2}, to=end, entry=ILL, exit=LAST_DAY)[ill]
    return pd.concat([well, later]).sort_values(["id", "exit"])


def possible_moves():
    rows = stays()
    each = [rows.assign(to=to, status=1 * (rows["to"] == str(to)))[rows["from"] < to] for to in (2, 3)]
    return pd.concat(each).sort_values(["id", "exit"]).rename(columns={"entry": "Tstart", "exit": "Tstop"})


@pytest.mark.parametrize("layout", [stays, possible_moves])
def test_multi_state_rows_give_the_time_to_each_state(layout):
    tables = as_tables(data=layout())
    guess = guess_mapping(tables)
    assert list(guess.outcome_notes) == ["state_3"] and not guess.questions
    both = guess.choosing(guess.candidates)
    trial = build_trial(Spec.from_dict(both.settings), tables)
    dead, ill = trial.outcome("state_3"), trial.outcome("state_2")
    assert list(dead.time) == list(LAST_DAY) and list(dead.event) == list(DIED)
    assert list(ill.time) == list(np.fmin(ILL, LAST_DAY)) and list(ill.event) == list(IDS % 3 == 0)
    assert ["mean death" in question.prompt for question in both.questions] == [True]


def test_a_state_that_is_never_left_is_an_event_among_the_grades():
    rows = closed_rows(closing=3 * DIED).drop(columns="start")
    guess, trial = guessed(
        data=rows.assign(state=rows.pop("status").where(lambda s: s == 3, 1 + rows["stop"] % 2))
    )
    assert len(guess.questions) == 1 and list(trial.outcome("state_3").event) == list(DIED)


def test_a_graded_state_at_visits_is_a_measure():
    guess, trial = guessed(data=long(week=WEEKS, state=np.digitize(SCORES, [18, 22])))
    assert not guess.questions and trial.outcomes[0].type == "ordinal"
