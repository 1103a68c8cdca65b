"""What the label of a visit says: whether it was planned, and when."""

import re
from collections.abc import Sequence

from mixedmi.data.guess import known_names as known
from mixedmi.messages.label_keys import label_key
from mixedmi.spec import DAYS_IN, Unit


def is_planned(label: str) -> bool:
    """Subjects end treatment at different times, unless the label gives one: "Week 24 (end of treatment)"."""
    key = label_key(label)
    return not (known.UNSCHEDULED.search(key) or (known.ENDING.search(key) and not time_in(label)))


def time_in(label: str) -> tuple[float, Unit] | None:
    key = label_key(label)
    for word, number in re.findall(r"([a-z]+)[ _]*(-?\d{1,15}(?:\.\d+)?)", key):
        if word in known.UNITS:
            return float(number), known.UNITS[word]
    for number, word in re.findall(r"(\d{1,15}(?:\.\d+)?)[ _-]*([a-z]+)", key):
        if word in known.UNITS:
            return float(number), known.UNITS[word]
    return None


def period_of(label: str) -> str:
    """The words before its time: "maintenance" for "Maintenance Week 4"."""
    before = re.findall(r"[^\W\d_]+", re.split(r"\d", label_key(label))[0])
    return " ".join(word for word in before if word not in known.UNITS)


def in_one_unit(stated: Sequence[tuple[float, Unit]]) -> tuple[list[float], Unit]:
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
