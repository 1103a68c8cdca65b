"""The rows that a model is fitted to: one for each subject, or one for each subject and visit."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData
from mixedmi.trial.pauses import ever_at_risk


@dataclass(frozen=True, eq=False)
class Rows:
    """(rows,) arrays from one data set."""

    y: np.ndarray  # a value, a position in the levels, a count or a time; NaN where there is none
    subject: np.ndarray
    visit: np.ndarray  # a position among the visits that are modelled
    event: np.ndarray | None = None
    entry: np.ndarray | None = None
    exposure: np.ndarray | None = None
    stratum: np.ndarray | None = None

    def take(self, kept: np.ndarray) -> Self:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: array[kept] for name, array in arrays.items() if array is not None})


def visit_columns(trial: Trial, outcome: Outcome) -> np.ndarray:
    """The columns of the visits after baseline at which the outcome has a value, or ends a period."""
    columns = np.arange(1, len(trial.column_times))
    return columns[outcome.scheduled[1:]] if isinstance(outcome, VisitOutcome) else columns


def response_rows(data: DataSets, number: int, outcome: Outcome, columns: np.ndarray | None) -> Rows:
    """One data set's rows at the visits in these columns, or else over the whole of follow-up."""
    trial, held = data.trial, data.outcomes[outcome.name]
    subject, visit = np.indices((trial.size, 1 if columns is None else len(columns))).reshape(2, -1)
    if isinstance(held, VisitData):
        return Rows(held.values[number][:, columns].ravel(), subject, visit)
    if isinstance(held, TimeToEventData) and isinstance(outcome, TimeToEvent):
        time, entry = held.time[number], outcome.entry
        time = time if entry is None else np.where(ever_at_risk(entry, time), time, np.nan)
        return Rows(time, subject, visit, held.event[number], entry)
    assert isinstance(held, RecurrentData) and isinstance(outcome, Recurrent)
    counts, exposure = held.counts[number], _exposure(trial, outcome, held, number)
    if columns is None:
        counts, exposure = counts.sum(axis=1), exposure.sum(axis=1)
    return Rows(np.where(exposure > 0, counts, np.nan).ravel(), subject, visit, exposure=exposure.ravel())


def _exposure(trial: Trial, outcome: Recurrent, held: RecurrentData, number: int) -> np.ndarray:
    """(subjects, visits) the time at risk in the interval that each visit ends."""
    edges = trial.column_times
    exposure = np.diff(np.minimum(held.end[number][:, None], edges))
    if unwatched := held.unwatched(outcome):
        exposure -= np.column_stack(
            [unwatched.length(trial.size, *span) for span in zip(edges[:-1], edges[1:], strict=True)]
        )
    return np.where(exposure > 1e-12 * edges[-1], exposure, 0)
