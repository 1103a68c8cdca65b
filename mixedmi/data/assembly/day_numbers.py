"""Dates that were saved as plain numbers of days, which each program counts from a day of its own."""

from itertools import product

import numpy as np

from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.values.calendar import SERIAL_OF_1970, holds_day_numbers
from mixedmi.messages.phrases import quoted

# The days by which each count is later than a spreadsheet's, as which `dates` reads every day number.
_COUNTS = {0: "", SERIAL_OF_1970 - 3_653: "1960, as in SAS and Stata", SERIAL_OF_1970: "1970, as in R"}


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
        _COUNTS if holds_day_numbers(rows.column(name), rows.table.reading) else [0]
        for rows, name in (column, origin)
    ]
    shifts = min(product(*possible), key=lambda pair: abs(early + (pair[0] - pair[1])))
    for shift, (_, name) in zip(shifts, (column, origin), strict=True):
        if shift:
            findings.warn(
                f"The numbers in column {quoted(name)} were taken as days from {_COUNTS[shift]}, since only "
                "then do they fit the other dates. To confirm that, save them as dates."
            )
    return days + (shifts[0] - shifts[1])
