"""Patterns of missing visits, and the mean course of an outcome by when subjects left."""

import numpy as np
import pandas as pd

from mixedmi.diagnostics.dropout import Status, follow_up
from mixedmi.diagnostics.outcome_types import as_numbers, summary_of
from mixedmi.trial import Recurrent, TimeToEvent, Trial, VisitOutcome

MAX_DROPOUT_GROUPS = 5
NO_BASELINE = max(Status) + 1  # a further status, since a missing baseline is not counted as a gap


def visit_statuses(trial: Trial, outcome: str | None = None) -> np.ndarray:
    """(subjects, scheduled visits) what the map shows, so that it has the gaps that the tables count.

    Over all outcomes, one outcome's gap shows even where another has already ended.
    """
    followed = follow_up(trial, outcome)
    names = [outcome] if outcome else [each.name for each in trial.measured.outcomes]
    gaps = np.any([follow_up(trial, name).status == Status.GAP for name in names], axis=0)
    status = np.where(gaps, Status.GAP, followed.status)
    status[gaps[:, 0], 0] = NO_BASELINE
    return status[:, followed.scheduled]


def visit_patterns(statuses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of some subjects' statuses, and how many have each.

    Completers come first, then dropouts and then deaths, each from the latest to the earliest.
    """
    patterns, counts = np.unique(statuses, axis=0, return_counts=True)
    ended = np.isin(patterns, (Status.DROPPED_OUT, Status.DIED)).sum(axis=1)
    died = (patterns == Status.DIED).any(axis=1) & ~(patterns == Status.DROPPED_OUT).any(axis=1)
    order = np.lexsort((ended, died))
    return patterns[order], counts[order]


def trajectories(trial: Trial, name: str, level: str | None = None) -> pd.DataFrame:
    """The observed `mean` of `n` subjects at each `time`, by `arm` and by how their follow-up ended.

    `ending` is "completed", "died" or "dropped_out", the last split by the first missed visit, which lies
    from `missed_from` to `missed_to`. The mean is of a value, an ordinal category's rank from 1, whether a
    binary or nominal outcome is at `level` (default: the second), or a recurrent outcome's events so far.
    """
    outcome, followed = trial.outcome(name), follow_up(trial, name)
    if isinstance(outcome, TimeToEvent):
        raise ValueError("A time to event has no course before dropout.")
    values, times, rows = _course(trial, outcome, level), trial.column_times, []
    groups = [("completed", np.nan, np.nan, ~followed.dropped_out & ~followed.died)]
    columns = np.unique(followed.dropout_column[followed.dropped_out])
    for part in np.array_split(columns, min(len(columns), MAX_DROPOUT_GROUPS)) if len(columns) else []:
        groups.append(
            ("dropped_out", times[part[0]], times[part[-1]], np.isin(followed.dropout_column, part))
        )
    groups.append(("died", np.nan, np.nan, followed.died))
    for arm, label in enumerate(trial.arms):
        for *group, members in groups:
            own = values[members & (trial.arm == arm)]
            seen = (~np.isnan(own)).sum(axis=0)
            rows += [
                (label, *group, times[column], seen[column], np.nanmean(own[:, column]))
                for column in np.flatnonzero(seen)
            ]
    return pd.DataFrame(rows, columns=["arm", "ending", "missed_from", "missed_to", "time", "n", "mean"])


def events_so_far(trial: Trial, outcome: Recurrent) -> np.ndarray:
    """(subjects, 1 + visits) the count at each visit that the subject was followed to, missing none."""
    totals = np.pad(outcome.counts(trial.times).cumsum(axis=1), [(0, 0), (1, 0)])
    if outcome.periods is not None:
        totals = np.pad(outcome.periods[:, 1:].cumsum(axis=1), [(0, 0), (1, 0)])
    return np.where(trial.column_times <= outcome.end[:, None], totals, np.nan)


def _course(trial: Trial, outcome: VisitOutcome | Recurrent, level: str | None) -> np.ndarray:
    if isinstance(outcome, Recurrent):
        return events_so_far(trial, outcome)
    values = np.where(outcome.course, outcome.values, np.nan)
    if summary_of(outcome) in ("share", "shares"):
        return np.where(np.isnan(values), np.nan, values == (outcome.levels.index(level) if level else 1))
    return as_numbers(outcome, values)
