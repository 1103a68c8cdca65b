import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixedmi import InputError
from mixedmi.data.values import categories, dates, kind, labels, natural_key, numbers
from mixedmi.spec import Reading


def column(*cells):
    return pd.Series(cells, index=range(2, len(cells) + 2), name="x", dtype=object)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([" 1.5 ", "+2", "1e-3", ".5", "−3"], [1.5, 2, 0.001, 0.5, -3]),
        (["1,5", "1,234", "1.234,5", "1 234,5"], [1.5, 1.234, 1234.5, 1234.5]),
        (["1,234.5", "1,234", "1'000"], [1234.5, 1234, 1000]),
        (["1.234", "2"], [1.234, 2]),
        ([".", "NA", "n/a", "", None, "NaN", ".a", pd.NA], [np.nan] * 8),
        ([0.1 + 0.2, "1"], [0.1 + 0.2, 1]),
    ],
)
def test_numbers_in_their_many_spellings(cells, expected):
    np.testing.assert_array_equal(numbers(column(*cells)), expected)


@given(st.lists(st.floats(-1e99, 1e99), min_size=1))
def test_printed_numbers_are_read_back_to_the_last_bit(floats):
    assert numbers(column(*map(repr, floats))).tolist() == floats


def test_an_unclear_comma_is_settled_only_by_the_user():
    with pytest.raises(InputError, match=r"'1,234' on row 3.*`decimal`"):
        numbers(column("7", "1,234"))
    assert numbers(column("1,234"), Reading(decimal=",")).tolist() == [1.234]
    assert numbers(column("1,234"), Reading(decimal=".")).tolist() == [1234]


def test_a_comma_taken_as_thousands_is_said():
    notes = []
    numbers(column("0.5", "1,234"), notes=notes)
    assert "'1,234' on row 3" in notes[0].text


@pytest.mark.parametrize(
    "cell", ["None", "12 kg", "1.2.3", "1,23,4", "inf", float("inf"), "1e999", "5%", "0x10"]
)
def test_what_is_no_number_is_refused_with_its_row(cell):
    with pytest.raises(InputError, match="Column 'x' .* row 3"):
        numbers(column("1", cell))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("missing", [np.nan, np.nan, 7]), ("limit", [5, 90, 7]), ("half_limit", [2.5, 90, 7])],
)
def test_values_beyond_a_limit(rule, expected):
    np.testing.assert_array_equal(numbers(column("<5", "> 90", "7"), Reading(beyond_limit=rule)), expected)


def test_declared_spellings_of_missing_apply_to_text_and_numbers():
    reading = Reading(missing=["ND", -99])
    np.testing.assert_array_equal(numbers(column("nd", "-99.0", "1"), reading), [np.nan, np.nan, 1])
    np.testing.assert_array_equal(numbers(pd.Series([-99, 1]), reading), [np.nan, 1])


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2020-01-31",
            "2020/1/31",
            "2020-01-31T23:59:00",
            "2020-01-31 08:15",
            "20200131",
            "43861",
            "43861.75",
        ),
        *("31JAN2020", "31jan20", "31JAN2020:10:00:00", "31-Jan-20", "31 January 2020", "Jan 31, 2020"),
        *("31/01/2020", "1/31/20", "31.01.2020", "31. Jänner 2020", "31 janv. 2020", "31 de enero de 2020"),
        *("1/31/2020 3:05 PM", "Friday, January 31st, 2020"),
    ],
)
def test_dates_in_their_many_spellings(cell):
    np.testing.assert_array_equal(dates(column(cell, None, "NA")), [18_292, np.nan, np.nan])


def test_day_and_month_are_never_guessed():
    unclear = column("03/04/2020", "05/06/2020")
    with pytest.raises(InputError, match=r"'03/04/2020' \(rows 2 and 3\).*`date_order`"):
        dates(unclear)
    assert dates(unclear, Reading(date_order="day_first"))[0] == dates(column("2020-04-03"))[0]
    assert dates(unclear, Reading(date_order="month_first"))[0] == dates(column("2020-03-04"))[0]
    assert dates(column("03/04/2020", "13/04/2020"))[0] == dates(column("2020-04-03"))[0]
    with pytest.raises(InputError, match="day or the month first"):
        dates(column("13/04/2020", "04/13/2020"))


@pytest.mark.parametrize("cell", ["2020-02-30", "2020-03", "UNK", "12"])
def test_what_is_no_whole_date_is_refused(cell):
    with pytest.raises(InputError, match="on row 3"):
        dates(column("2020-01-01", cell))


def test_kinds():
    columns = [("1", "2", "<5"), ("01JAN2020", "."), ("a", "b", "1"), (None, "NA"), (True, False)]
    assert [kind(column(*cells)) for cells in columns] == ["number", "date", "text", "empty", "text"]


def test_labels_are_text():
    assert labels(column(1.0, " a ", None, "001", "None", "NA", ".")).tolist() == [
        "1",
        "a",
        "",
        "001",
        "None",
        "",
        "",
    ]


def test_spellings_of_one_category_are_merged_under_the_commonest():
    held = categories(column("Week 24", "week  8", "Week 8", "Week 8", None, "caf\u00e9", "cafe\u0301"))
    assert held.levels[1:] == ("Week 8", "Week 24")
    assert held.codes.tolist() == [2, 1, 1, 1, -1, 0, 0]


def test_natural_order():
    ordered = ["-1", "0.5", "9", "10", "v2", "V10", "w"]
    assert sorted(["w", "10", "V10", "9", "v2", "0.5", "-1"], key=natural_key) == ordered
