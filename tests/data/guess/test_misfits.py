"""Layouts that no mapping fits are asked about, and never give a trial that misreads them."""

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
    warnings,
)
from tests.data.guess.test_event_layouts import closed_rows

RESHAPE = "Yes: I will reshape the table"


def gaps():
    rows = closed_rows()
    return rows.assign(gap=rows["stop"] - rows["start"], enum=rows.groupby("id").cumcount() + 1)


def transitions():
    rows = closed_rows()
    return pd.concat([rows.assign(to=2), rows.assign(to=3, status=0)]).sort_values(["id", "stop"])


def states():
    rows = closed_rows(closing=3 * DIED).drop(columns="start")
    return rows.assign(state=rows.pop("status").where(lambda s: s == 3, 1 + rows["stop"] % 2))


MISFITS = {
    "gaps": lambda: gaps().drop(columns=["start", "stop", "enum"]).rename(columns={"gap": "time"}),
    "numbered gaps": lambda: gaps().drop(columns=["start", "stop"]).sample(frac=1, random_state=0),
    "gaps from 0": lambda: gaps().assign(start=0, stop=gaps()["gap"]).drop(columns="gap"),
    "transitions": transitions,
    "states": states,
}


@pytest.mark.parametrize("layout", MISFITS)
def test_gap_times_and_multi_state_rows_give_no_outcome_unless_that_is_denied(layout):
    tables = as_tables(data=MISFITS[layout]())
    assert [question.taken for question in guess_mapping(tables).questions] == [RESHAPE]
    guess = answered(tables, RESHAPE)
    assert not guess.candidates and "No outcome is read from the" in warnings(guess)
    assert answered(tables, "No").candidates


def test_gaps_beside_the_times_since_entry_are_no_obstacle():
    guess, trial = guessed(data=gaps())
    assert not guess.questions and list(trial.outcomes[0].time) == list(EVENT_DAYS)


def test_rows_that_are_asked_about_can_be_declared_gaps():
    rows = gaps()[["id", "arm", "gap"]].rename(columns={"gap": "time"})
    guess = answered(as_tables(data=rows.assign(status=rows["time"] % 2)), "Gaps between events")
    assert not guess.candidates and "Add up each subject's gaps" in warnings(guess)


@pytest.mark.parametrize("stem", ["etime", "infection_day_", "r"])
def test_a_column_for_each_repeat_gives_the_first_event_or_nothing(stem):
    events = pd.DataFrame({"id": EVENT_IDS, "day": EVENT_DAYS})
    columns = events.assign(turn=events.groupby("id").cumcount() + 1).pivot(index="id", columns="turn")["day"]
    tables = as_tables(data=subjects(futime=LAST_DAY).join(columns.add_prefix(stem), on="id"))
    guess = answered(tables, "Yes: analyse only the first")
    (first,) = build_trial(Spec.from_dict(guess.settings), tables).outcomes
    np.testing.assert_array_equal(first.time, np.fmin(columns[1].reindex(IDS), LAST_DAY))
    assert list(first.event) == list(COUNTS > 0) and "later columns are not analysed" in warnings(guess)
    assert not answered(tables, "Yes: I will reshape them").candidates


def test_a_graded_state_at_visits_is_a_measure():
    guess, trial = guessed(data=long(week=WEEKS, state=np.digitize(SCORES, [18, 22])))
    assert not guess.questions and trial.outcomes[0].type == "ordinal"
