"""Outcomes measured at visits, in tables with a row for each measurement."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Candidate, Schedule, outcome_settings
from mixedmi.data.guess.levels import level_notes, measurement
from mixedmi.data.guess.profile import Column, Profile, stacked, stem
from mixedmi.data.guess.schedule import find_clock, find_visit, follows, labelled_schedule, window_schedule
from mixedmi.data.guess.subjects import Cohort
from mixedmi.data.name_hints import words
from mixedmi.messages import Note
from mixedmi.messages.phrases import counted, quoted

_NOT_MEASURED = (known.VISIT_NAME, known.VISIT_ORDER, known.BOOKKEEPING, known.ARM)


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


def measure_columns(rows: Profile, visit: Column | None, clock: Column | None) -> list[Column]:
    """The columns that change from row to row of a subject, and are neither times nor bookkeeping."""

    def changes(column: Column) -> bool:
        if rows.repeated:
            return rows.varying_share(column) > 0.02
        return not (column.fits(known.COVARIATE) or column.fits(known.SITE) or is_baseline(column))

    def keeps_time(column: Column) -> bool:
        if not (column.fits(known.TIME) or column.unit or "visit" in column.name.casefold()):
            return False
        if visit:
            return column.name.casefold().startswith("visit") or follows(column.numbers, visit.codes)
        return clock is not None and abs(pd.Series(column.numbers).corr(pd.Series(clock.numbers))) > 0.9

    return [
        column
        for column in rows
        if column not in (visit, clock) and not column.name.endswith(("FL", "DTYPE"))
        if all(role.rank(column.name) is None for role in _NOT_MEASURED)
        if changes(column) and measurement(column) and not keeps_time(column)
    ]


def column_measures(rows: Profile, cohort: Cohort) -> Iterator[Candidate]:
    """An outcome for each measured column."""
    rows, notes = observed_rows(rows)
    visit = find_visit(rows)
    clock = find_clock(rows, cohort, visit)
    columns = measure_columns(rows, visit, clock)
    baselines = _named_baselines(cohort.rows, columns) | _baselines(rows, columns)
    for column in columns:
        baseline = baselines.get(column)
        if found := _candidate(rows, cohort, column, column.name, baseline, visit, clock):
            priority = 0 if column.fits(known.CHANGE) and len(columns) > 1 else 2 if baseline else 1
            yield replace(found, notes=notes + found.notes, priority=priority, title=column.label)


def parameter_measure(rows: Profile, cohort: Cohort, name: str, label: str) -> Iterator[Candidate]:
    """The outcome in one parameter's rows of a table that stacks several."""
    rows, notes = observed_rows(rows)
    if value := rows.find(known.VALUE):
        visit = find_visit(rows)
        baseline = rows.find(known.BASELINE, lambda column: column.kind == value.kind)
        if found := _candidate(rows, cohort, value, name, baseline, visit, find_clock(rows, cohort, visit)):
            total = name.casefold().endswith("tot") or "total" in words(f"{name} {label}")
            yield replace(found, notes=notes + found.notes, priority=2 if total else 1)


def _candidate(
    rows: Profile,
    cohort: Cohort,
    value: Column,
    name: str,
    baseline: Column | None,
    visit: Column | None,
    clock: Column | None,
) -> Candidate | None:
    kind = measurement(stacked([value, baseline]) if baseline else value)
    schedule: Schedule | None = None
    if visit:
        elapsed = cohort.elapsed(rows, clock) if clock else None
        schedule = labelled_schedule(rows, visit, value.present, clock, elapsed)
        layout = {"visit": visit.name}
    elif clock:
        schedule = window_schedule(rows, clock, cohort.elapsed(rows, clock))
        layout = {"time": clock.name}
    if not (kind and schedule and schedule.times):
        return None
    settings = outcome_settings(
        rows, name, **kind, **layout, value=value.name, baseline=baseline and baseline.name
    )
    if schedule.numbered and not (baseline or schedule.baseline) and len(schedule.times) > 1:
        text = f"No baseline was found. If visit {quoted(schedule.labels[0])} is baseline, make it so."
        schedule = replace(schedule, notes=(Note("warning", text),))
    return Candidate(settings, schedule, notes=level_notes(kind))


def _named_baselines(rows: Profile, columns: list[Column]) -> dict[Column, Column]:
    """Columns such as "score_bl", "baseline_score", "score0" and "SCOREBL" beside "score"."""
    by_stem = {
        "".join(stem(column.name, known.BASELINE_WORDS)): column for column in rows if is_baseline(column)
    }
    pairs = {
        column: by_stem[key]
        for column in columns
        for ending in ("", "0", "bl")
        if (key := "".join(words(column.name)) + ending) in by_stem
    }
    return {column: found for column, found in pairs.items() if found is not column and rows.constant(found)}


def _baselines(rows: Profile, columns: list[Column]) -> dict[Column, Column]:
    """Each measure's baseline column: by its name, by a change column's arithmetic, or as the only one."""
    fixed = [column for column in rows if is_baseline(column) and rows.constant(column)]
    pairs = _named_baselines(rows, columns)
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
    name = words(column.name)
    marked = bool(set(name) & known.BASELINE_WORDS) or name[-1:] == ("0",) or column.name.endswith("BL")
    return column.kind != "date" and (marked or column.fits(known.BASELINE))


def _adds_up(total: np.ndarray, expected: np.ndarray) -> bool:
    both = np.isfinite(total) & np.isfinite(expected)
    return both.any() and np.isclose(total[both], expected[both], rtol=1e-3, atol=0.011).mean() > 0.95
