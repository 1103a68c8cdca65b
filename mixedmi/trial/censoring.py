"""What remains of a trial's measured outcomes after death, dropout and missed visits."""

from dataclasses import replace

import numpy as np

from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome


def censor(trial: Trial, until: np.ndarray, missed: np.ndarray | None = None) -> Trial:
    """The trial as seen up to and including `until` (subjects,), less `missed` (subjects, 1 + visits).

    A count is lost with the visit that ends its period, or when `until` falls within the period.
    """
    missed = np.zeros((trial.size, len(trial.column_times)), dtype=bool) if missed is None else missed
    return _cut(trial, until, missed | (trial.column_times > until[:, None]), missed)


def end_at_death(trial: Trial) -> Trial:
    """The trial with nothing recorded after its terminal event."""
    dead = trial.column_times >= trial.death[:, None]
    return _cut(trial, trial.death, dead, np.zeros_like(dead))


def set_aside(trial: Trial, outcome: Outcome, after: np.ndarray) -> Outcome:
    """One outcome less what came later than `after` (subjects,). A value with a time is judged by it."""
    if not (after < np.inf).any():
        return outcome
    until = trial.last_visit_before(outcome, after) if isinstance(outcome, VisitOutcome) else after
    hidden = trial.column_times > until[:, None]
    return _cut_one(trial, outcome, until, hidden, np.zeros_like(hidden))


def _cut(trial: Trial, until: np.ndarray, hidden: np.ndarray, missed: np.ndarray) -> Trial:
    outcomes = tuple(_cut_one(trial, outcome, until, hidden, missed) for outcome in trial.measured.outcomes)
    return replace(trial, outcomes=outcomes, plan=None)


def _cut_one(
    trial: Trial, outcome: Outcome, until: np.ndarray, hidden: np.ndarray, missed: np.ndarray
) -> Outcome:
    if isinstance(outcome, VisitOutcome):
        return replace(outcome, values=np.where(hidden, np.nan, outcome.values))
    if isinstance(outcome, TimeToEvent):
        return outcome.ending(np.minimum(outcome.time, until), outcome.event & (outcome.time <= until))
    if outcome.periods is None:
        return outcome.ending(np.minimum(outcome.end, until), outcome.time <= until[outcome.subject])
    unfinished = np.minimum(trial.column_times, trial.death[:, None]) > until[:, None]
    periods = np.where(missed | unfinished, np.nan, outcome.periods)
    return Recurrent.of_periods(outcome.name, outcome.label, periods, trial.times, trial.death)


def records_in(outcome: Outcome) -> int:
    """How many values or events were observed."""
    if isinstance(outcome, VisitOutcome):
        return int((~np.isnan(outcome.values)).sum())
    return int(outcome.event.sum()) if isinstance(outcome, TimeToEvent) else len(outcome.time)
