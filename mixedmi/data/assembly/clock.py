"""Times, from numbers in any unit or from dates, in the visits' unit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixedmi.data.assembly.day_numbers import on_one_calendar
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.roster import Roster
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.assembly.study_days import DayCount, are_day_numbers, are_study_days
from mixedmi.data.assembly.ties import tied
from mixedmi.messages import Fix, InputError, Rank
from mixedmi.messages.phrases import quoted
from mixedmi.spec import DAYS_IN, Spec, Unit

ROUNDING = 1e-9  # of the time of the last visit


@dataclass(frozen=True, eq=False)
class Clock:
    spec: Spec
    roster: Roster
    days: DayCount = DayCount()

    @cached_property
    def visits(self) -> np.ndarray:
        return np.array(self.spec.visits.times, dtype=float)

    @property
    def tolerance(self) -> float:
        """Times that differ by less are one time, computed in two ways."""
        return ROUNDING * self.spec.visits.times[-1]

    @cached_property
    def origin(self) -> np.ndarray:
        """(subjects,) the day from which dates count."""
        column, rows = self.spec.subjects.origin, self.roster.rows
        assert column is not None
        return self.roster.one_each(rows, rows.dates(column), column, "Each subject needs one origin date.")

    def read(
        self, rows: Rows, column: str, unit: Unit | None, findings: Findings, *, from_zero: bool = False
    ) -> np.ndarray:
        """(rows,) times in the visits' unit; NaN where blank. `from_zero` refuses a negative one."""
        if rows.column(column).dtype.kind == "m":
            times, unit = (
                rows.column(column).dt.total_seconds().to_numpy(float, na_value=np.nan) / 86_400,
                "days",
            )
        elif rows.kind(column) == "date":
            times, unit = self._days_from_origin(rows, column, findings), "days"
        else:
            times = rows.numbers(column, findings)
            if self.spec.subjects.origin is not None and are_day_numbers(times):
                findings.inform(f"The numbers in column {quoted(column)} were taken as dates.")
                times, unit = self._days_from_origin(rows, column, findings), "days"
            elif (
                self.days.follows_dates(rows, column)
                and (unit or self.spec.visits.unit) == "days"
                and are_study_days(rows, column, times, self.origin[rows.subject])
            ):
                findings.inform(
                    f"Column {quoted(column)} holds study days, where the origin is day 1.",
                    "One day was taken off, to agree with the dates, where it is day 0.",
                )
                times = times - (times >= 1)
        if unit is not None and unit != self.spec.visits.unit:
            if self.spec.visits.unit is None:
                raise InputError(
                    f"Column {quoted(column)} gives days. Say which unit the visit times are in (`unit`)."
                )
            times = times * DAYS_IN[unit] / DAYS_IN[self.spec.visits.unit]
        times = tied(times, np.append(0.0, self.visits), self.tolerance)
        if from_zero:
            refuse_negative(rows, times, column)
        return times

    def day_ahead(self, rows: Rows, column: str) -> float:
        """How far a column that was left in its own days may run ahead of the dates."""
        unit, kept = self.spec.visits.unit, not self.days.follows_dates(rows, column)
        return 1 / DAYS_IN[unit] if unit and self.days.reads_dates and kept else 0.0

    def each_subject(self, column: str, findings: Findings, unit: Unit | None = None) -> np.ndarray:
        """(subjects,) a time from the subject table; NaN where blank."""
        rows = self.roster.rows
        unit = unit or self.spec.subjects.unit or self._likely_unit(column, findings)
        times = self.read(rows, column, unit, findings, from_zero=True)
        return self.roster.one_each(rows, times, column, "It needs one time for each subject.")

    def _likely_unit(self, column: str, findings: Findings) -> Unit | None:
        """Where outcomes have units of their own: the shortest in which follow-up nears the last visit."""
        rows, own = self.roster.rows, self.spec.visits.unit
        others = {outcome.unit for outcome in self.spec.outcomes if outcome.unit and outcome.unit != own}
        if own is None or not others or rows.kind(column) != "number":
            return own
        units = sorted({own, *others}, key=DAYS_IN.__getitem__)
        remedy = "the unit of the subjects' times (`unit` under [subjects])"
        numbers = rows.numbers(column, Findings())
        if self.spec.subjects.origin is not None and are_day_numbers(numbers):
            return own
        if column in self.spec.intercurrent_times:  # these can all be early, so their size says nothing
            raise InputError(f"Column {quoted(column)} could be in {' or '.join(units)}. Give {remedy}.")
        halfway = self.visits[-1] * DAYS_IN[own] / 2
        unit = next((unit for unit in units if (numbers * DAYS_IN[unit] >= halfway).any()), own)
        findings.warn(
            f"Column {quoted(column)} was taken to be in {unit}.",
            f"To confirm or change that, give {remedy}.",
            rank=Rank.HIGH,
            fix=Fix(f"Confirm {unit}", {"subjects": {"unit": unit}}),
        )
        return unit

    def _days_from_origin(self, rows: Rows, column: str, findings: Findings) -> np.ndarray:
        if self.spec.subjects.origin is None:
            raise InputError(
                f"Column {quoted(column)} holds dates. Name the column of the date they count from, "
                "such as randomisation (`origin`)."
            )
        dates, origin = rows.dates(column), self.origin[rows.subject]
        if (unanchored := np.isnan(origin) & ~np.isnan(dates)).any():
            raise InputError(
                f"The origin date {quoted(self.spec.subjects.origin)} is blank for "
                f"{self.roster.named(rows.subject[unanchored])}, so the dates on {rows.named(unanchored)} "
                "cannot be placed. Fill it in, or leave them out with a filter (`where`)."
            )
        anchor = (self.roster.rows, self.spec.subjects.origin)
        return on_one_calendar(dates - origin, (rows, column), anchor, findings)


def refuse_negative(rows: Rows, times: np.ndarray, column: str) -> None:
    if (negative := times < 0).any():
        raise InputError(
            f"Column {quoted(column)} gives a negative time, before the start of follow-up, on "
            f"{rows.named(negative)}. Correct it, or leave those subjects out with a filter (`where`)."
        )
