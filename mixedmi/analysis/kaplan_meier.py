"""Kaplan-Meier survival and restricted mean survival time, with Greenwood variances."""

from dataclasses import dataclass

import numpy as np

from mixedmi.analysis.arrays import arm_members, ratio, running_total, tally
from mixedmi.analysis.estimates import Block
from mixedmi.trial import TimeToEvent, Trial
from mixedmi.trial.datasets import TimeToEventData
from mixedmi.trial.pauses import ever_at_risk, yet_to_enter


def event_order_keys(time: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Integers that sort by time, and at one time put events before censorings.

    The bits of a non-negative float sort as the float does, and its sign bit leaves room for the status.
    """
    return np.asarray(time, dtype=float).view(np.uint64) << np.uint64(1) | ~event


@dataclass(frozen=True, eq=False)
class KaplanMeier:
    """One arm's curves. Subjects leave one at a time: with ties, the products and sums telescope."""

    time: np.ndarray  # (sets, subjects) sorted
    event: np.ndarray  # (sets, subjects)
    survival: np.ndarray  # (sets, 1 + subjects) once that many have left
    greenwood: np.ndarray  # (sets, subjects) each subject's term in Greenwood's sum
    last: np.ndarray  # (sets, 1) the last time at which anybody is at risk
    entry: np.ndarray | None  # (subjects,) in no order

    @classmethod
    def fit(cls, time: np.ndarray, event: np.ndarray, entry: np.ndarray | None = None) -> "KaplanMeier":
        counts = True if entry is None else ever_at_risk(entry, time)
        last = time.max(axis=1, keepdims=True, initial=-1, where=counts)
        keys = np.sort(event_order_keys(time, event & counts), axis=1)
        time, event = (keys >> np.uint64(1)).view(float), keys & np.uint64(1) == 0
        at_risk = np.arange(time.shape[1], 0, -1.0)
        if entry is not None:
            at_risk = np.maximum(at_risk - yet_to_enter(entry, time), 1)
        survival = np.ones((len(time), time.shape[1] + 1))
        np.cumprod(1 - event / at_risk, axis=1, out=survival[:, 1:])
        return cls(time, event, survival, event * ratio(1, at_risk * (at_risk - 1), otherwise=0), last, entry)

    def at(self, times: np.ndarray) -> Block:
        """Survival at the given increasing times."""
        left = tally(np.searchsorted(times, self.time), len(times) + 1).cumsum(axis=1)[:, :-1]
        survival = np.where(self._is_known(times), np.take_along_axis(self.survival, left, axis=1), np.nan)
        variance = survival**2 * np.take_along_axis(running_total(self.greenwood), left, axis=1)
        # A curve that falls to zero after censoring is uncertain, by more than Greenwood's formula can say.
        all_seen = self.event.all(axis=1, keepdims=True) & (self.entry is None)
        variance[(survival == 0) & ~all_seen] = np.nan
        return Block(survival, variance, np.array(self.time.shape[1]), followed=self._followed(times))

    def restricted_mean(self, horizon: np.ndarray) -> Block:
        """The area under the curve up to a (1,) horizon."""
        widths = np.diff(np.minimum(self.time, horizon), axis=1, prepend=0, append=horizon.item())
        # The area lost is summed, so that a curve with no events gives exactly the horizon.
        area = horizon - ((1 - self.survival) * widths).sum(axis=1, keepdims=True)
        remaining = np.cumsum((self.survival * widths)[:, :0:-1], axis=1)[:, ::-1]
        variance = (remaining**2 * self.greenwood).sum(axis=1, keepdims=True)
        blank = np.where(self._is_known(horizon), 0, np.nan)
        size = np.array(self.time.shape[1])
        return Block(area + blank, variance + blank, size, followed=self._followed(horizon))

    def _is_known(self, times: np.ndarray) -> np.ndarray:
        """(sets, times) whether somebody is still followed, or the curve has reached zero."""
        return (times <= self.last) | (self.survival[:, -1:] == 0)

    def _followed(self, times: np.ndarray) -> np.ndarray:
        """(times,) the mean number of subjects who have entered, and were not censored earlier."""
        censored = np.sort(self.time[~self.event & (self.time < times[-1])])
        entered = self.time.shape[1] - (0 if self.entry is None else yet_to_enter(self.entry, times))
        return entered - np.searchsorted(censored, times) / len(self.time)


def kaplan_meier(trial: Trial, outcome: TimeToEvent, data: TimeToEventData) -> list[KaplanMeier]:
    """Each arm's curves, left-truncated where subjects enter late."""
    return [
        KaplanMeier.fit(
            data.time.take(members, axis=1), data.event.take(members, axis=1), outcome.take(members).entry
        )
        for members in arm_members(trial)
    ]
