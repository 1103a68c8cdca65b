"""A column as dates."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from mixedmi.data.values.categorical import AS_IS, distinct
from mixedmi.data.values.missing import MISSING
from mixedmi.messages import InputError
from mixedmi.messages.phrases import listed, quoted, rows_named
from mixedmi.spec import Reading

Order = Literal["day_first", "month_first"]

SERIAL_RANGE = (10_000, 80_000)  # a spreadsheet's day numbers for 1927 to 2119
_SERIAL_OF_1970 = 25_569
# What to add to `dates`, which reads every day number as a spreadsheet's, for each program's count.
DAY_COUNTS = {
    0: "1900, as in a spreadsheet",
    _SERIAL_OF_1970 - 3_653: "1960, as in SAS and Stata",
    _SERIAL_OF_1970: "1970, as in R",
}
_ORDINAL_OF_1970 = datetime.date(1970, 1, 1).toordinal()

_CLOCK = r"(?:(?:t|,? +|:)\d{1,2}(?::\d\d){1,2}(?:[.,]\d+)? ?(?:[ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?)?"
_WEEKDAY = r"(?:[a-z]+, )?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_SPELLINGS = [
    re.compile(spelling + _CLOCK, re.ASCII)
    for spelling in (
        r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?|[a-z]+)[-/.] ?(?P<day>\d\d?)\.?",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_WEEKDAY}{_DAY}[-/. ]*(?:de )?(?P<month>[a-z]+)[-/., ]*(?:de )?{_YEAR}",
        rf"{_WEEKDAY}(?P<month>[a-z]+)[-/. ]+{_DAY}[-/., ]+{_YEAR}",
    )
]
_EITHER_ORDER = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?{_YEAR}{_CLOCK}", re.ASCII)
_SERIAL = re.compile(r"\d{5}(\.\d+)?", re.ASCII)
_MONTH_STARTS = (  # English, French, German, Spanish, Italian, Portuguese and Dutch, without accents
    ("jan", "ene", "gen"),
    ("feb", "fev"),
    ("mar", "mrz", "maa", "mrt"),
    ("apr", "avr", "abr"),
    ("may", "mai", "mag", "mei"),
    ("jun", "juin", "giu"),
    ("jul", "juil", "lug"),
    ("aug", "aou", "ago"),
    ("sep", "set"),
    ("oct", "okt", "ott", "out"),
    ("nov",),
    ("dec", "dez", "dic"),
)


def dates(column: pd.Series, reading: Reading = AS_IS) -> np.ndarray:
    """(rows,) whole days since 1 January 1970, NaN where missing. Anything else raises InputError."""
    codes, texts = distinct(column, reading)
    proven = orders_proven(texts)
    order = reading.date_order or (next(iter(proven)) if len(proven) == 1 else None)
    if order is None and (unclear := np.array([_needs_order(text, bool(proven)) for text in texts])).any():
        raise InputError(
            f"Column {quoted(column.name)} holds dates such as {quoted(texts[unclear.argmax()])} "
            f"({rows_named(column.index[unclear[codes]])}), which could have the day or the month first. "
            "Choose the order in the table's reading options (`date_order`)."
        )
    days = np.array([_day_number(text, order or "day_first") for text in texts])
    if (unread := np.isnan(days) & [text.lower() not in MISSING for text in texts]).any():
        in_order = f", read with the {order.replace('_', ' ')}," if order else ""
        raise InputError(
            f"Column {quoted(column.name)} holds {listed(np.array(texts, dtype=object)[unread])} on "
            f"{rows_named(column.index[unread[codes]])}, which{in_order} are not whole dates. "
            "Write them as 2020-01-31, or leave them blank."
        )
    return days[codes]


def holds_day_numbers(column: pd.Series, reading: Reading = AS_IS) -> bool:
    """Whether its dates are all numbers of days, such as 43861."""
    return column.dtype.kind != "M" and all(
        map(_SERIAL.fullmatch, filter(None, distinct(column, reading)[1]))
    )


def looks_like_dates(texts: list[str]) -> bool:
    sample = texts[:200]
    read = [
        _day_number(text, "day_first") > -np.inf or _day_number(text, "month_first") > -np.inf
        for text in sample
    ]
    return 2 * sum(read) >= len(sample)


def orders_proven(texts: Iterable[str]) -> set[Order]:
    """The orders of day and month that some date, such as 31/01/2020, can only be read in."""
    pairs = [
        (int(match[1]), int(match[3])) for text in texts if (match := _EITHER_ORDER.fullmatch(text.lower()))
    ]
    proven: set[Order] = set()
    if any(second <= 12 < first <= 31 for first, second in pairs):
        proven.add("day_first")
    if any(first <= 12 < second <= 31 for first, second in pairs):
        proven.add("month_first")
    return proven


def _needs_order(text: str, conflicting: bool) -> bool:
    """Dates with dots have the day first wherever they are written."""
    match = _EITHER_ORDER.fullmatch(text.lower())
    return match is not None and int(match[1]) != int(match[3]) and (conflicting or match[2] != ".")


def _day_number(text: str, order: Order) -> float:
    if _SERIAL.fullmatch(text):
        serial = int(float(text))
        return serial - _SERIAL_OF_1970 if SERIAL_RANGE[0] <= serial <= SERIAL_RANGE[1] else np.nan
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    if match := _EITHER_ORDER.fullmatch(plain):
        day, month = (match[1], match[3]) if order == "day_first" else (match[3], match[1])
        return _from_parts(match["year"], month, day)
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(plain):
            return _from_parts(match["year"], match["month"], match["day"])
    return np.nan


def _from_parts(year: str, month: str, day: str) -> float:
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as POSIX reads two digits
    named = (number for number, starts in enumerate(_MONTH_STARTS, 1) if month.startswith(starts))
    try:
        date = datetime.date(century + int(year), int(month) if month.isdigit() else next(named, 0), int(day))
    except ValueError:
        return np.nan
    return date.toordinal() - _ORDINAL_OF_1970
