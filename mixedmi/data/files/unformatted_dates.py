"""Columns that are named as dates but hold numbers of days, as SAS saves a date that has no format."""

import re

import numpy as np
import pandas as pd

from mixedmi.data.name_hints import words
from mixedmi.data.values import dates, kind
from mixedmi.data.values.calendar import DAY_COUNTS, SERIAL_RANGE
from mixedmi.messages import InputError, Note
from mixedmi.messages.phrases import quoted
from mixedmi.spec import Reading

_DATE_NAME = re.compile(r"(date|dt)$|^(date|dt)\b")
_BIRTH = re.compile(r"birth|brth|dob")
_NEAR = 4 * 365  # days: under half the distance between two programs' counts


def with_dates_restored(frame: pd.DataFrame, reading: Reading, notes: list[Note]) -> pd.DataFrame:
    """Make dates of those that some program's count puts near the table's other dates."""
    spelt = {name: " ".join(words(name)) for name in map(str, frame.columns)}
    of_trial = [name for name in spelt if not _BIRTH.search(spelt[name])]
    numbered = [
        name
        for name in of_trial
        if _DATE_NAME.search(spelt[name])
        and frame[name].dtype.kind in "iuf"
        and frame[name].notna().any()
        and frame[name].dropna().between(*SERIAL_RANGE).all()
    ]
    if not numbered or (anchor := _middle_date(frame[of_trial], reading)) is None:
        return frame
    for name in numbered:
        days = dates(frame[name], reading)
        for shift, count in DAY_COUNTS.items():
            if abs(np.nanmedian(days) + shift - anchor) < _NEAR:
                frame[name] = (days + shift).astype("datetime64[D]").astype("datetime64[s]")
                text = f"The numbers in column {quoted(name)} were taken as dates: days from {count}."
                notes.append(Note("info", f"{text} They then fit the table's other dates."))
    return frame


def _middle_date(frame: pd.DataFrame, reading: Reading) -> float | None:
    middles = []
    for _, column in frame.items():
        try:
            if kind(column, reading) == "date":
                middles.append(np.nanmedian(dates(column, reading)))
        except InputError:  # which is raised again if the column is used
            continue
    return float(np.median(middles)) if middles else None
