"""Study days, which call the origin day 1 where the difference of two dates calls it day 0."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.name_hints import words
from mixedmi.data.table import Table
from mixedmi.data.values.calendar import SERIAL_RANGE
from mixedmi.messages import InputError
from mixedmi.spec import EventSpec, Spec, TimeToEventSpec

_CDISC_DAY = re.compile(r"(?!study$|body$)[a-z0-9_]{1,6}dy|reldays?", re.IGNORECASE)
_SAID = re.compile(r"(study|relative|rel|analysis) ?(days?|dy)\b")
_DATE_NAME = re.compile(r"date|dt[cm]?$", re.IGNORECASE)
_AGREEING = 0.9


@dataclass(frozen=True)
class DayCount:
    """Which columns are set against dates, and so must count their days as dates do."""

    reads_dates: bool = False
    apart: frozenset[tuple[str | None, str | None]] = frozenset()  # the tables and columns that are not

    @classmethod
    def of(cls, spec: Spec, tables: Mapping[str, Table]) -> "DayCount":
        """Times to event with a status stand apart, unless they end or are ended by something else."""
        subjects = spec.subjects
        if subjects.origin is None:
            return cls()

        def dated(table: str | None, *columns: str | None) -> bool:
            return any(_holds_dates(tables, table, column) for column in columns if column)

        events = [outcome for outcome in spec.outcomes if isinstance(outcome, EventSpec)]
        by_date = [one for one in events if dated(one.table, *one.time_columns, one.start)]
        others = [subjects.follow_up, subjects.cutoff, *spec.intercurrent_times]
        others += [column for one in events for column in (one.follow_up, one.start)]
        at_visits = (dated(one.table, one.time) for one in spec.outcomes if not isinstance(one, EventSpec))
        reads_dates = bool(by_date) or dated(subjects.table, *others) or any(at_visits)
        timed = [one for one in events if isinstance(one, TimeToEventSpec)]
        apart = [one for one in timed if one.status and one not in by_date]
        ended = (
            subjects.cutoff
            or spec.intercurrent_times
            or any(one.type == "first_event" for one in spec.derived)
        )
        if ended or (any(one.terminal for one in timed) and len(apart) < len(events)):
            apart = []
        return cls(reads_dates, frozenset((o.table, c) for o in apart for c in (*o.time_columns, o.start)))

    def follows_dates(self, rows: Rows, column: str) -> bool:
        return self.reads_dates and self.apart.isdisjoint([(rows.name, column), (None, column)])


def _holds_dates(tables: Mapping[str, Table], table: str | None, column: str) -> bool:
    try:
        rows = Rows.of(tables, table)
        return rows.kind(column) == "date" or are_day_numbers(rows.numbers(column, Findings()))
    except InputError:  # it is raised again when the column is read
        return False


def are_day_numbers(times: np.ndarray) -> bool:
    """Whether these are dates that a spreadsheet saved as 43861, or that were typed as 20200131."""
    known = times[~np.isnan(times)]
    ranges = (SERIAL_RANGE, (19_000_101, 20_991_231))
    return bool(len(known)) and any(low <= known.min() and known.max() <= high for low, high in ranges)


def are_study_days(rows: Rows, column: str, days: np.ndarray, origin: np.ndarray) -> bool:
    """Whether the (rows,) days count the (rows,) origin as day 1. A date on the same rows outranks a name."""
    if (days == 0).any():
        return False
    for name, held in rows.table.frame.dtypes.items():
        if not (held.kind == "M" or _DATE_NAME.search(str(name))) or rows.kind(str(name)) != "date":
            continue
        try:
            elapsed = rows.dates(str(name)) - origin
        except InputError:
            continue
        ahead = (days - elapsed)[(days > 0) & ~np.isnan(elapsed)]
        for shift in (0, 1):
            if 2 * len(ahead) > (days > 0).sum() and (ahead == shift).mean() >= _AGREEING:
                return bool(shift)
    label = rows.table.labels.get(rows.find(column) or "", "")
    return bool(_CDISC_DAY.fullmatch(column.strip()) or _SAID.search(" ".join(words(f"{column} {label}"))))
