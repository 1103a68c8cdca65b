import numpy as np
import pandas as pd
import pytest

from mixedmi.data import describe
from tests.data.small import DEATH, FALLS, assert_same_data, build, events, frame, refusal, said

START_STOP = """\
    id, day, dead
    1, 2, 2
    1, 5, 2
    1, 6, 1
    2, 3, 2
    2, 9, 2
    3, 0, 0
    4, 7, 0
"""
RECURRENCE = {"name": "falls", "type": "recurrent", "time": "day", "status": "dead", "event": [2]}
ADVERSE = {
    "subjects": "id, end\n1, 6\n2, 8\n3, 8",
    "events": "id, day\n1, -1\n1, 2\n1, 2\n1,\n1, 7\n2, 8",
}


def outcome(trial, name="death"):
    found = trial.outcome(name)
    return list(zip(found.time.tolist(), found.event.tolist(), strict=True))


def test_start_stop_rows_give_recurrences_follow_up_and_death():
    trial = build(START_STOP, RECURRENCE, DEATH)
    assert events(trial) == [[2, 5], [3], [], []]
    assert trial.outcome("falls").end.tolist() == [6, 8, 0, 7]
    assert outcome(trial) == [(6, True), (8, False), (0, False), (7, False)]
    assert "1 of 4 events came after the last visit" in said(trial, "info")
    assert "no follow-up time for 1 subject. They stay in the trial. See id 3" in said(trial, "info")
    assert describe(trial) == [
        "4 subjects",
        "falls: 3 events in 2 subjects; 2 censored early",
        "death: 1 event; 2 censored early",
    ]


def test_the_first_of_several_events_is_the_time_to_event():
    trial = build(START_STOP, DEATH | {"event": [2], "terminal": False})
    assert outcome(trial) == [(2, True), (3, True), (0, False), (7, False)]


def test_a_time_repeated_on_every_row_counts_once_and_an_event_at_the_last_visit_stays():
    trial = build("id, day, dead\n1, 8, 1\n1, 8, 1\n2, 8.1, 1\n2, 8.1, 1", DEATH)
    assert outcome(trial) == [(8, True), (8, False)]


def test_only_the_listed_status_is_an_event_and_the_counts_are_shown():
    trial = build("id, day, dead\n1, 3, 1\n2, 4, 2\n3, 5, 1", DEATH | {"event": [2]})
    assert trial.outcome("death").event.tolist() == [False, True, False]
    assert "An event is '2' (1 row); no event is '1' (2 rows)" in said(trial, "info")


def test_a_censoring_flag_read_the_wrong_way_round_is_warned_of():
    table = "id, day, CNSR\n1, 3, 0\n2, 4, 1"
    assert "usually means censored" in said(build(table, DEATH | {"status": "CNSR"}), "warning")
    assert not said(build(table, DEATH | {"status": "CNSR", "event": [0]}), "warning")


def test_unexpected_status_values():
    table = "id, day, dead\n1, 3, 0\n2, 4, 1\n3, 5, 9\n4, 5, 0"
    assert "The rarest is on row 3" in said(build(table, DEATH), "warning")
    assert "unexpected status '9' on row 3" in refusal(table, DEATH | {"censored": [0]})
    assert not said(build(table, DEATH | {"censored": [0, 9]}), "warning")
    assert "never holds the event value 'Dead'" in refusal(table, DEATH | {"event": ["Dead"]})


def test_a_flag_and_a_time_that_only_the_dead_have_need_an_end_of_follow_up():
    table = "id, day, dead, end\n1, 3, Y, 3\n2,,, 6"
    assert outcome(build(table, DEATH, follow_up="end")) == [(3, True), (6, False)]
    assert "how long 1 subject (id 2) went without one" in refusal(table, DEATH)


def test_a_subject_with_no_time_is_censored_at_zero_with_a_warning():
    trial = build("id, day, dead\n1, 3, 1\n2, 5, 0\n3,,", DEATH)
    assert outcome(trial)[2] == (0, False)
    assert "No time is known for 1 subject, so they were censored at time 0. See id 3" in said(
        trial, "warning"
    )


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("2, -1, 0", "negative time, before the start of follow-up, on row 2"),
        ("2,, 1", "blank for the events on row 2"),
    ],
)
def test_impossible_times_are_refused(row, expected):
    assert expected in refusal(f"id, day, dead\n1, 3, 1\n{row}", DEATH)


def test_the_earliest_terminal_event_ends_everything_but_events_of_that_day():
    tables = {
        "subjects": "id,day,dead,t2,graft,t3,stroke,end\n1,6,1,3,1,3,1,8\n2,4,1,8,0,5,1,8",
        "events": "id, day\n1, 3\n1, 4\n2, 4\n2, 4.5",
    }
    graft = DEATH | {"name": "graft", "time": "t2", "status": "graft"}
    stroke = DEATH | {"name": "stroke", "time": "t3", "status": "stroke", "terminal": False}
    trial = build(tables, FALLS, stroke, DEATH, graft, follow_up="end")
    assert trial.death.tolist() == trial.outcome("falls").end.tolist() == [3, 4]
    assert outcome(trial) == [(3, False), (4, True)]
    assert outcome(trial, "graft") == outcome(trial, "stroke") == [(3, True), (4, False)]
    assert events(trial) == [[3], [4]]
    assert "2 events came after a terminal event: left out. See ids 1 and 2" in said(trial, "warning")


def test_discontinuation_censors_every_event_outcome():
    tables = {"subjects": "id, day, dead, stop\n1, 6, 1, 3\n2, 6, 1,", "events": "id, day\n1, 3\n1, 4\n2, 4"}
    trial = build(tables, FALLS, DEATH, follow_up="day", discontinuation="stop")
    assert outcome(trial) == [(3, False), (6, True)]
    assert events(trial) == [[3], [4]]
    assert trial.outcome("falls").end.tolist() == [3, 6]


def test_adverse_events_are_handled_in_the_open():
    trial = build(ADVERSE, FALLS, follow_up="end")
    assert events(trial) == [[2, 2], [8], []]
    assert "1 subject counted as having had no event. See id 3" in said(trial, "info")
    for row, what in {
        1: "negative time",
        3: "same time",
        4: "blank 'day'",
        5: "after the subject's end",
    }.items():
        assert any(f"See row {row} of 'events'" in note.text and what in note.text for note in trial.notes)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"same_time": "count_once"}, [2]),
        ({"before_start": "at_start"}, [0, 2, 2]),
        ({"undated": "at_start"}, [0, 2, 2]),
    ],
)
def test_each_oddity_of_adverse_events_has_a_choice(keys, expected):
    assert events(build(ADVERSE, FALLS | keys | {"follow_up": "end"}))[0] == expected


def test_the_last_event_is_never_taken_as_the_end_of_follow_up():
    assert "how long each subject was followed" in refusal(ADVERSE, FALLS)
    tables = ADVERSE | {"subjects": "id, day, dead\n1, 6, 1\n2, 8, 0\n3, 5, 0"}
    trial = build(tables, FALLS, DEATH)
    assert trial.outcome("falls").end.tolist() == [6, 8, 5]
    assert "as long as the terminal event" in said(trial, "warning")


def test_an_event_table_may_be_empty():
    trial = build(ADVERSE | {"events": pd.DataFrame({"id": [], "day": []})}, FALLS, follow_up="end")
    assert events(trial) == [[], [], []]
    assert "No event is seen" in said(trial, "warning")


@pytest.mark.parametrize("days_in_unit", [7, 365.25 / 12, 365.25])
def test_the_unit_never_moves_an_event_across_a_visit_or_a_death(days_in_unit):
    unit = {7: "weeks", 365.25: "years"}.get(days_in_unit, "months")
    days = np.arange(1, 101)
    subjects = pd.DataFrame({"id": days, "day": days / days_in_unit, "dead": 1, "end": 200 / days_in_unit})
    tables = {"subjects": subjects, "events": pd.DataFrame({"id": days, "day": days})}
    times = days * (1 / days_in_unit)  # differs from the quotient in the last bit
    trial = build(
        tables, FALLS | {"unit": "days"}, DEATH, times=times.tolist(), visits={"unit": unit}, follow_up="end"
    )
    np.testing.assert_array_equal(trial.outcome("falls").counts(trial.times), np.eye(100))
    np.testing.assert_array_equal(trial.death, times)


DATED = "id, start, day, dead\n1, 2020-01-25, 2020-02-22, 1\n2, 2020-03-01, 2020-04-19, 0"


@pytest.mark.parametrize(
    "spell",
    [
        lambda dates: dates,
        lambda dates: dates.dt.tz_localize("Asia/Tokyo"),
        lambda dates: dates.dt.date,
        lambda dates: dates.dt.strftime("%d%b%Y").str.upper(),
        lambda dates: dates.dt.strftime("%d/%m/%Y"),
        lambda dates: dates.dt.strftime("%Y%m%d").astype(int),
        lambda dates: (dates - pd.Timestamp("1899-12-30")).dt.days,
    ],
)
def test_dates_count_from_the_origin(spell):
    table = frame(DATED)
    table = table.assign(start=spell(pd.to_datetime(table.start)), day=spell(pd.to_datetime(table.day)))
    assert outcome(build(table, DEATH, origin="start", visits={"unit": "weeks"})) == [(4, True), (7, False)]


def test_durations_are_converted_like_dates():
    table = frame(DATED).assign(day=pd.to_timedelta([28, 49], unit="D"))
    weeks = {"unit": "weeks"}
    assert_same_data(build(table, DEATH, visits=weeks), build(DATED, DEATH, origin="start", visits=weeks))


def test_dates_need_an_origin_and_a_unit():
    assert "(`origin`)" in refusal(DATED, DEATH, visits={"unit": "weeks"})
    assert "(`unit`)" in refusal(DATED, DEATH, origin="start")
    assert "blank for 1 subject (id 2)" in refusal(DATED.replace("2020-03-01", ""), DEATH, origin="start")


@pytest.mark.parametrize(("ends", "unit"), [([42, 56, 56], "days"), ([6, 8, 8], "weeks")])
def test_the_unit_of_follow_up_is_said_where_outcomes_have_their_own(ends, unit):
    tables = {"subjects": pd.DataFrame({"id": [1, 2, 3], "end": ends}), "events": "id, day\n1, 14"}
    keys = {"visits": {"unit": "weeks"}, "follow_up": "end"}
    trial = build(tables, FALLS | {"unit": "days"}, **keys)
    assert trial.outcome("falls").end.tolist() == [6, 8, 8]
    assert f"taken to be in {unit}" in said(trial, "warning")
    assert not said(build(tables, FALLS | {"unit": "days"}, unit=unit, **keys), "warning")
    assert "could be in days or weeks" in refusal(
        tables, FALLS | {"unit": "days"}, discontinuation="end", **keys
    )


def test_days_taken_for_weeks_are_warned_of():
    trial = build("id, day, dead\n1, 7, 1\n2, 21, 1\n3, 35, 1\n4, 49, 1", DEATH)
    assert "check the unit of time" in said(trial, "warning")


def test_a_blank_row_for_a_subject_without_events_is_not_an_undated_event():
    tables = ADVERSE | {"events": "id, day\n1, 2\n2,\n3, 4"}
    trial = build(tables, FALLS | {"undated": "at_start"}, follow_up="end")
    assert (events(trial), said(trial, "warning")) == ([[2], [], [4]], "")


def test_rows_that_close_before_the_named_end_of_follow_up_are_warned_of():
    trial = build(frame(START_STOP).assign(end=8), RECURRENCE, follow_up="end")
    assert "the time between counts as free of events. See ids 1, 3 and 4" in said(trial, "warning")


def test_a_status_repeated_on_each_row_is_counted_in_subjects_too():
    trial = build("id,day,dead\n1,5,1\n1,5,1\n1,5,1\n2,8,0", DEATH)
    assert "An event is '1' (3 rows of 1 subject); no event is '0' (1 row)" in said(trial, "info")


def test_a_status_that_another_outcome_takes_as_its_event_needs_no_check():
    table = "id,day,dead\n1,2,2\n1,5,1\n2,8,0\n3,8,0"
    relapse = {"name": "relapse", "type": "recurrent", "time": "day", "status": "dead", "event": [2]}
    assert "(`censored`)" in said(build(table, DEATH), "warning")
    assert said(build(table, DEATH, relapse), "warning") == ""
