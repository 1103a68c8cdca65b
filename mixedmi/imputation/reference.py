"""Shifts of a finished continuous outcome: jump to reference, copy increments, and a final delta."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixedmi.imputation.assumptions import SHIFTING, Departure
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.loop import run_loop
from mixedmi.imputation.state import State
from mixedmi.trial import Outcome, Recurrent, Trial, VisitOutcome

SIMULATED_SUBJECTS = (500, 2000)  # the trial's own, repeated or thinned to lie in this range


class ArmEffects:
    """Each arm's marginal effect on the continuous outcomes, under each imputation's parameters.

    The same subjects are drawn forward from baseline in either arm, with the same random numbers and kept
    alive. For a lone continuous outcome with the arm as a covariate the noise cancels, and this is exact.
    """

    def __init__(self, models: Models) -> None:
        self._models = models
        self._means: dict[int, dict[int, np.ndarray]] = {}

    def of(self, index: int, arm: int) -> np.ndarray:
        """(1 + visits, imputations) on the model's scale, and zero where the outcome is not measured."""
        for needed in {0, arm} - set(self._means):
            self._means[needed] = self._simulate(needed)
        return np.nan_to_num(self._means[arm][index] - self._means[0][index])

    def _simulate(self, arm: int) -> dict[int, np.ndarray]:
        source = self._models.state
        count = int(np.clip(source.trial.size, *SIMULATED_SUBJECTS))
        subjects = np.arange(count) * source.trial.size // count
        trial = source.trial.take(subjects)
        outcomes = tuple(_unobserved(trial, outcome) for outcome in trial.outcomes)
        state = State.of(replace(trial, arm=np.full(trial.size, arm), outcomes=outcomes))
        for new, old in zip(state.tracks, source.tracks, strict=True):
            if new.unknown[0].any():
                new.values[0] = old.values[0, subjects]
        run_loop(state, self._models, {})
        tracks = enumerate(state.tracks[: state.arm_track])
        return {index: track.values.mean(axis=1) for index, track in tracks if track.type == "continuous"}


def _unobserved(trial: Trial, outcome: Outcome) -> Outcome:
    if isinstance(outcome, VisitOutcome):
        values = outcome.values.copy()
        values[:, 1:] = np.nan
        return replace(outcome, values=values)
    if isinstance(outcome, Recurrent):
        return replace(outcome, end=np.zeros(trial.size), subject=outcome.subject[:0], time=outcome.time[:0])
    time = np.full(trial.size, trial.times[-1] if outcome.terminal else 0.0)
    return replace(outcome, time=time, event=np.zeros(trial.size, dtype=bool))


def shifted(state: State, index: int, departures: Sequence[Departure], effects: ArmEffects) -> np.ndarray:
    """(columns, subjects, imputations) a copy of an outcome's values, moved after each subject's dropout."""
    trial, track = state.trial, state.tracks[index]
    outcome, values = trial.outcomes[index], track.values.copy()
    assert isinstance(outcome, VisitOutcome)
    for departure in departures:
        strategy = departure.assumption.strategy
        for arm in np.unique(trial.arm[departure.subjects]).tolist():
            effect = np.zeros((len(values), 1))
            if strategy in SHIFTING and arm:
                effect = effects.of(index, arm)
            for column in track.columns:
                rows = np.flatnonzero(
                    departure.subjects & (trial.arm == arm) & (outcome.last_observed < column)
                )
                kept = effect[outcome.last_observed[rows]] if strategy == "copy_increments" else 0.0
                moved = values[column, rows] - effect[column] + kept + departure.final_delta
                values[column, rows] = np.clip(moved, *track.bounds)
    return values
