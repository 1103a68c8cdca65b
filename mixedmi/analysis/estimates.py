"""What every estimator returns: one value and one variance for each data set and table row."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixedmi.messages import Note
from mixedmi.trial import Trial

RATIOS = frozenset({"odds_ratio", "hazard_ratio", "rate_ratio", "mcf_ratio", "win_ratio", "win_odds"})
"""Estimands that are held and pooled on the log scale."""

AT_MEAN_COVARIATES = frozenset({"adjusted_mean", "adjusted_change"})
"""Estimands whose standard errors take the trial's mean baseline and covariates as fixed."""

WHOLE_STUDY = (
    "rmst",
    "rmst_difference",
    "hazard_ratio",
    "rate_ratio",
    "win_ratio",
    "win_odds",
    "net_benefit",
)
"""Estimands that cover all of follow-up, and so have one row, at the last visit."""


class Row(NamedTuple):
    """What one estimate is of. `versus` and `level` are empty where they do not apply."""

    outcome: str
    estimand: str
    arm: str
    versus: str
    time: float
    level: str


@dataclass(frozen=True, eq=False)
class Estimates:
    """Ratios are on the log scale, the rest on their own. NaN is an estimate that does not exist."""

    rows: tuple[Row, ...]
    values: np.ndarray  # (sets, rows)
    variances: np.ndarray  # (sets, rows)
    df: np.ndarray  # (rows,) complete-data degrees of freedom; infinite for large-sample estimators
    n: np.ndarray  # (rows,) subjects analysed, averaged over the sets
    followed: np.ndarray  # (rows,) those of them not censored before the row's time
    notes: tuple[Note, ...] = ()

    @classmethod
    def joined(cls, parts: Iterable["Estimates"], sets: int) -> "Estimates":
        parts = [cls((), np.empty((sets, 0)), np.empty((sets, 0)), *np.empty((3, 0))), *parts]
        return cls(
            tuple(row for part in parts for row in part.rows),
            np.hstack([part.values for part in parts]),
            np.hstack([part.variances for part in parts]),
            np.hstack([part.df for part in parts]),
            np.hstack([part.n for part in parts]),
            np.hstack([part.followed for part in parts]),
            tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        )


@dataclass(frozen=True, eq=False)
class Block:
    """One estimand of one outcome, before its rows are named.

    The arrays broadcast to (sets, arms, times), where a contrast has no reference arm and the times of a
    category proportion repeat for each level.
    """

    values: np.ndarray
    variances: np.ndarray
    n: np.ndarray
    df: np.ndarray | float = np.inf
    followed: np.ndarray | None = None
    notes: tuple[Note, ...] = ()

    @classmethod
    def of_arms(cls, arms: Sequence["Block"]) -> "Block":
        """The block of all arms, from each arm's own arrays, which broadcast to (sets, times)."""
        shape = arms[0].values.shape

        def stacked(arrays: Iterable[np.ndarray | float]) -> np.ndarray:
            return np.stack([np.broadcast_to(array, shape) for array in arrays], axis=1)

        return cls(
            stacked(arm.values for arm in arms),
            stacked(arm.variances for arm in arms),
            stacked(arm.n for arm in arms),
            stacked(arm.df for arm in arms),
            stacked(arm.n if arm.followed is None else arm.followed for arm in arms),
        )

    def differences(self) -> "Block":
        """Each arm minus the reference, for arms that are estimated independently."""
        return Block(self.values[:, 1:] - self.values[:, :1], paired(self.variances), paired(self.n))

    def ratios(self) -> "Block":
        """The log of each arm over the reference, for arms that are estimated independently."""
        values = np.where(self.values > 0, self.values, np.nan)
        return Block(np.log(values), self.variances / values**2, self.n).differences()

    def named(
        self, trial: Trial, outcome: str, estimand: str, times: np.ndarray, levels: Sequence[str] = ("",)
    ) -> Estimates:
        is_contrast = self.values.shape[1] < len(trial.arms)
        arms, versus = (trial.arms[1:], trial.arms[0]) if is_contrast else (trial.arms, "")
        rows = tuple(
            Row(outcome, estimand, arm, versus, time, level)
            for arm in arms
            for time in times.tolist()
            for level in levels
        )

        def flat(array: np.ndarray | float) -> np.ndarray:
            return np.broadcast_to(array, self.values.shape).reshape(len(self.values), len(rows))

        n = flat(self.n).mean(axis=0)
        followed = n if self.followed is None else flat(self.followed).mean(axis=0)
        df = flat(self.df).mean(axis=0)
        return Estimates(rows, flat(self.values), flat(self.variances), df, n, followed, self.notes)


def paired(by_arm: np.ndarray) -> np.ndarray:
    """Each arm's entry plus the reference arm's, along the second axis."""
    return by_arm[:, 1:] + by_arm[:, :1]
