"""Visits for measurements at irregular times, and times rounded as a protocol would give them."""

import math

import numpy as np
import pandas as pd

from mixedmi.data.guess.candidate import Schedule
from mixedmi.data.guess.column import Column
from mixedmi.data.guess.profile import Profile
from mixedmi.messages import Note
from mixedmi.spec import Unit

MOST_WINDOWS = 8


def window_schedule(rows: Profile, clock: Column, elapsed: np.ndarray) -> Schedule | None:
    """Visits for irregular times: when subjects typically had their first, second, third measurement."""
    start = 1 if clock.unit == "days" else 0
    seen = pd.DataFrame({"subject": rows.subject, "time": elapsed})[elapsed > start]
    seen = seen.drop_duplicates().sort_values("time")
    turns = seen.groupby(seen.groupby("subject").cumcount())["time"].agg(["median", "size"])
    typical = turns["median"][turns["size"] >= rows.subjects / 2].to_numpy()
    typical = typical if (gathered := _clusters(seen["time"].to_numpy(), rows.subjects)) is None else gathered
    typical = typical[:: -math.ceil(len(typical) / MOST_WINDOWS) or -1][::-1]
    times = tuple(sorted({time for time in rounded(typical, clock.unit) if time > 0}))
    note = Note(
        "warning",
        f"'{clock.name}' holds actual times, not visits. The proposed visits are the times around which "
        "measurements gather, for as long as many subjects have one. Check them against the protocol.",
    )
    if not times:
        return None
    reach = float(np.nanquantile(rows.largest(elapsed), 0.9))
    return Schedule(times, clock.unit, windows=True, notes=(note,), latest=reach)


def _clusters(times: np.ndarray, subjects: int) -> np.ndarray | None:
    """The middles of the groups into which nearly all of these sorted times fall, if they stand apart."""
    if len(times) < 2:
        return None
    groups = np.split(times, 1 + np.flatnonzero(np.diff(times) > 0.04 * np.quantile(times, 0.95)))
    groups = [group for group in groups if len(group) >= 0.15 * subjects]
    if sum(map(len, groups)) < 0.95 * len(times) or any(len(group) > 1.1 * subjects for group in groups):
        return None
    middles = np.array([np.median(group) for group in groups])
    narrow = np.array([np.ptp(group) for group in groups]) < 0.7 * np.diff(middles, prepend=0)
    return middles if narrow.all() else None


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
