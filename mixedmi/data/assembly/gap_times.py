"""Times that count from the subject's row before, added up to times since entry."""

import numpy as np
import pandas as pd

from mixedmi.data.assembly.clock import Clock, refuse_negative
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.assembly.ties import tied
from mixedmi.messages import InputError
from mixedmi.messages.phrases import quoted
from mixedmi.spec import EventSpec


def added_up(rows: Rows, gaps: np.ndarray, spec: EventSpec, clock: Clock, findings: Findings) -> np.ndarray:
    """(rows,) the running total of each subject's gaps."""
    column = spec.time_columns[0]
    if rows.kind(column) == "date":
        raise InputError(f"Column {quoted(column)} holds dates, which are no gaps. Turn that off (`gaps`).")
    refuse_negative(rows, gaps, column)
    turn = rows.numbers(spec.order, findings) if spec.order else rows.positions
    order = np.lexsort((turn, rows.subject))
    step = np.where(np.diff(rows.subject[order], prepend=-1) == 0, np.diff(turn[order], prepend=0), np.nan)
    step = step[np.argsort(order)]  # from the subject's row before; NaN on their first
    if (unplaced := np.isnan(turn) | (step == 0)).any():
        raise InputError(
            f"Column {quoted(spec.order)} is blank, or repeats within a subject, on {rows.named(unplaced)}. "
            "Number each subject's rows in turn."
        )
    if (blank := np.isnan(gaps) & (np.bincount(rows.subject)[rows.subject] > 1)).any():
        raise InputError(
            f"Column {quoted(column)} is blank on {rows.named(blank)}, so the gaps cannot be added up. "
            "Fill it in."
        )
    if spec.order and (step > 1).any():
        findings.warn(
            f"Column {quoted(spec.order)} skips a number, so a gap may be absent and later times too early.",
            f"It does so on {rows.named(step > 1)}. Rows outside the outcome's filter are not added.",
        )
    by = quoted(spec.order) if spec.order else "the file"
    findings.inform(f"The gaps in {quoted(column)} were added up for each subject, in the order of {by}.")
    totals = pd.Series(gaps[order]).groupby(rows.subject[order]).cumsum().to_numpy()
    return tied(totals[np.argsort(order)], np.append(0.0, clock.visits), clock.tolerance)
