"""Outcomes measured at visits, in tables with a row for each measurement."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.baselines import (
    baseline_columns,
    is_baseline,
    likely_baseline,
    seems_before_treatment,
)
from mixedmi.data.guess.candidate import Candidate, Schedule, outcome_settings
from mixedmi.data.guess.cohort import Cohort
from mixedmi.data.guess.counts import as_counts_if_so
from mixedmi.data.guess.levels import described, measurement
from mixedmi.data.guess.profile import Column, Profile, stacked
from mixedmi.data.guess.schedule import labelled_schedule
from mixedmi.data.guess.splitting import parts_of
from mixedmi.data.guess.structure import combined, correlation, counts_rows, determined, follows, is_cut_from
from mixedmi.data.guess.timing import find_clock, find_visit
from mixedmi.data.guess.typical_times import window_schedule
from mixedmi.data.name_hints import words
from mixedmi.messages import Note
from mixedmi.messages.phrases import counted, quoted

_NOT_MEASURED = (known.VISIT_NAME, known.VISIT_ORDER, known.BOOKKEEPING, known.ARM)


@dataclass(frozen=True, eq=False)
class _Timed:
    """Rows, and the columns that say when each was measured."""

    rows: Profile
    cohort: Cohort
    visit: Column | None
    clock: Column | None

    def schedule(self, value: Column) -> Schedule | None:
        elapsed = self.cohort.elapsed(self.rows, self.clock) if self.clock else None
        if self.visit:
            found = labelled_schedule(self.rows, self.visit, value.present, self.clock, elapsed)
        else:
            found = (
                None
                if self.clock is None or elapsed is None
                else window_schedule(self.rows, self.clock, elapsed)
            )
        return found if found and found.times else None

    def first_values(self, value: Column, schedule: Schedule) -> np.ndarray:
        """(subjects,) at the first visit after baseline."""
        assert self.visit is not None
        numbers = value.numbers if value.kind == "number" else value.codes
        return self.cohort.gather(
            self.rows, np.where(self.visit.holds(schedule.labels[0]) & value.present, numbers, np.nan)
        )


def observed_rows(rows: Profile) -> tuple[Profile, tuple[Note, ...]]:
    """ADaM's observed data: the rows that were not derived, and that are flagged for analysis."""
    reasons = []
    derivation = rows.column("DTYPE")
    if derivation and not derivation.present.all():
        if derivation.distinct:
            reasons.append(
                f"{counted(int(derivation.present.sum()), 'derived row')} ({derivation.name} is not blank)"
            )
        rows = rows.only(derivation, "")
    flag = rows.column("ANL01FL")
    if flag and flag.holds("Y").any():
        if unflagged := np.count_nonzero(~flag.holds("Y")):
            reasons.append(f"{counted(int(unflagged), 'row')} that {flag.name} does not flag")
        rows = rows.only(flag, "Y")
    return rows, (Note("info", f"Left out: {' and '.join(reasons)}."),) if reasons else ()


def measure_columns(
    rows: Profile, cohort: Cohort, visit: Column | None, clock: Column | None
) -> list[Column]:
    """The columns that change from row to row of a subject, and are neither times nor bookkeeping."""
    arms, when = cohort.arm_codes(rows), visit or clock

    def changes(column: Column) -> bool:
        if rows.repeated:
            return rows.changes(column) and not counts_rows(rows, column)
        return not (column.fits(known.COVARIATE) or column.fits(known.SITE) or is_baseline(column))

    def keeps_time(column: Column) -> bool:
        if not (column.fits(known.TIME) or column.unit or "visit" in column.name.casefold()):
            return False
        if visit:
            return column.name.casefold().startswith("visit") or follows(column.numbers, visit.codes)
        return clock is not None and abs(correlation(column.numbers, clock.numbers)) > 0.9

    def is_design(column: Column) -> bool:
        """Whether the time and the arm decide it, as they do a model's terms."""
        if when is None or determined(column, combined(when.codes, arms)):
            return when is not None
        if clock is None or column.kind != "number" or column.distinct < 20:
            return False
        within = [(column.numbers[arms == arm], clock.numbers[arms == arm]) for arm in np.unique(arms)]
        return all(np.ptp(own) == 0 or abs(correlation(own, times)) > 0.9999 for own, times in within)

    return [
        column
        for column in rows
        if column not in (visit, clock)
        and not column.name.endswith(("FL", "DTYPE"))
        and not cohort.is_arm(column)
        if all(role.rank(column.name) is None for role in _NOT_MEASURED)
        if changes(column) and measurement(column) and not keeps_time(column) and not is_design(column)
    ]


def column_measures(
    rows: Profile, cohort: Cohort, taken: Collection[str] = (), start: Column | None = None
) -> Iterator[Candidate]:
    """An outcome for each measured column. In start-stop rows, they are measured at the `start`."""
    rows, notes = observed_rows(rows)
    for key, part in ({(): rows} if start else parts_of(rows, cohort)).items():
        visit = find_visit(part)
        if start and visit and (visit.name in taken or counts_rows(part, visit)):
            visit = None
        clock = part[start.name] if start else find_clock(part, cohort, visit)
        timed = _Timed(part, cohort, visit, clock)
        columns = [c for c in measure_columns(part, cohort, visit, clock) if c.name not in taken]
        baselines = baseline_columns(part, cohort, columns)
        for column in columns:
            name = (
                "_".join(filter(None, key if key and len(columns) == 1 else (column.name, *key)))
                or column.name
            )
            found = _candidate(timed, column, name, baselines.get(column), list(baselines.items()))
            if found is None:
                continue
            derived = column.fits(known.CHANGE) or any(is_cut_from(column, other) for other in columns)
            priority = 0 if derived and len(columns) > 1 else 2 if column in baselines else 1
            marks = tuple(name for name in part.where if name not in rows.where)
            yield replace(found, notes=notes + found.notes, priority=priority, marks=marks)


def parameter_measures(rows: Profile, cohort: Cohort, name: str, label: str) -> Iterator[Candidate]:
    """The outcome in one parameter's rows of a table that stacks several, or one for each time point."""
    flag = rows.column("ABLFL")
    flagged = flag.name if flag and flag.holds("Y").any() else None
    rows, notes = observed_rows(rows)
    for key, part in parts_of(rows, cohort).items():
        if not (value := part.find(known.VALUE)):
            continue
        visit = find_visit(part)
        timed = _Timed(part, cohort, visit, find_clock(part, cohort, visit))
        baseline = next((c for c in part.ranked(known.BASELINE) if c.kind == value.kind), None)
        own, known_pairs = "_".join(filter(None, (name, *key))), [(value, baseline)] if baseline else []
        if found := _candidate(timed, value, own, baseline, known_pairs, None if baseline else flagged):
            total = name.casefold().endswith("tot") or "total" in words(f"{name} {label}")
            marks = tuple(column for column in part.where if column not in rows.where)
            title = ", ".join(filter(None, (label, *key))) if label else ""
            yield replace(
                found, notes=notes + found.notes, priority=2 if total else 1, marks=marks, title=title
            )


def _candidate(
    timed: _Timed,
    value: Column,
    name: str,
    baseline: Column | None,
    pairs: list[tuple[Column, Column]],
    flag: str | None = None,
) -> Candidate | None:
    """`pairs` holds each measure of these rows that has a baseline column, with that column."""
    if not (schedule := timed.schedule(value)):
        return None
    notes: tuple[Note, ...] = ()
    if timed.visit and not schedule.baseline and not flag:
        schedule, baseline, notes = _with_baseline(timed, schedule, value, name, baseline, pairs)
    values = stacked([value, baseline]) if baseline else value
    kind, remarks = described(values, changed=value.fits(known.CHANGE))
    if not kind:
        return None
    when = timed.visit or timed.clock
    assert when is not None
    layout = {"visit" if timed.visit else "time": when.name, "value": value.name}
    settings = outcome_settings(
        timed.rows, name, **kind, **layout, baseline=baseline and baseline.name, baseline_flag=flag
    )
    found = Candidate(settings, schedule, notes=notes + remarks, title=value.label)
    return as_counts_if_so(timed.rows, found, value)


def _with_baseline(
    timed: _Timed,
    schedule: Schedule,
    value: Column,
    name: str,
    baseline: Column | None,
    pairs: list[tuple[Column, Column]],
) -> tuple[Schedule, Column | None, tuple[Note, ...]]:
    """For visits of which none is called baseline: the first may be, or a column that nothing names so."""
    rows, cohort = timed.rows, timed.cohort
    for measure, column in pairs if len(schedule.times) > 1 else ():
        first = timed.first_values(measure, schedule)
        before = cohort.gather(rows if rows.column(column.name) else cohort.rows, column.numbers)
        if np.mean((first == before)[np.isfinite(first)]) > 0.95 and measure.distinct > 2:
            return schedule.from_first(), baseline, ()
    if pairs:
        return schedule, baseline, ()
    first = timed.first_values(value, schedule)
    baseline, notes = likely_baseline(cohort, [rows, cohort.rows], name, first)
    if baseline or schedule.unit or len(schedule.times) < 2:
        return schedule, baseline, notes
    prompt = f"Is visit {quoted(schedule.labels[0])} before treatment?"
    lead = measure_columns(rows, cohort, timed.visit, timed.clock)[:1] or [value]
    likely = seems_before_treatment(cohort, timed.first_values(lead[0], schedule))
    agreed, question = rows.answers.confirm(prompt, "visits.baseline_label outcome.baseline", likely)
    return (schedule.from_first() if agreed else schedule).noting(question), None, notes
