"""Who is at risk when. A subject is at risk after entry, up to and including the time of leaving."""

import numpy as np

from mixedmi.trial import Pauses
from mixedmi.trial.pauses import at_risk_after


def at_risk(
    ends: np.ndarray, times: np.ndarray, *, entry: np.ndarray | None = None, pauses: Pauses | None = None
) -> np.ndarray:
    """(times,) how many subjects have entered, are in no pause, and are followed that long or longer."""
    count = len(ends) - np.searchsorted(np.sort(ends), times)
    if entry is not None:
        count -= yet_to_enter(entry, times)
    return count - pauses.count_at(times) if pauses else count


def yet_to_enter(entry: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How many subjects have not entered before each of the times, which may have any shape."""
    return len(entry) - np.searchsorted(np.sort(at_risk_after(entry)), times)


def ever_at_risk(entry: np.ndarray, time: np.ndarray) -> np.ndarray:
    """(..., subjects) false for those who leave as they enter. Their events do not count."""
    return time > at_risk_after(entry)
