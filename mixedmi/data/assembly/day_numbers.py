"""Dates that were saved as plain numbers of days, which each program counts from a day of its own."""

from itertools import product

import numpy as np

from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.values.calendar import DAY_COUNTS, holds_day_numbers
from mixedmi.messages.phrases import quoted


def on_one_calendar(
    days: np.ndarray, column: tuple[Rows, str], origin: tuple[Rows, str], findings: Findings
) -> np.ndarray:
    """(rows,) days from the origin, corrected if either column counts from another day than a spreadsheet.

    The counts start ten years apart or more, so the right ones put the earlier dates nearest to the origin.
    """
    if np.isnan(days).all():
        return days
    early = np.nanquantile(days, 0.1)
    possible = [
        DAY_COUNTS if holds_day_numbers(rows.column(name), rows.table.reading) else [0]
        for rows, name in (column, origin)
    ]
    shifts = min(product(*possible), key=lambda pair: abs(early + (pair[0] - pair[1])))
    for shift, (_, name) in zip(shifts, (column, origin), strict=True):
        if shift:
            findings.warn(
                f"The numbers in column {quoted(name)} were taken as days from {DAY_COUNTS[shift]}.",
                "Only then do they fit the other dates. To confirm that, save them as dates.",
            )
    return days + (shifts[0] - shifts[1])
