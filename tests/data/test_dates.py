"""Dates that lost their type or their time zone on the way."""

import pandas as pd
import pytest

from mixedmi.data import read_table, table_from_frame
from tests.data.small import DEATH, build, said

STARTS = pd.Series(pd.to_datetime(["2021-01-04", "2021-03-05", "2021-06-06", "2021-11-07"]))
DAYS = [10, 29, 30, 200]
ENDS = STARTS + pd.to_timedelta(DAYS, "D")
DAY_ZERO = {"spreadsheet": "1899-12-30", "SAS": "1960-01-01", "R": "1970-01-01"}


def trial_of(start, end, as_text=False):
    table = pd.DataFrame({"id": range(4), "start": start, "day": end, "dead": 1})
    table = read_table(table.to_csv(index=False).encode(), "a.csv") if as_text else table
    return build(table, DEATH, times=[365], origin="start", visits={"unit": "days"})


@pytest.mark.parametrize("origin", [None, *DAY_ZERO])
@pytest.mark.parametrize("end", [None, *DAY_ZERO])
def test_day_numbers_of_any_program_give_the_true_times(origin, end):
    def saved(dates, program):
        return (dates - pd.Timestamp(DAY_ZERO[program])).dt.days if program else dates

    trial = trial_of(saved(STARTS, origin), saved(ENDS, end))
    assert trial.outcome("death").time.tolist() == DAYS
    if origin == "SAS" and end is None:
        assert "'start' were taken as days from 1960" in said(trial, "warning")
    if origin == end or not {origin, end} & {"SAS", "R"}:
        assert not said(trial, "warning")


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/London", "Asia/Kolkata", "Pacific/Auckland", "America/Denver", "UTC"]
)
def test_a_local_midnight_saved_in_utc_keeps_its_date(zone, as_text):
    trial = trial_of(STARTS, ENDS.dt.tz_localize(zone).dt.tz_convert("UTC"), as_text)
    assert trial.outcome("death").time.tolist() == DAYS
    assert ("ahead of UTC" in said(trial, "warning")) == (zone not in ("America/Denver", "UTC"))


@pytest.mark.parametrize("hours", [[12] * 4, [23, 14, 9, 22], [23.99] * 4])
def test_other_times_in_utc_are_not_moved(hours):
    ends = (ENDS + pd.to_timedelta(hours, "h")).dt.tz_localize("UTC")
    assert trial_of(STARTS, ends).outcome("death").time.tolist() == DAYS


@pytest.mark.parametrize("program", DAY_ZERO)
def test_a_column_named_as_a_date_becomes_one_beside_true_dates(program):
    numbers = (STARTS - pd.Timestamp(DAY_ZERO[program])).dt.days
    columns = {
        "RANDDT": numbers,
        "ADT": ENDS,
        "platelets": numbers,
        "BRTHDT": numbers,
        "LOADT": numbers + 1800,
    }
    frame = table_from_frame(pd.DataFrame(columns)).frame
    assert frame["RANDDT"].tolist() == STARTS.tolist()
    assert [name for name in frame if frame[name].dtype.kind == "M"] == ["RANDDT", "ADT"]
