"""Who was observed at each visit, and who dropped out when.

Dropout is any end of an outcome's data that leaves something to impute, so it includes follow-up that was
cut short by the end of the study, unless the trial has a cut-off that says so. Death is not dropout. Over all
outcomes, a subject has dropped out once any one of them has ended.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome


class Status(IntEnum):
    """Over several outcomes, the highest applies."""

    ENDED = -1  # past a cut-off, or past the end of treatment where only that time counts
    OBSERVED = 0
    GAP = 1
    DROPPED_OUT = 2
    DIED = 3


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Of one outcome, or of all. Column 0 is baseline, and column j the j-th visit after it."""

    status: np.ndarray  # (subjects, 1 + visits)
    scheduled: np.ndarray  # (1 + visits,)
    dropout_column: np.ndarray  # (subjects,) the first that is missing for good; 1 + visits if none is
    dropout_time: np.ndarray  # (subjects,) of censoring, or of that visit; infinite without dropout
    closed: (
        np.ndarray
    )  # (subjects,) when death, the event or the cut-off made dropout impossible; else infinite
    has_gap: np.ndarray  # (subjects,) after baseline

    @property
    def dropped_out(self) -> np.ndarray:
        return np.isfinite(self.dropout_time)

    @property
    def died(self) -> np.ndarray:
        """(subjects,) who died without having dropped out."""
        return (self.status == Status.DIED).any(axis=1) & ~self.dropped_out


def follow_up(trial: Trial, outcome: str | None = None) -> FollowUp:
    """The follow-up of the outcome of this name, or of all outcomes together."""
    parts = [
        _follow_up(trial, o)
        for o in (trial.measured.outcomes if outcome is None else [trial.outcome(outcome)])
    ]
    return FollowUp(
        np.max([part.status for part in parts], axis=0),
        np.any([part.scheduled for part in parts], axis=0),
        np.min([part.dropout_column for part in parts], axis=0),
        np.min([part.dropout_time for part in parts], axis=0),
        np.max([part.closed for part in parts], axis=0),
        np.any([part.has_gap for part in parts], axis=0),
    )


def dropout_summary(trial: Trial) -> pd.DataFrame:
    """Count how each arm's subjects ended.

    Args:
        trial: What `read_trial` returned.

    Returns:
        For each outcome and arm, the `subjects` who `completed`, `dropped_out` or `died` first, and those
        `with_gaps` among all three. The first rows, whose `outcome` is "", are over all outcomes. A subject
        who has had a non-terminal event has completed that outcome.

    Example:
        >>> from mixedmi.diagnostics import dropout_summary
        >>> from mixedmi.simulation import simulate
        >>> overall = dropout_summary(simulate(subjects=200).trial).query("outcome == ''")
        >>> int(overall[["completed", "dropped_out", "died"]].sum().sum())
        200
    """
    rows = []
    for name in (None, *(outcome.name for outcome in trial.outcomes)):
        followed = follow_up(trial, name)
        flags = {
            "subjects": np.ones(trial.size, dtype=bool),
            "completed": ~followed.dropped_out & ~followed.died,
            "dropped_out": followed.dropped_out,
            "died": followed.died,
            "with_gaps": followed.has_gap,
        }
        rows += [
            {"outcome": name or "", "arm": label}
            | {column: int(flag[trial.arm == arm].sum()) for column, flag in flags.items()}
            for arm, label in enumerate(trial.arms)
        ]
    return pd.DataFrame(rows)


def dropout_curves(trial: Trial, outcome: str | None = None) -> pd.DataFrame:
    """The `share` of each `arm` that has dropped out by each `time`.

    Everyone is seen until they drop out, die or finish, so this plain share is the cumulative incidence with
    death as a competing risk. Without deaths it is one minus the Kaplan-Meier curve.
    """
    time, frames = follow_up(trial, outcome).dropout_time, []
    for arm, label in enumerate(trial.arms):
        own = np.sort(time[trial.arm == arm])
        steps = np.unique(np.r_[0.0, own[np.isfinite(own)], trial.times[-1]])
        share = np.searchsorted(own, steps, side="right") / max(len(own), 1)
        frames.append(pd.DataFrame({"arm": label, "time": steps, "share": share}))
    return pd.concat(frames, ignore_index=True)


def _follow_up(trial: Trial, outcome: Outcome) -> FollowUp:
    times, ends = trial.column_times, trial.ends(outcome)
    closed, over = np.minimum(trial.death, ends), times > ends[:, None]
    columns = np.arange(len(times))
    dead = (times >= trial.death[:, None]) & (columns > 0)
    if isinstance(outcome, VisitOutcome):
        scheduled = outcome.scheduled
        dead, over = dead & np.isnan(outcome.values), over & np.isnan(outcome.values)
        missing = np.isnan(outcome.values) & scheduled & ~dead & ~over
        lost = missing & (columns > outcome.last_observed[:, None])
        time = times[lost.argmax(axis=1)]
    else:
        scheduled, time = columns > 0, trial.last_seen(outcome)
        if isinstance(outcome, TimeToEvent):
            closed = np.where(outcome.event, time, closed)
            dead &= (closed >= trial.death)[:, None]
            over &= ~outcome.event[:, None]
        missing = lost = (times > time[:, None]) & (time < closed)[:, None]
        if isinstance(outcome, Recurrent) and outcome.periods is not None:
            missing = lost | (np.isnan(outcome.periods) & scheduled & (times < time[:, None]))
    dropped_out = lost.any(axis=1)
    column = np.where(dropped_out, lost.argmax(axis=1), len(times))
    status = np.select(
        [dead, over & (columns != column[:, None]), columns >= column[:, None], missing],
        [Status.DIED, Status.ENDED, Status.DROPPED_OUT, Status.GAP],
    )
    time, has_gap = np.where(dropped_out, time, np.inf), (missing & ~lost)[:, 1:].any(axis=1)
    return FollowUp(status.astype(np.int8), scheduled, column, time, closed, has_gap)
