"""A stack of data sets for one trial: its m completed versions, or the observed data as a stack of one.

Estimators read this one shape, so "naive" is the very estimator that each imputation gets. Arrays may be
read-only views. Their codes and columns are those of the `Trial`.
"""

from dataclasses import dataclass

import numpy as np

from mixedmi.trial import Outcome, Pauses, Recurrent, TimeToEvent, Trial, VisitOutcome


@dataclass(frozen=True, eq=False)
class VisitData:
    values: np.ndarray  # (sets, subjects, 1 + visits); once completed, NaN only if unscheduled or dead


@dataclass(frozen=True, eq=False)
class TimeToEventData:
    time: np.ndarray  # (sets, subjects); once completed, censored only where `end` below is
    event: np.ndarray  # (sets, subjects) bool


@dataclass(frozen=True, eq=False)
class RecurrentData:
    """Every set holds the trial's observed events, and its own drawn ones, which are in no order."""

    end: (
        np.ndarray
    )  # (sets, subjects); once completed, death, the last visit or the end of the arm's follow-up
    counts: np.ndarray  # (sets, subjects, visits) observed and drawn events in each interval
    drawn_set: np.ndarray  # (drawn events,)
    drawn_subject: np.ndarray
    drawn_time: np.ndarray
    missed: Pauses | None = None  # periods before `end` whose counts are unknown; none once completed

    @classmethod
    def of(
        cls,
        trial: Trial,
        outcome: Recurrent,
        end: np.ndarray,
        imputation: np.ndarray,
        subject: np.ndarray,
        time: np.ndarray,
    ) -> "RecurrentData":
        """The observed events, and those of the drawn ones that come by `end` (sets, subjects)."""
        kept, shape = time <= end[imputation, subject], (*end.shape, len(trial.times))
        imputation, subject, time = imputation[kept], subject[kept], time[kept]
        cells = np.ravel_multi_index((imputation, subject, np.searchsorted(trial.times, time)), shape)
        counts = np.bincount(cells, minlength=np.prod(shape)).astype(np.int32).reshape(shape)
        counts += outcome.counts(trial.times).astype(np.int32)
        return cls(end, counts, imputation, subject, time)

    def unwatched(self, outcome: Recurrent) -> Pauses | None:
        """The spans before `end` that are no time at risk. No outcome has both periods and pauses."""
        return self.missed or outcome.pauses

    def time_at_risk(self, outcome: Recurrent) -> np.ndarray:
        """(sets, subjects) the time over which the events were counted."""
        unwatched = self.unwatched(outcome)
        return self.end if unwatched is None else np.maximum(self.end - unwatched.length(len(outcome.end)), 0)


OutcomeData = VisitData | TimeToEventData | RecurrentData


@dataclass(frozen=True, eq=False)
class DataSets:
    trial: Trial
    covariates: tuple[np.ndarray, ...]  # one for each of the trial's, (sets, subjects)
    outcomes: dict[str, OutcomeData]
    death: np.ndarray  # (sets, subjects) the time of the terminal event; infinite where there is none
    source: Trial | None = None  # the trial that these are a bootstrap sample of

    @property
    def sets(self) -> int:
        return len(self.death)

    @classmethod
    def observed(cls, trial: Trial) -> "DataSets":
        return cls(
            trial,
            tuple(covariate.values[None] for covariate in trial.covariates),
            {outcome.name: _as_observed(outcome, trial.times) for outcome in trial.outcomes},
            trial.death[None],
        )


def _as_observed(outcome: Outcome, times: np.ndarray) -> OutcomeData:
    if isinstance(outcome, VisitOutcome):
        return VisitData(outcome.values[None])
    if isinstance(outcome, TimeToEvent):
        return TimeToEventData(outcome.time[None], outcome.event[None])
    none = np.empty(0, dtype=int)
    counts = outcome.counts(times)[None]
    return RecurrentData(outcome.end[None], counts, none, none, np.empty(0), outcome.missed(times))
