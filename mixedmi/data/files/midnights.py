"""Dates that were saved as moments in UTC, so that midnight east of Greenwich falls on the day before."""

import re
from itertools import islice

import numpy as np
import pandas as pd

from mixedmi.data.values.categorical import distinct
from mixedmi.messages import Note
from mixedmi.messages.phrases import quoted

_IN_UTC = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?)(?:\.0+)?(?:Z|\+00(?::?00)?)")
_HOURS_AHEAD = (*range(14), 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5)  # of the world's time zones
_NOT_AHEAD = ([0], [12], [13])  # midnight in UTC itself, and what may as well be noon in Europe


def with_local_dates(column: pd.Series, notes: list[Note]) -> pd.Series:
    """The dates that were meant, if every moment is midnight in one zone, in its summer or its winter."""
    moments = _moments_in_utc(column)
    if moments is None or np.isnat(moments).all():
        return column
    with np.errstate(invalid="ignore"):  # for the blanks
        to_midnight = -(moments - moments.astype("datetime64[D]")) % np.timedelta64(1, "D")
    ahead = np.unique(to_midnight[~np.isnat(moments)] / np.timedelta64(1, "h"))
    at_midnight = np.ptp(ahead) in (0, 1) and (ahead % 0.25 == 0).all()
    if at_midnight and np.isin(ahead, _HOURS_AHEAD).all() and ahead.tolist() not in _NOT_AHEAD:
        text = (
            f"Every time in column {quoted(column.name)} is midnight in a zone ahead of "
            f"UTC (+{ahead[-1]:g} h), so that zone's dates were taken."
        )
        notes.append(Note("warning", text, details="If they are true times in UTC, save them as dates."))
        return pd.Series(moments + to_midnight, column.index, name=column.name)
    if not at_midnight:
        text = (
            f"The times in column {quoted(column.name)} do not say where they were taken, so their dates are "
            "those in UTC."
        )
        notes.append(
            Note("info", text, details="For the local dates, save them as dates or with their time zone.")
        )
    return column


def _moments_in_utc(column: pd.Series) -> np.ndarray | None:
    if isinstance(column.dtype, pd.DatetimeTZDtype) and str(column.dt.tz) == "UTC":
        return column.dt.tz_localize(None).to_numpy()
    filled = (cell for cell in column if isinstance(cell, str))
    if column.dtype.kind != "O" or not any(map(_IN_UTC.fullmatch, islice(filled, 20))):
        return None
    codes, texts = distinct(column)
    if not all(_IN_UTC.fullmatch(text) for text in texts if text):
        return None
    try:
        return np.array([_IN_UTC.sub(r"\1", text) for text in texts], dtype="datetime64[s]")[codes]
    except ValueError:  # an impossible date, which is said if the column is used
        return None
