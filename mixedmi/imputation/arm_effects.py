"""Each arm's marginal effect on every outcome, which jump to reference takes away."""

from dataclasses import replace

import numpy as np

from mixedmi.imputation.blocks import World
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.history import Term
from mixedmi.imputation.loop import run_loop
from mixedmi.imputation.regression import Regression
from mixedmi.imputation.remembering import remembered
from mixedmi.imputation.state import EVENT_TYPES, State
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome

SIMULATED_SUBJECTS = (500, 2000)  # the trial's own, repeated or thinned to lie in this range


class ArmEffects:
    """The same subjects are drawn from baseline in each arm, with the same random numbers and kept alive.

    For a lone continuous outcome with the arm as a covariate the noise cancels, and this is exact.
    """

    def __init__(self, models: Models) -> None:
        self._models, self._trial = models, models.state.trial

    def of(self, index: int, arm: int) -> np.ndarray:
        """(1 + visits, imputations) on the model's scale, and zero where the outcome is not measured."""
        own, reference = (self._in_arm(each).tracks[index].values.mean(axis=1) for each in (arm, 0))
        return np.nan_to_num(own - reference)

    def kept(self, index: int, times: np.ndarray, arm: int) -> np.ndarray:
        """(times, imputations) the effect at the outcome's last visit by each of these times."""
        columns = np.array(sorted({0, *self._models.state.tracks[index].columns}))
        last = np.searchsorted(self._trial.column_times[columns], times, side="right") - 1
        return self.of(index, arm)[columns[last]]

    def removed(self, regression: Regression, rows: np.ndarray, switch: np.ndarray) -> np.ndarray:
        """(equations, rows, imputations) what taking the arm's effect out of the history adds to a predictor.

        It is taken out up to each subject's time in `switch` (subjects,), unless that is infinite.
        """
        trial, slopes = self._trial, regression.slopes / regression.predictors.scale[:, None, None]
        change = np.zeros((slopes.shape[1], len(rows), slopes.shape[2]))
        last = np.where(
            np.isfinite(switch[rows]), np.searchsorted(trial.times, switch[rows], side="right"), 0
        )
        for arm, column in {*zip(trial.arm[rows].tolist(), last.tolist(), strict=True)}:
            if arm and column:
                effects = [self._up_to(term, arm, column) for term in regression.predictors.terms]
                total = sum(
                    (slope * effect for slope, effect in zip(slopes, effects, strict=True)),
                    np.zeros_like(change[:, 0]),
                )
                change[:, (trial.arm[rows] == arm) & (last == column)] = -total[:, None]
        return change

    def counts_added(self, state: State, index: int, switch: np.ndarray) -> np.ndarray:
        """(subjects,) what a count needs to imply the same frailty in the reference arm as in its own.

        With N events where E were expected, a gamma frailty of shape k has mean (k + N) / (k + E). Where
        `state` holds follow-up that was retrieved after the switch, that counts at the reference arm's rate.
        """
        trial, timeline, fitted = self._trial, state.timeline, self._models.state.timeline
        assert timeline and fitted
        rows, shape = (
            np.flatnonzero(np.isfinite(switch)),
            self._models.dependence.timed.frailties[index].shape,
        )
        at, added = timeline.grid.reached(switch[rows]), np.zeros(trial.size)
        expected = np.stack([self._mean_count(index, arm) for arm in range(len(trial.arms))])
        followed = timeline.processes[index].followed[rows]
        seen = np.where(followed > fitted.processes[index].followed[rows], np.maximum(followed, at), at)
        own = expected[trial.arm[rows], at] + (expected[0, seen] - expected[0, at])
        ratio = (shape + expected[0, seen]) / (shape + own)
        added[rows] = (shape + timeline.processes[index].record.by(rows, seen)[0]) * (ratio - 1)
        return added

    def _mean_count(self, index: int, arm: int) -> np.ndarray:
        """(positions,) over subjects and imputations."""
        state = self._in_arm(arm)
        assert state.timeline
        counts = np.zeros(len(state.timeline.grid.times))
        for events in state.drawn.get(index, ()):
            counts += np.bincount(events.position, events.size, len(counts))
        return counts.cumsum() / state.death.size

    def _up_to(self, term: Term, arm: int, last: int) -> np.ndarray | float:
        """(imputations,) the part of the arm's effect on a term that arose by the column `last`."""
        state = self._models.state
        if term.track >= state.arm_track:
            return 0.0
        if state.tracks[term.track].type in EVENT_TYPES:
            columns = tuple(min(column, last) for column in term.columns)
            return self._on_term(term._replace(name="", columns=columns), arm)
        early = [term._replace(name="", columns=(column,)) for column in term.columns if 0 < column <= last]
        return sum(self._on_term(part, arm) for part in early) / len(term.columns)

    @remembered
    def _on_term(self, term: Term, arm: int) -> np.ndarray:
        own, reference = (self._in_arm(each) for each in (arm, 0))
        rows = np.arange(own.trial.size)
        return term.read(own, rows).mean(axis=0) - term.read(reference, rows).mean(axis=0)

    @remembered
    def _in_arm(self, arm: int) -> State:
        source = self._models.state
        count = int(np.clip(source.trial.size, *SIMULATED_SUBJECTS))
        subjects = np.arange(count) * source.trial.size // count
        trial = source.trial.take(subjects)
        outcomes = tuple(_unobserved(trial, outcome) for outcome in trial.outcomes)
        state = source.like(
            replace(trial, arm=np.full(trial.size, arm), outcomes=outcomes, cutoff=None), source.imputations
        )
        for new, old in zip(state.tracks, source.tracks, strict=True):
            if new.unknown[0].any():
                new.values[0] = old.values[0, subjects]
        run_loop(state, self._models, World())
        return state


def _unobserved(trial: Trial, outcome: Outcome) -> Outcome:
    if isinstance(outcome, VisitOutcome):
        values = outcome.values.copy()
        values[:, 1:] = np.nan
        return replace(outcome, values=values)
    if isinstance(outcome, Recurrent):
        return Recurrent(
            outcome.name, outcome.label, np.zeros(trial.size), outcome.subject[:0], outcome.time[:0]
        )
    time = np.full(trial.size, trial.times[-1] if outcome.terminal else 0.0)
    return TimeToEvent(outcome.name, outcome.label, time, np.zeros(trial.size, dtype=bool), outcome.terminal)
