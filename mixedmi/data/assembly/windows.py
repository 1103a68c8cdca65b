"""Rows at irregular times, put into the windows of the visits."""

import numpy as np

from mixedmi.data.assembly.clock import Clock
from mixedmi.spec import DAYS_IN


def window_edges(targets: np.ndarray) -> np.ndarray:
    """(visits + 1,) halfway between visits, baseline included, and as far again past the last."""
    halves = np.diff(targets, prepend=0) / 2
    return np.append(targets - halves, targets[-1] + halves[-1])


def baseline_time(times: np.ndarray, first_visit: float, clock: Clock) -> float:
    """The latest time that counts as baseline: 0, or day 1 in a table of study days, which has no day 0."""
    unit = clock.spec.visits.unit
    one_day = 1 / DAYS_IN[unit] if unit else np.inf
    return one_day if one_day < first_visit / 2 and not (times == 0).any() else 0.0


def nearest_in_windows(
    subject: np.ndarray, times: np.ndarray, targets: np.ndarray, baseline: float, tolerance: float
) -> np.ndarray:
    """(rows,) 0 for a subject's last row by baseline, j for the row nearest the j-th target, else -1.

    A row on the edge of two windows belongs to the earlier. Of two rows equally near, the earlier is taken.
    Rows at one and the same time are all taken, to be judged as duplicates.
    """
    window = np.searchsorted(window_edges(targets) + tolerance, times)
    window[(window == 0) | (window > len(targets))] = -1
    window[times <= baseline + tolerance] = 0
    inside = np.flatnonzero(window >= 0)
    offset = times[inside] - np.append(baseline, targets)[window[inside]]
    distance = np.abs(offset) + tolerance * (offset > 0)
    cell = subject[inside] * (len(targets) + 1) + window[inside]
    least = np.full(cell.max(initial=0) + 1, np.inf)
    np.minimum.at(least, cell, distance)
    window[inside[distance > least[cell]]] = -1
    return window
