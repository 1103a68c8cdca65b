import numpy as np
import pandas as pd
import pytest

from tests.data.small import DEATH, SCORE, build, frame, refusal, said, values

LONG = """\
    id, visit, y
    2, 8, 2.8
    1, 0, 1.0
    1, 4, 1.4
    1, 8,
    2, 0, 2.0
"""
TIMED = {"name": "y", "type": "continuous", "time": "day", "value": "y"}
WIDE = {"name": "y", "type": "continuous", "columns": ["y4", "y8"]}


def test_long_and_wide_tables_give_the_same_values():
    wide = build("id, y0, y4, y8\n1, 1.0, 1.4,\n2, 2.0,, 2.8", WIDE | {"baseline": "y0"})
    assert values(build(LONG, SCORE)) == values(wide) == [[1.0, 1.4, None], [2.0, None, 2.8]]


def test_visits_follow_the_order_given_and_never_that_of_their_text():
    table = "id, visit, y\n1, Week 104, 3\n1, WEEK  24, 2\n1, week 8, 1\n2, Baseline, 0"
    trial = build(table, SCORE, times=[8, 24, 104], visits={"labels": ["Week 8", "Week 24", "Week 104"]})
    assert values(trial) == [[None, 1, 2, 3], [0, None, None, None]]


def test_one_visit_after_baseline_is_enough():
    assert values(build(LONG, SCORE, times=[4])) == [[1.0, 1.4], [2.0, None]]


def test_a_baseline_column_replaces_the_baseline_row_and_may_stand_in_the_subject_table():
    tables = {"subjects": "id, base\n1, 10\n2,", "visits": LONG}
    trial = build(tables, SCORE | {"table": "visits", "baseline": "base"})
    assert [row[0] for row in values(trial)] == [10, None]
    assert "baseline is missing for 1 subject, and will be imputed. See id 2" in said(trial, "info")


def test_a_baseline_that_changes_is_refused():
    table = "id, visit, y, base\n1, 4, 1, 5\n1, 8, 2, 6\n2, 4, 1, 5"
    assert "'base' changes within 1 subject (id 1), on rows 1 and 2" in refusal(
        table, SCORE | {"baseline": "base"}
    )


def test_the_nearest_row_in_each_window_is_taken():
    days = {1: [-3, -1, 3, 4.5, 7, 9], 2: [0, 2, 6, 10], 3: [1, 6.5, 10.5]}
    table = pd.DataFrame([(id, day, day) for id in days for day in days[id]], columns=["id", "day", "y"])
    trial = build(table, TIMED)
    assert values(trial) == [[-1, 4.5, 7], [0, 6, 10], [None, None, 6.5]]
    assert "6 of 13 rows" in said(trial, "info")


def test_a_blank_row_does_not_win_a_window():
    assert values(build("id, day, y\n1, 4,\n1, 5, 9\n2, 8, 1", TIMED))[0] == [None, 9, None]


def test_study_day_one_is_baseline_where_there_is_no_day_zero():
    trial = build(
        "id, day, y\n1, 1, 5\n1, 29, 6\n2, -2, 7\n2, 57, 8",
        TIMED | {"unit": "days"},
        visits={"unit": "weeks"},
    )
    assert values(trial) == [[5, 6, None], [7, None, 8]]


def test_windows_follow_the_outcomes_own_schedule():
    table = "id, day, y, dead\n1, 5, 1, 0\n2, 3, 2, 0"
    trial = build(table, TIMED | {"times": [8]}, DEATH)
    assert values(trial) == [[None, None, 1], [None, None, None]]


def test_a_visit_without_any_value_is_off_that_outcomes_schedule():
    table = "id, visit, y, z\n1, 4, 1,\n1, 8, 2, 3\n2, 4, 1,"
    other = SCORE | {"name": "z", "value": "z"}
    trial = build(table, SCORE, other)
    assert trial.outcome("z").scheduled.tolist() == [False, False, True]
    assert "z: It is never observed at visit '4'" in said(trial, "warning")
    assert "never observed at visit '4'" in refusal(table, SCORE, other | {"times": [4, 8]})
    assert "Nobody is observed at visit '4'" in refusal(table, other)


def test_an_arm_unseen_at_a_visit_is_warned_of():
    trial = build("id, arm, visit, y\n1, A, 4, 1\n1, A, 8, 2\n2, B, 4, 1", SCORE, arm="arm")
    assert "never observed in arm 'B' at visit '8'" in said(trial, "warning")


def test_duplicates_are_refused_if_they_differ_and_used_once_if_not():
    assert "1 subject (id 1) at visit '4', on rows 3 and 6" in refusal(LONG + "    1, 4, 9", SCORE)
    trial = build(LONG + "    1, 4, 1.4", SCORE)
    assert values(trial)[0][1] == 1.4
    assert "rows 3 and 6" in said(trial, "warning")
    assert "duplicate rows" in refusal("id, day, y\n1, 4, 1\n1, 4, 2\n2, 8, 1", TIMED)


def test_unknown_visits_are_named_and_left_out():
    trial = build(LONG + "    1, Unscheduled, 9", SCORE)
    assert values(trial) == values(build(LONG, SCORE))
    assert "'Unscheduled', on row 6" in said(trial, "warning")
    assert "None is among 'W4' and 'W8'" in refusal(LONG, SCORE, visits={"labels": ["W4", "W8"]})


def test_values_at_or_after_death_are_set_aside():
    tables = {
        "subjects": "id, day, dead\n1, 4, 1\n2, 5, 0\n3, 0, 1",
        "visits": LONG + "    2, 4, 2.4\n    3, 0, 3",
    }
    trial = build(tables, SCORE | {"table": "visits"}, DEATH)
    assert values(trial) == [[1.0, None, None], [2.0, 2.4, 2.8], [3, None, None]]
    assert "after their terminal event: set aside. See id 1" in said(trial, "warning")


def test_a_row_dated_after_death_cannot_stand_for_an_earlier_visit():
    tables = {
        "subjects": "id, day, dead\n1, 4.2, 1\n2, 9, 0",
        "visits": "id, day, y\n1, 3, 1\n1, 4.5, 2\n2, 8, 3",
    }
    trial = build(tables, TIMED | {"table": "visits"}, DEATH)
    assert values(trial)[0] == [None, 1, None]
    assert "terminal event: left out. See row 2 of 'visits'" in said(trial, "warning")


def test_values_after_discontinuation_are_set_aside():
    table = "id, stop, y4, y8\n1, 4, 1, 2\n2,, 3, 4\n3, 0, 5, 6"
    trial = build(table, WIDE, discontinuation="stop")
    assert values(trial) == [[None, 1, None], [None, 3, 4], [None, None, None]]
    assert "3 values of 2 subjects" in said(trial, "info")
    assert "never observed at visit '8'" in refusal(
        table.replace("2,,", "2, 5,"), WIDE, discontinuation="stop"
    )


def test_rows_with_their_own_times_are_judged_by_them_against_discontinuation():
    table = "id, stop, day, y\n1, 7.5, 7, 1\n1, 7.5, 8, 2\n2, 4.1, 4.2, 3\n3,, 4, 4"
    assert values(build(table, TIMED, discontinuation="stop"))[:2] == [[None, None, 1], [None, None, None]]


def test_values_well_after_the_end_of_follow_up_are_kept_with_a_warning():
    trial = build("id, end, y4, y8\n1, 7.9, 1, 2\n2, 3, 3, 4", WIDE, follow_up="end")
    assert values(trial)[1] == [None, 3, 4]
    assert "after their end of follow-up: kept" in said(trial, "warning")
    assert "See id 2" in said(trial, "warning")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"log": True}, "zero or negative on row 2"),
        ({"minimum": 1}, "below the minimum of 1 on row 2"),
        ({"maximum": 3.5}, "above the maximum of 3.5 on row 1 of 'data', reaching 4"),
    ],
)
def test_observed_values_must_suit_the_scale(keys, expected):
    assert expected in refusal("id, y4, y8\n1, 2, 4\n2, 0, 3", WIDE | keys)


def test_the_bounds_of_a_change_do_not_apply_to_its_baseline():
    trial = build("id, base, y4, y8\n1, 30, -2, 4\n2, 25, 0, 3", WIDE | {"baseline": "base", "maximum": 10})
    assert values(trial)[0] == [30, -2, 4]


def categorical(cells, type, **keys):
    table = pd.DataFrame({"id": range(len(cells)), "y": cells})
    trial = build(table, {"name": "y", "type": type, "columns": ["y"]} | keys, times=[4])
    return trial.outcome("y").levels, [row[1] for row in values(trial)]


def test_ordinal_levels_are_never_taken_alphabetically():
    cells = ["Severe", "None", "mild ", "NA"]
    assert categorical(cells, "ordinal", levels=["None", "Mild", "Moderate", "Severe"])[1] == [3, 0, 1, None]
    with pytest.raises(ValueError, match="order of .* is not known"):
        categorical(cells, "ordinal")
    with pytest.raises(ValueError, match="is not known"):
        categorical(pd.Categorical(cells), "ordinal")


def test_numbers_and_ordered_categoricals_give_their_own_order():
    assert categorical(["10", "9", "0.5"], "ordinal") == (("0.5", "9", "10"), [2, 1, 0])
    ordered = pd.Categorical(["high", "low", None], ["low", "high"], ordered=True)
    assert categorical(ordered, "ordinal") == (("low", "high"), [1, 0, None])


@pytest.mark.parametrize(
    "cells",
    [
        [1, 0, np.nan],
        ["Yes", "no", "NA"],
        ["Y", "N", "."],
        ["TRUE", "FALSE", ""],
        [True, False, None],
        pd.array([True, False, None], dtype="boolean"),
        pd.Categorical(["yes", "no", None], ["yes", "no"]),
    ],
)
@pytest.mark.parametrize("levels", [[], [0, 1], ["No", "Yes"]])
def test_every_spelling_of_yes_is_the_response(cells, levels):
    assert categorical(cells, "binary", levels=levels)[1] == [1, 0, None]


def test_a_binary_outcome_with_one_value_still_has_two_levels():
    assert categorical([0, 0], "binary") == (("0", "1"), [0, 0])
    assert categorical(["Y", "Y"], "binary")[1] == [1, 1]


@pytest.mark.parametrize(
    ("cells", "keys", "expected"),
    [
        (["Better", "Worse"], {}, "which of 'Better' and 'Worse' is the response"),
        ([0, 1, 2], {}, "this has 3"),
        (["0", "1", "N"], {"levels": [0, 1]}, "holds 'N' on row 3"),
        ([0, 1], {"levels": [1, 2]}, "holds '0' on row 1"),
    ],
)
def test_an_unclear_binary_outcome_is_refused(cells, keys, expected):
    with pytest.raises(ValueError, match=expected):
        categorical(cells, "binary", **keys)


def test_none_and_na_are_nominal_categories():
    assert categorical(["None", "NA", "EU", "."], "nominal") == (("EU", "NA", "None"), [2, 1, 0, None])


def test_too_many_levels_are_refused():
    with pytest.raises(ValueError, match="limit is 50 levels"):
        categorical(np.arange(60) / 7, "ordinal")


def test_values_beyond_a_limit_of_measurement_have_a_way_on():
    table = frame("id, y4, y8\n1, <5, 7\n2, 6, >20")
    assert "'y4' holds '<5' on row 1" in refusal(table, WIDE)
    trial = build(table, WIDE, reading={"beyond_limit": "half_limit"})
    assert values(trial) == [[None, 2.5, 7], [None, 6, 20]]
    assert "half of a lower limit" in said(trial, "warning")


ADAM = """\
    id, PARAMCD, PARAM, visit, AVAL, DTYPE
    1, A, Alpha, 4, 1,
    1, A, Alpha, 8, 1, LOCF
    2, A, Alpha, 8, 2,
    2, B, Beta, 4, 50,
"""


def test_adam_rows_are_chosen_by_parameter_and_derivation():
    outcome = SCORE | {"value": "AVAL"}
    trial = build(ADAM, outcome | {"where": {"paramcd": "a", "DTYPE": ""}})
    assert values(trial) == [[None, 1, None], [None, None, 2]]
    assert trial.outcome("y").label == "Alpha"
    assert "as derived, yet they were used as observed. See row 2 of 'data'" in said(
        build(ADAM, outcome | {"where": {"PARAMCD": "A"}}), "warning"
    )
    assert "mix the parameters 'A' and 'B'" in refusal(ADAM, outcome)
    assert "'PARAMCD' holds 'A' and 'B'" in refusal(ADAM, outcome | {"where": {"PARAMCD": "C"}})
