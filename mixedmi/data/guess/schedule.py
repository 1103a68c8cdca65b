"""Reading the visits, their order and their times from a table with a row for each measurement."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Schedule
from mixedmi.data.guess.profile import Column, Profile
from mixedmi.data.guess.subjects import Cohort
from mixedmi.data.name_hints import words
from mixedmi.messages import Note
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import quoted
from mixedmi.spec import DAYS_IN, Unit

MOST_VISITS = 60
MOST_WINDOWS = 8
_RARE_VISIT = 0.05  # of the best attended visit's rows
_NUMBER = re.compile(r"(?:(?<![\w-])-)?\d+(?:\.\d+)?")


def find_visit(rows: Profile) -> Column | None:
    """The column that names the visit: by its name, or as a few times that the subjects share."""

    def few(column: Column) -> bool:
        return column.kind != "date" and column.distinct <= MOST_VISITS

    def shared(column: Column) -> bool:
        if not few(column) or column.fits(known.VALUE) or rows.constant(column):
            return False
        counts = np.sort(list(column.counts.values()))[::-1]
        attended = counts[counts >= 0.2 * counts[0]].sum() >= 0.9 * counts.sum()
        once_each = len(set(zip(rows.subject, column.codes, strict=True))) >= 0.9 * len(column.codes)
        return attended and once_each and counts[1] >= 0.45 * rows.subjects

    return rows.find(known.VISIT_NAME, few) or rows.find(known.VISIT, shared) or rows.find(known.TIME, shared)


def find_clock(
    rows: Profile, cohort: Cohort, visit: Column | None, kinds: Sequence[str] = ("number", "date")
) -> Column | None:
    """The column with each row's actual time or date, of the first of these kinds that the table has."""
    named = rows.ranked(known.TIME) + [rows[name] for name in rows.table.frame if known.unit_in(name)]
    options = {"number": named, "date": rows.ranked(known.DATE) if cohort.origin else []}
    fixed = {column.name for column in (cohort.origin, cohort.follow_up, visit) if column}
    for kind in kinds:
        for column in options[kind]:
            if column.kind != kind or column.name in fixed or column.fits(known.VALUE):
                continue
            if visit and visit.distinct > 1:
                if follows(cohort.elapsed(rows, column), visit.codes):
                    return column
            elif not (rows.repeated and rows.constant(column)):
                return column
    return None


def follows(numbers: np.ndarray, visits: np.ndarray) -> bool:
    """Whether the visit all but decides a number, as it does a study day and not a count of headache days."""
    ranks = pd.Series(numbers).rank()
    return bool(ranks.groupby(visits).transform("mean").var() > 0.75 * ranks.var())


def labelled_schedule(
    rows: Profile, visit: Column, observed: np.ndarray, clock: Column | None, elapsed: np.ndarray | None
) -> Schedule | None:
    """The visits named in a column. `elapsed` holds the actual times that `clock` gives, if there is one."""
    attended = np.bincount(visit.codes[observed & visit.present], minlength=visit.distinct)
    labels = [
        level
        for level, count in zip(visit.levels, attended, strict=True)
        if count > _RARE_VISIT * attended.max()
    ]
    labels = [label for label in labels if _is_planned(label)] or labels
    baseline = next((label for label in labels if known.BASELINE_VISIT.search(" ".join(words(label)))), None)
    later = [label for label in labels if label != baseline]
    if not later:
        return None
    stated, unit = _stated_times(visit, later)
    if len(stated) == len(later):
        return _schedule(later, stated.values(), unit, baseline)
    if clock and elapsed is not None:
        typical = _medians(visit, elapsed, later)
        times = rounded(typical, clock.unit) if np.isfinite(typical).all() else ()
        if len(set(times)) == len(later):
            text = f"Each visit's time is the median of {quoted(clock.name)} at that visit, rounded."
            return _schedule(later, times, clock.unit, baseline, notes=(Note("info", text),))
    if 2 * len(stated) > len(later):
        return _schedule(list(stated), stated.values(), unit, baseline)
    return _numbered_schedule(rows, visit, later, baseline)


def _is_planned(label: str) -> bool:
    """Subjects end treatment at different times, unless the label gives one: "Week 24 (end of treatment)"."""
    key = label_key(label)
    return not (known.UNSCHEDULED.search(key) or (known.ENDING.search(key) and not _time_in(label)))


def _stated_times(visit: Column, labels: list[str]) -> tuple[dict[str, float], Unit | None]:
    """The times of labels such as "Week 8" and "6 months", or of the values in a column called "week"."""
    if visit.kind == "number":
        counted = not visit.unit and (visit.fits(known.VISIT_NAME) or visit.fits(known.VISIT))
        return {} if counted else {label: float(label) for label in labels}, visit.unit
    later_phase = [label for label in labels if known.LATER_PHASE.search(label_key(label))]
    usable = labels if later_phase == labels else [label for label in labels if label not in later_phase]
    stated = {
        label: time for label in usable if "cycle" not in label_key(label) and (time := _time_in(label))
    }
    if not stated:
        return {}, None
    times, unit = on_one_scale(list(stated.values()))
    return dict(zip(stated, times, strict=True)) if len(set(times)) == len(times) else {}, unit


def _time_in(label: str) -> tuple[float, Unit] | None:
    key = label_key(label)
    for word, number in re.findall(r"([a-z]+)[ _]*(-?\d+(?:\.\d+)?)", key):
        if word in known.UNITS:
            return float(number), known.UNITS[word]
    for number, word in re.findall(r"(\d+(?:\.\d+)?)[ _-]*([a-z]+)", key):
        if word in known.UNITS:
            return float(number), known.UNITS[word]
    return None


def on_one_scale(stated: Sequence[tuple[float, Unit]]) -> tuple[list[float], Unit]:
    """Times in their commonest unit. "Day 1" among weeks is the start of the trial."""
    units = [unit for _, unit in stated]
    unit = max(sorted(set(units), key=lambda unit: DAYS_IN[unit]), key=units.count)
    starts = [own == "days" != unit and abs(time) <= 1 for time, own in stated]
    return [
        0.0 if start else convert(time, own, unit) for start, (time, own) in zip(starts, stated, strict=True)
    ], unit


def convert(time: float, unit: Unit | None, target: Unit | None) -> float:
    if unit is None or target is None or unit == target:
        return time
    return round(time * DAYS_IN[unit] / DAYS_IN[target], 2)


def _numbered_schedule(rows: Profile, visit: Column, labels: list[str], baseline: str | None) -> Schedule:
    """Visits with no times: they keep the numbers that order them, or are counted."""
    notes: tuple[Note, ...] = ()
    own = [_NUMBER.findall(label) for label in labels]
    order = rows.find(known.VISIT_ORDER, lambda column: column.kind == "number")
    numbers = _medians(visit, order.numbers, labels) if order else np.array([np.nan])
    if not np.isfinite(numbers).all() and all(own):
        numbers = np.array([float(found[0]) for found in own])
    if not np.isfinite(numbers).all() or len(set(numbers)) < len(labels):
        rank = pd.Series(rows.subject).groupby(rows.subject).cumcount().to_numpy(dtype=float)
        means = pd.Series(rank).groupby(visit.codes).mean()
        numbers = 1.0 + np.argsort(np.argsort([means[visit.levels.index(label)] for label in labels]))
        notes = (Note("warning", "The visits are put in the order of their rows. Check it."),)
    return _schedule(
        labels, numbers, None, baseline, counts_visits(numbers), notes if len(labels) > 1 else ()
    )


def counts_visits(numbers: Iterable[float]) -> bool:
    """Whether numbers run 1, 2, 3 or 10, 20, 30 like a count, and so say nothing about time."""
    steps = set(np.diff(sorted(numbers)))
    return steps <= {1} or steps in ({10}, {100})


def _schedule(
    labels: list[str],
    times: Iterable[float],
    unit: Unit | None,
    baseline: str | None,
    numbered: bool = False,
    notes: tuple[Note, ...] = (),
) -> Schedule:
    visits = sorted(zip(map(float, times), labels, strict=True))
    # Study days count the first day as 1.
    starts_on_day_one = unit == "days" and baseline is None and all(t <= 1 or t >= 5 for t, _ in visits)
    before = [label for time, label in visits if time <= (1 if starts_on_day_one else 0)]
    later = visits[len(before) :]
    baseline = baseline or (before[-1] if before else None)
    return Schedule(
        tuple(time for time, _ in later),
        unit,
        tuple(label for _, label in later),
        baseline,
        numbered,
        notes=notes,
    )


def _medians(visit: Column, numbers: np.ndarray, labels: list[str]) -> np.ndarray:
    medians = pd.Series(numbers).groupby(visit.codes).median()
    return medians[[visit.levels.index(label) for label in labels]].to_numpy()


def window_schedule(rows: Profile, clock: Column, elapsed: np.ndarray) -> Schedule | None:
    """Visits for irregular times: when subjects typically had their first, second, third measurement."""
    start = 1 if clock.unit == "days" else 0
    seen = pd.DataFrame({"subject": rows.subject, "time": elapsed})[elapsed > start]
    seen = seen.drop_duplicates().sort_values("time")
    turns = seen.groupby(seen.groupby("subject").cumcount())["time"].agg(["median", "size"])
    typical = turns["median"][turns["size"] >= rows.subjects / 2].to_numpy()
    typical = typical[:: -math.ceil(len(typical) / MOST_WINDOWS) or -1][::-1]
    times = tuple(sorted({time for time in rounded(typical, clock.unit) if time > 0}))
    note = Note(
        "warning",
        f"'{clock.name}' holds actual times, not visits. The proposed visits are the times around which "
        "measurements gather, for as long as half the subjects have one. Check them against the protocol.",
    )
    return Schedule(times, clock.unit, windows=True, notes=(note,)) if times else None


def rounded(times: np.ndarray, unit: Unit | None) -> tuple[float, ...]:
    """Typical times as a protocol would give them: days become whole weeks, months or years if they fit."""
    if np.all(times % 5 == 0):
        return tuple(times.tolist())
    gap = np.diff(np.unique([0, *times])).min()
    calendar = [365.25, 365.25 / 2, 365.25 / 4, 28, 14, 7, 365.25 / 12] if unit == "days" else []
    for step in (*calendar, 1, 0.5, 0.25, 0.1):
        near = np.round(times / step) * step
        drift = 0.06 if step > 90 else 0.03 if step <= 1 else 0  # late visits stray further
        slack = np.maximum(min(gap / 4, step / (6 if step > 1 else 4), 10), drift * np.abs(times))
        if np.all(np.abs(near - times) <= slack):
            return tuple(np.round(near, 0 if step >= 1 else 2).tolist())
    return tuple(float(f"{time:.2g}") for time in times)
