"""What acts on an outcome's values once the interval loop has drawn them."""

from collections.abc import Sequence

import numpy as np

from mixedmi.imputation.arm_effects import ArmEffects
from mixedmi.imputation.assumptions import SHIFTING, Departure
from mixedmi.imputation.state import State
from mixedmi.trial import VisitOutcome


def shifted(
    state: State, index: int, values: np.ndarray, departures: Sequence[Departure], effects: ArmEffects
) -> np.ndarray:
    """(columns, subjects, imputations) an outcome's values, moved by what acts last.

    That is the effect that copy increments keeps, a return to baseline, and a final delta. The published
    method also takes the arm's effect away here.
    """
    trial, track = state.trial, state.tracks[index]
    outcome, published = trial.outcomes[index], trial.spec.imputation.method == "published"
    assert isinstance(outcome, VisitOutcome)
    moving = SHIFTING if published else ("copy_increments",)
    if not (
        acting := [d for d in departures if d.final_delta or d.strategy in (*moving, "return_to_baseline")]
    ):
        return values
    drawn = values = np.where(track.unknown[..., None], values, track.values)  # retrieved ones, as observed
    values = values.copy()
    for departure in acting:
        start = departure.start(trial, outcome)
        for arm in np.unique(trial.arm[departure.subjects]).tolist():
            covered = departure.subjects & (trial.arm == arm)
            effect = effects.of(index, arm) if departure.strategy in moving and arm else None
            for column in track.columns[track.columns[0] == 0 :]:
                time = trial.column_times[column]
                rows = np.flatnonzero(covered & (start < time) & track.unknown[column])
                if effect is not None:
                    kept = (
                        effects.kept(index, start[rows], arm)
                        if departure.strategy == "copy_increments"
                        else 0.0
                    )
                    values[column, rows] = values[column, rows] - published * effect[column] + kept
                elif departure.strategy == "return_to_baseline":
                    rows = rows[time <= departure.last_time(trial)[rows]]
                    values[column, rows] = _returned(state, index, drawn, arm, column, rows)
                left = np.flatnonzero(covered & (outcome.last_observed < column))
                values[column, left] = departure.shifted(
                    track, values[column, left], left, departure.final_delta
                )
                moved = np.union1d(rows, left)
                values[column, moved] = np.clip(values[column, moved], *track.bounds)
    return values


def _returned(
    state: State, index: int, values: np.ndarray, arm: int, column: int, rows: np.ndarray
) -> np.ndarray:
    """(rows, imputations) less their arm's completed mean at this visit, plus everybody's mean at baseline.

    Means are of the values as they are analysed, or of their logs where the outcome is imputed as a log.
    """
    trial, scale, outcome = state.trial, state.tracks[index].scale, state.trial.outcomes[index]
    assert isinstance(outcome, VisitOutcome)
    own = trial.arm == arm
    baseline, now = (scale.from_model(values[at]) if scale.knots else values[at] for at in (0, column))
    if outcome.change:  # the level is the change plus the baseline
        baseline = np.nan_to_num(baseline)
    alive = (state.death > trial.times[column - 1]) & ~np.isnan(now) & own[:, None]
    level = np.where(alive, now + baseline * outcome.change, 0).sum(axis=0) / np.maximum(alive.sum(axis=0), 1)
    moved = now[rows] + baseline.mean(axis=0) - level
    return scale.to_model(moved) if scale.knots else moved
