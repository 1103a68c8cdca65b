"""What remains of a complete trial after death, dropout and missed visits."""

from dataclasses import replace

import numpy as np

from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome


def censor(trial: Trial, until: np.ndarray, missed: np.ndarray | None = None) -> Trial:
    """The trial as seen up to and including `until` (subjects,), less `missed` (subjects, 1 + visits)."""
    hidden = trial.column_times > until[:, None]
    return _cut(trial, until, hidden if missed is None else hidden | missed)


def end_at_death(trial: Trial) -> Trial:
    """The trial with nothing recorded after its terminal event."""
    return _cut(trial, trial.death, trial.column_times >= trial.death[:, None])


def _cut(trial: Trial, until: np.ndarray, hidden: np.ndarray) -> Trial:
    return replace(trial, outcomes=tuple(_cut_outcome(outcome, until, hidden) for outcome in trial.outcomes))


def _cut_outcome(outcome: Outcome, until: np.ndarray, hidden: np.ndarray) -> Outcome:
    if isinstance(outcome, VisitOutcome):
        return replace(outcome, values=np.where(hidden, np.nan, outcome.values))
    if isinstance(outcome, TimeToEvent):
        seen = outcome.event & (outcome.time <= until)
        return replace(outcome, time=np.minimum(outcome.time, until), event=seen)
    kept = outcome.time <= until[outcome.subject]
    end = np.minimum(outcome.end, until)
    return Recurrent(outcome.name, outcome.label, end, outcome.subject[kept], outcome.time[kept])
