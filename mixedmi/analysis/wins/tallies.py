"""How many pairs each subject wins and loses on each tier, against the other arm's subjects in their stratum.

Both ways of counting give a (2, tiers, sets, subjects) array, of wins and then losses, for the `subjects` of
two arms. `side` tells those arms apart, and `stratum` is (sets, subjects).
"""

from collections.abc import Sequence

import numpy as np

from mixedmi.analysis.wins.standings import Counts, Spans, Standing
from mixedmi.messages import InputError

MAX_PAIRS = 2 * 10**10  # over all data sets, where they must be compared one by one
_ROWS = 128  # at a time, so that a column's total fits in a byte


def tally(
    tiers: Sequence[Standing], subjects: np.ndarray, side: np.ndarray, stratum: np.ndarray
) -> np.ndarray:
    found = by_sorting(tiers, subjects, side, stratum)
    return pair_by_pair(tiers, subjects, side, stratum) if found is None else found


def by_sorting(
    tiers: Sequence[Standing], subjects: np.ndarray, side: np.ndarray, stratum: np.ndarray
) -> np.ndarray | None:
    """None unless each tier but the last splits the subjects into groups, with ties only within them.

    That is so where everybody is followed to one horizon, and only the last tier has a margin.
    """
    group = stratum + (stratum.max() + 1) * np.arange(len(stratum))[:, None]
    ranked: list[tuple[np.ndarray, Spans]] = []
    for position, tier in enumerate(tiers, start=1):
        if isinstance(tier, Counts):
            end, shared = tier.end[:, subjects], np.empty(group.max() + 1)
            shared[group] = end
            if (shared[group] != end).any():
                return None
            tier = tier.totals()
        spans = Spans(tier.low[:, subjects], tier.high[:, subjects])
        ranked.append((group, spans))
        if position < len(tiers):
            if (finer := _split(group, spans)) is None:
                return None
            group = finer
    return np.stack([_decided(group, spans, side) for group, spans in ranked], axis=1)


def _split(group: np.ndarray, spans: Spans) -> np.ndarray | None:
    """The groups within which subjects are still tied, or None if two unlike spans overlap."""
    order = np.argsort(group * (int(spans.high.max()) + 1) + spans.low, axis=None)
    old, low, high = (array.ravel()[order] for array in (group, spans.low, spans.high))
    apart = (old[1:] != old[:-1]) | (low[1:] > high[:-1])
    if not (apart | ((low[1:] == low[:-1]) & (high[1:] == high[:-1]))).all():
        return None
    finer = np.empty(group.size, dtype=np.int64)
    finer[order] = np.append(0, np.cumsum(apart))
    return finer.reshape(group.shape)


def _decided(group: np.ndarray, spans: Spans, side: np.ndarray) -> np.ndarray:
    """(2, sets, subjects) how many on the other side of a subject's group lie below them, and above."""
    width, own, other = int(spans.high.max()) + 1, 2 * group + side, 2 * group + ~side
    before = np.append(0, np.cumsum(np.bincount(own.ravel(), minlength=2 * group.max() + 2)))
    highs, lows = (np.sort(own * width + ranks, axis=None) for ranks in (spans.high, spans.low))
    below = np.searchsorted(highs, other * width + spans.low) - before[other]
    above = before[other + 1] - np.searchsorted(lows, other * width + spans.high, side="right")
    return np.array([below, above], dtype=np.int32)


def pair_by_pair(
    tiers: Sequence[Standing], subjects: np.ndarray, side: np.ndarray, stratum: np.ndarray
) -> np.ndarray:
    active, columns = np.flatnonzero(side), np.flatnonzero(~side)
    _refuse_too_many(len(active) * len(columns), len(stratum))
    found = np.zeros((2, len(tiers), *stratum.shape), dtype=np.int32)
    for number, strata in enumerate(stratum):
        for rows in np.split(active, range(_ROWS, len(active), _ROWS)):
            tied = strata[rows, None] == strata[columns]
            for position, tier in enumerate(tiers):
                for result, pairs in enumerate(tier.decide(number, subjects[rows], subjects[columns])):
                    pairs &= tied
                    tied ^= pairs
                    found[result, position, number, rows] = pairs.view(np.uint8).sum(axis=1, dtype=np.uint32)
                    found[1 - result, position, number, columns] += pairs.view(np.uint8).sum(0, np.uint8)
    return found


def _refuse_too_many(pairs: int, sets: int) -> None:
    if pairs * sets > MAX_PAIRS:
        raise InputError(
            f"A hierarchy would compare {pairs:,} pairs one by one in each of {sets:,} imputations, and the "
            f"limit is {MAX_PAIRS:,} in all. Use at most {max(MAX_PAIRS // pairs, 2):,} imputations."
        )
