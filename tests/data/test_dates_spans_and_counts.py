"""Events known by their dates, start columns, counts for each period, near ties and study days."""

import numpy as np
import pandas as pd
import pytest

from mixedmi.data import describe
from mixedmi.trial.censoring import censor
from tests.data.small import DEATH, FALLS, build, events, frame, refusal, said

DATES = """
    id, rand, last, died, graft
    1, 2020-01-01, 2020-01-09, ,
    2, 2020-01-01, , 2020-01-06, 2020-01-03
    3, 2020-01-02, , 2020-01-06,
    4, 2020-01-01, 2020-01-04, ,
"""
BY_DATE = {"origin": "rand", "follow_up": "last", "visits": {"unit": "days"}}
SPANS = """
    id, start, stop, status
    1, 0, 2, 1
    1, 3, 5, 1
    1, 5, 8, 0
    2, 1, 6, 0
    3, 0, 8, 0
"""
FLARES = {"name": "falls", "type": "recurrent", "time": "stop", "status": "status", "event": [1]}
WIDE = """
    id, n0, n1, n2, n3, day, dead, stopped
    1, 4, 1, 0, 2, 12, 0,
    2, 2, , 3, , 8, 0,
    3, , 2, 1, 0, 6, 1,
    4, 1, 1, 1, 1, 12, 0, 7
    5, 0, , , , 1, 0,
"""
COUNTS = {"name": "falls", "type": "recurrent", "counts": ["n1", "n2", "n3"], "baseline": "n0"}


def first(name="first", **keys):
    return {"name": name, "type": "time_to_event"} | keys


def timed(trial, name="first"):
    outcome = trial.outcome(name)
    return list(zip(outcome.time.tolist(), outcome.event.tolist(), strict=True))


def paused(trial):
    pauses = trial.outcome("falls").pauses
    return pauses and list(zip(pauses.subject, pauses.start, pauses.stop, strict=True))


def test_the_earliest_date_is_the_event_and_follow_up_censors_the_rest():
    trial = build(DATES, first(time=["died", "graft"]), **BY_DATE)
    assert timed(trial) == [(8, False), (2, True), (4, True), (3, False)]
    assert "'died' on 1 row and 'graft' on 1 row" in said(trial, "info")
    assert not said(trial, "warning")


def test_a_subject_who_died_needs_no_date_of_last_contact():
    trial = build(DATES, first(time=["graft"]), first("death", time="died", terminal=True), **BY_DATE)
    assert trial.spec.outcomes[0].time == "graft"
    assert timed(trial) == [(8, False), (2, True), (4, False), (3, False)]


def test_dates_alone_need_an_end_of_follow_up_and_a_forgotten_status_is_pointed_out():
    assert "(`follow_up`)" in refusal(DATES, first(time="died"), **BY_DATE | {"follow_up": None})
    assert "all were taken to have had the event" in said(build(WIDE, first(time="day")), "warning")


def test_a_last_contact_among_the_times_is_pointed_out():
    table = "id, died, seen, dead\n1, 7, 5, 1\n2, , 8, 0"
    trial = build(table, first(time=["died", "seen"], status="dead", event=[1]))
    assert "If it is the last contact" in said(trial, "warning")


def test_the_first_episode_is_the_first_of_the_recurrent_events():
    tables = {"subjects": "id, end\n1, 8\n2, 6\n3, 5\n4, 8", "events": "id, day\n1, 5\n1, -2\n1, 3\n2, 7\n4,"}
    trial = build(tables, first(table="events", time="day"), FALLS, follow_up="end")
    assert events(trial) == [[3, 5], [], [], []]
    assert timed(trial) == [(3, True), (6, False), (5, False), (8, False)]
    for words in ("had a blank 'day'", "came before the start", "came after the subject's end"):
        assert f"event {words}" in said(trial, "warning")


def test_time_that_no_row_covers_is_a_pause_and_a_late_start_is_an_entry():
    trial = build(SPANS, FLARES | {"start": "start"}, FLARES | first(start="start"))
    assert paused(trial) == [(0, 2, 3), (1, 0, 1)]
    assert trial.outcome("first").entry.tolist() == [0, 1, 0]
    assert "2 with time not at risk" in describe(trial)[1] and "1 entered late" in describe(trial)[2]
    assert "looks like the start" not in said(trial, "warning")


def test_unbroken_rows_have_no_pauses_and_no_warning():
    rows = frame(SPANS).assign(start=[0, 2, 5, 0, 0])
    for keys in ({}, {"start": "start"}):
        trial = build(rows, FLARES | keys, FLARES | first(**keys))
        assert paused(trial) is None and trial.outcome("first").entry is None
        assert not said(trial, "warning")


@pytest.mark.parametrize("name", ["start", "x7"])
def test_an_unused_start_column_is_named_whatever_it_is_called(name):
    trial = build(frame(SPANS).rename(columns={"start": name}), FLARES)
    assert f"Column '{name}' looks like the start" in said(trial, "warning")


def test_an_unused_entry_is_named_in_either_table_but_an_episodes_start_is_not():
    ages = "id, age_entry, age_exit, dead\n1, 2, 6, 1\n2, 0, 8, 0"
    assert "'age_entry' looks like" in said(build(ages, DEATH | {"time": "age_exit"}), "warning")
    tables = {"subjects": "id, entry, end\n1, 2, 8\n2, 0, 8", "events": "id, start, day\n1, 3, 4\n1, 5, 7"}
    warnings = said(build(tables, FALLS, follow_up="end"), "warning")
    assert "'entry' looks like" in warnings and "'start'" not in warnings
    assert "If the rows are episodes" in said(
        build(tables, FALLS | {"start": "start"}, follow_up="end"), "warning"
    )


@pytest.mark.parametrize("seed", range(5))
def test_pauses_are_the_time_outside_rows_that_overlap_in_any_order(seed):
    rng = np.random.default_rng(seed)
    start = rng.integers(0, 9, 60)
    rows = pd.DataFrame({"id": np.arange(60) % 20, "start": start, "stop": start + rng.integers(1, 4, 60)})
    trial = build(rows.assign(status=rng.integers(0, 2, 60)), FLARES | {"start": "start"})
    outcome = trial.outcome("falls")
    for subject, own in rows.groupby("id"):
        covered = {day for row in own.itertuples() for day in range(row.start, min(row.stop, 8))}
        assert outcome.end[subject] - outcome.pauses.length(20)[subject] == len(covered)


def test_follow_up_past_the_last_row_is_not_time_at_risk():
    rows = "id, start, stop, status, end\n1, 0, 5, 1, 8\n2, 0, 6, 0, 8"
    trial = build(rows, FLARES | {"start": "start"}, follow_up="end")
    assert paused(trial) == [(0, 5, 8)] and trial.outcome("falls").end.tolist() == [8, 6]


def test_entry_can_come_from_the_subject_table_and_earlier_events_are_left_out():
    tables = {"subjects": "id, joined, end\n1, 2, 8\n2, 0, 8", "events": "id, day\n1, 1\n1, 2\n1, 3\n2, 0"}
    trial = build(tables, FALLS | {"start": "joined"}, follow_up="end")
    assert paused(trial) == [(0, 0, 2)] and events(trial) == [[3], [0]]
    assert "2 events came when the subject was not at risk: left out. See rows 1 and 2 of 'events'" in said(
        trial, "warning"
    )


@pytest.mark.parametrize(
    ("start", "expected"), [(np.nan, "blank on row 2"), (6, "later than the time on row 2")]
)
def test_a_bad_start_is_refused_with_its_row(start, expected):
    assert expected in refusal(frame(SPANS).assign(start=[0, start, 5, 0, 0]), FLARES | {"start": "start"})


def test_an_empty_or_tiny_early_risk_set_is_pointed_out():
    rows = pd.DataFrame({"id": range(9), "start": [1, 1] + [4] * 7, "stop": [2] + [8] * 8})
    warnings = said(build(rows.assign(status=[1] + [0] * 8), FLARES | first(start="start")), "warning")
    assert "at risk from time 0 to 1" in warnings and "Fewer than 5 subjects" in warnings


def test_taking_and_censoring_keep_pauses_and_entry_within_follow_up():
    trial = build(SPANS, FLARES | {"start": "start"}, FLARES | first(start="start"))
    assert paused(trial.take(np.array([1, 2, 0, 1]))) == [(0, 0, 1), (2, 2, 3), (3, 0, 1)]
    assert paused(trial.take(np.array([2]))) is None
    cut = censor(trial, np.array([2.5, 0.5, 8]))
    assert paused(cut) == [(0, 2, 2.5), (1, 0, 0.5)] and cut.outcome("first").entry.tolist() == [0, 0.5, 0]


def test_counts_end_with_their_period_or_at_death():
    trial = build(WIDE, COUNTS, DEATH, times=(4, 8, 12), discontinuation="stopped")
    outcome, nan = trial.outcome("falls"), np.nan
    expected = [[4, 1, 0, 2], [2, nan, 3, nan], [nan, 2, 1, nan], [1, 1, nan, nan], [0, nan, nan, nan]]
    np.testing.assert_array_equal(outcome.periods, expected)
    assert outcome.end.tolist() == [12, 8, 6, 4, 0]
    assert events(trial) == [[4, 12, 12], [8, 8, 8], [4, 4, 6], [4], []]
    assert "7 of 14 periods counted, after a baseline count" in describe(trial)[1]
    assert "1 count stood in a period after the subject's terminal event: set aside. See id 3" in said(
        trial, "warning"
    )
    cut = censor(trial, np.array([11, 7, 6, 4, 0])).outcome("falls")
    assert cut.end.tolist() == [8, 0, 6, 4, 0] and cut.time.tolist() == [4, 4, 4, 6, 4]


def test_long_counts_equal_wide_ones():
    long = pd.wide_to_long(frame(WIDE), "n", "id", "period").dropna(subset="n").reset_index()
    keys = {"name": "falls", "type": "recurrent", "visit": "period", "count": "n"}
    trial = build(long.sample(frac=1, random_state=1), keys, times=(4, 8, 12), visits={"labels": [1, 2, 3]})
    wide = build(WIDE, COUNTS, times=(4, 8, 12))
    np.testing.assert_array_equal(trial.outcome("falls").periods, wide.outcome("falls").periods)
    assert events(trial) == events(wide)


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([0, 1.5, 1, 1, 0], "'n2' holds '1.5' on row 2"),
        ([0, 1, -9, 1, 0], "'n2' holds '-9' on row 3"),
        ([np.nan] * 5, "Nobody has a count at visit '8'"),
        ([0, 1e12, 1, 1, 0], "the limit is 5,000,000"),
    ],
)
def test_what_is_no_count_is_refused(column, expected):
    assert expected in refusal(frame(WIDE).assign(n2=column), COUNTS, times=(4, 8, 12))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"counts": ["n1"]}, "1 column of `counts` for 2 visits"),
        ({"counts": ["n1", "n2"], "time": "day"}, "Remove `time`"),
        ({"count": "n1"}, "(`visit`)"),
        ({}, "`time` is missing"),
        ({"time": ["n1", "n2"], "status": "dead", "event": [1]}, "every time is an event"),
        ({"time": "day", "gaps": True, "start": "n0"}, "with no `start`"),
        ({"time": "day", "order": "n0"}, "is for gap times"),
        ({"time": "day", "baseline": "n0"}, "are for counts in each period"),
        ({"time": "day", "start": "day"}, "used twice"),
    ],
)
def test_keys_of_different_layouts_do_not_mix(keys, expected):
    assert expected in refusal(WIDE, {"name": "falls", "type": "recurrent"} | keys)


def test_times_that_differ_by_rounding_are_tied_across_subjects_outcomes_and_visits():
    subjects = pd.DataFrame({"id": [1, 2, 3], "day": [0.1 + 0.2, 0.3, 8 - 1e-15], "dead": [1, 0, 0]})
    falls = pd.DataFrame({"id": [2, 3, 3, 3], "day": [0.7 - 0.4, 0.3 + 1e-12, 0.3, 0.3001]})
    trial = build(
        {"s": subjects, "events": falls}, DEATH, FALLS | {"same_time": "count_once"}, follow_up="day"
    )
    assert trial.outcome("death").time.tolist() == trial.outcome("falls").end.tolist() == [0.3, 0.3, 8]
    assert events(trial) == [[], [0.3], [0.3, 0.3001]]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"ASTDY": [1, 9]}, [0, 8]),
        ({"Study day": [1, 9]}, [0, 8]),
        ({"t": [1, 9], "onset_date": ["2020-01-01", "2020-01-09"]}, [0, 8]),
        ({"ASTDY": [1, 8], "ASTDT": ["2020-01-02", "2020-01-09"]}, [1, 8]),
        ({"ASTDY": [0, 8]}, [0, 8]),
        ({"day": [1, 8]}, [1, 8]),
    ],
)
def test_study_days_are_set_against_dates_less_one_day(columns, expected):
    tables = {"subjects": DATES, "events": pd.DataFrame({"id": 1} | columns)}
    assert events(build(tables, FALLS | {"time": next(iter(columns))}, **BY_DATE))[0] == expected


def test_study_days_stay_as_they_are_without_dates():
    tables = {"subjects": frame(DATES).assign(last=8), "events": "id, ASTDY\n1, 1\n1, 8"}
    assert events(build(tables, FALLS | {"time": "ASTDY"}, **BY_DATE))[0] == [1, 8]


def test_a_time_to_event_keeps_its_study_days_until_it_is_set_against_a_date():
    table = frame(DATES).assign(ADY=[9, 6, 5, 4], progressed=[1, 1, 0, 1])
    progression = first(time="ADY", status="progressed", event=[1])
    alone = build(table, progression, times=(4, 9), **BY_DATE)
    assert timed(alone) == [(9, True), (6, True), (5, False), (4, True)] and not said(alone, "warning")
    trial = build(table, progression, first("death", time="died", terminal=True), times=(4, 9), **BY_DATE)
    assert timed(trial) == [(8, True), (5, True), (4, False), (3, True)]
