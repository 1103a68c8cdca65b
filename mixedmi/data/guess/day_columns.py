"""Dates that were saved as plain numbers of days, in columns whose names need not say so."""

from itertools import permutations

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.column import Column
from mixedmi.data.name_hints import words
from mixedmi.data.table import Table
from mixedmi.data.values.calendar import SERIAL_RANGE, holds_day_numbers

_A_YEAR = 366
_LONGEST_TRIAL = 25 * _A_YEAR
_MOST_COMPARED = 25
_NUMBERING = (known.ID_NAME, known.ID, known.ANY_ID, known.SITE)


def day_columns(table: Table) -> set[str]:
    """Columns of five-digit numbers that are named as dates, or of which one closely follows another."""
    columns = []
    for name, series in table.frame.items():
        if holds_day_numbers(series.iloc[:50], table.reading):
            label = table.labels.get(str(name)) or ""
            column = Column(str(name), label, series, table.reading)
            columns += [column] if _could_be_days(column) else []
    found = {column.name for column in columns if _named_as_date(column)}
    for first, second in permutations(columns[:_MOST_COMPARED], 2):
        apart = second.numbers - first.numbers
        apart = apart[np.isfinite(apart)]
        if first.distinct > 8 and len(apart) and np.mean(apart >= 0) > 0.97 and apart.min() < _A_YEAR:
            found |= {first.name, second.name}
    return found


def _named_as_date(column: Column) -> bool:
    named = column.name.endswith("DT") or column.name.casefold().endswith("date")
    return named or not {"date", "dt"}.isdisjoint(words(f"{column.name} {column.label}"))


def _could_be_days(column: Column) -> bool:
    if column.kind != "number" or not holds_day_numbers(column.series, column.reading):
        return False
    days = column.numbers[np.isfinite(column.numbers)]
    if column.numbers_rows or any(map(column.fits, _NUMBERING)) or np.ptp(days) > _LONGEST_TRIAL:
        return _named_as_date(column)
    return bool(SERIAL_RANGE[0] <= days.min() and days.max() <= SERIAL_RANGE[1])
