"""Outcomes measured at visits, in tables with a row for each measurement."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mixedmi.data.guess import vocabulary as known
from mixedmi.data.guess.candidate import Candidate, Schedule, outcome_settings
from mixedmi.data.guess.levels import measurement
from mixedmi.data.guess.profile import Column, Profile, stem
from mixedmi.data.guess.schedule import find_visit, labelled_schedule, window_schedule
from mixedmi.data.guess.subjects import Cohort
from mixedmi.messages import Note
from mixedmi.wording import counted

_NOT_MEASURED = (known.VISIT, known.VISIT_ORDER, known.BOOKKEEPING, known.ARM)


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


def find_clock(rows: Profile, cohort: Cohort, visit: Column | None = None) -> Column | None:
    """The column with each row's actual time or date."""

    def suits(column: Column) -> bool:
        changes = not rows.repeated or not rows.constant(column)
        return column is not visit and changes and not column.fits(known.VALUE)

    def timed(column: Column) -> bool:
        return column.kind == "number" and suits(column)

    def is_time(column: Column) -> bool:
        return timed(column) and known.unit_in(column.name) is not None

    number = rows.find(known.TIME, timed) or next(filter(is_time, rows), None)
    if number or cohort.origin is None:
        return number
    return rows.find(known.DATE, lambda column: column.kind == "date" and suits(column))


def measure_columns(rows: Profile, *used: Column | None) -> list[Column]:
    """The columns that change from row to row of a subject, and are neither times nor bookkeeping."""
    return [
        column
        for column in rows
        if column not in used
        and not any(role.rank(column.name) is not None for role in _NOT_MEASURED)
        and not column.name.casefold().startswith(("visit", "avisit"))
        and not column.name.endswith(("FL", "DTYPE"))
        and rows.varying_share(column) > 0.02
        and measurement(column)
    ]


def column_measures(rows: Profile, cohort: Cohort) -> Iterator[Candidate]:
    """An outcome for each measured column."""
    rows, notes = observed_rows(rows)
    visit = find_visit(rows)
    clock = find_clock(rows, cohort, visit)
    columns = [
        c for c in measure_columns(rows, visit, clock) if known.TIME.rank(c.name) is None or c.unit is None
    ]
    baselines = _baselines(rows, columns)
    for column in columns:
        baseline = baselines.get(column)
        found = _candidate(rows, cohort, column, column.name, "", baseline)
        if found:
            derived = column.fits(known.CHANGE) and len(columns) > 1
            yield replace(
                found, notes=notes, priority=0 if derived else 2 if baseline else 1, title=column.label
            )


def parameter_measure(rows: Profile, cohort: Cohort, name: str, label: str) -> Iterator[Candidate]:
    """The outcome in one parameter's rows of a table that stacks several."""
    marks = tuple(rows.where)
    rows, notes = observed_rows(rows)
    if value := rows.find(known.VALUE):
        baseline = rows.find(known.BASELINE, lambda column: column.kind == value.kind)
        own_label = "" if rows.column("PARAM") else label  # PARAM is used as the label anyway
        if found := _candidate(rows, cohort, value, name, own_label, baseline):
            total = name.casefold().endswith("tot") or "total" in known.words(f"{name} {label}")
            yield replace(found, notes=notes, priority=2 if total else 1, marks=marks, title=label)


def _candidate(
    rows: Profile, cohort: Cohort, value: Column, name: str, label: str, baseline: Column | None
) -> Candidate | None:
    kind = measurement(value)
    visit = find_visit(rows)
    clock = find_clock(rows, cohort, visit)
    elapsed = cohort.elapsed(rows, clock) if clock else None
    schedule: Schedule | None = None
    if visit:
        schedule = labelled_schedule(rows, visit, value.present, clock, elapsed)
        layout = {"visit": visit.name}
    elif clock and elapsed is not None:
        schedule = window_schedule(rows, clock, elapsed)
        layout = {"time": clock.name}
    if not (kind and schedule and schedule.times):
        return None
    settings = outcome_settings(
        rows, name, label, **kind, **layout, value=value.name, baseline=baseline and baseline.name
    )
    return Candidate(settings, schedule)


def _baselines(rows: Profile, columns: list[Column]) -> dict[Column, Column]:
    """Each measure's baseline column: by its name, by a change column's arithmetic, or as the only one."""
    fixed = [column for column in rows if is_baseline(column) and rows.constant(column)]
    pairs = {
        column: baseline
        for column in columns
        for baseline in fixed
        if stem(baseline.name, known.BASELINE_WORDS)
        in (known.words(column.name), (*known.words(column.name), "0"))
    }
    numeric = [column for column in columns if column.kind == "number"]
    changes = [column for column in numeric if column.fits(known.CHANGE)]
    for baseline in fixed:
        for change in changes:
            for column in numeric:
                if _adds_up(baseline.numbers + change.numbers, column.numbers):
                    pairs |= {column: baseline, change: baseline}
    general = [column for column in fixed if known.BASELINE.rank(column.name) is not None]
    alone = [column for column in columns if column not in changes] or changes
    if general and general[0] not in pairs.values() and len(alone) == 1:
        pairs.setdefault(alone[0], general[0])
    return pairs


def is_baseline(column: Column) -> bool:
    name = known.words(column.name)
    marked = bool(set(name) & known.BASELINE_WORDS) or name[-1:] == ("0",)
    return column.kind != "date" and (marked or column.fits(known.BASELINE))


def _adds_up(total: np.ndarray, expected: np.ndarray) -> bool:
    both = np.isfinite(total) & np.isfinite(expected)
    return both.any() and np.isclose(total[both], expected[both], rtol=1e-3, atol=0.011).mean() > 0.95
