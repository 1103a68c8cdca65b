"""What the sweeps leave to the interval loop.

Gaps and baselines are final. What follows an outcome's last observation is left as the random numbers that
give it, so that the loop can draw it again under other assumptions and still heed the later data.
"""

import numpy as np

from mixedmi.imputation.conditioning.sheet import Sheet
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.log import Entry
from mixedmi.imputation.regression import Regression
from mixedmi.imputation.state import State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.trial import VisitOutcome


def hand_over(
    models: Models,
    sheet: Sheet,
    regressions: list[Regression],
    keys: list[dict[int, np.ndarray]],
    baselines_only: bool,
) -> list[Entry]:
    """The state holds the last sweep's values, and `keys` (chains, walkers) those of each set of branches."""
    state, cells = models.state, sheet.openings.cells
    rng, entries, finished = stream(state.trial, Purpose.GAPS, 1), [], []
    for regression in regressions:
        track, column, arm = regression.place.track, regression.place.column, regression.place.arm
        if (track, column) not in cells or (baselines_only and column):
            continue
        who = cells[track, column] if arm is None else cells[track, column] & (state.trial.arm == arm)
        is_gap = column <= _last_observed(state, track)
        if len(stopped := np.flatnonzero(who & ~is_gap)):
            _keep_quantiles(state, (track, column), stopped, _quantiles(state, regression, stopped, rng)[0])
        if len(gaps := np.flatnonzero(who & is_gap)):
            values, held = _finished(state, regression, gaps, rng)
            finished.append((track, column, gaps, values))
            entries.append(Entry(regression.place, "gaps", regression, len(gaps), int(held.sum())))
    for track, column, gaps, values in finished:
        state.tracks[track].values[column, gaps] = values
        state.filled.setdefault(track, np.zeros_like(state.tracks[track].unknown))[column, gaps] = True
    walkers = sheet.subjects[sheet.walkers]
    for track in sheet.keys:
        state.tracks[track].values[:, walkers] = sheet.events_observed(track, walkers).T[..., None]
        state.drawn.pop(track)
        if not baselines_only:
            state.keys[track] = walkers, np.vstack([each[track] for each in keys])[: state.imputations].T
    if not baselines_only:
        models.regressions.update({regression.place: regression for regression in regressions})
    return entries


def _last_observed(state: State, track: int) -> np.ndarray | int:
    outcome = state.trial.outcomes[track] if track < state.arm_track else None
    return outcome.last_observed if isinstance(outcome, VisitOutcome) else 0


def _quantiles(
    state: State, regression: Regression, rows: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(rows, imputations) the quantiles of the state's values under a model, and its linear predictor."""
    values, linear = (
        state.tracks[regression.place.track].values[regression.place.column, rows],
        regression.linear(state, rows),
    )
    if (categories := regression.response.categories) is not None:
        values = np.minimum(np.searchsorted(categories, values), len(categories) - 1)
    return regression.value_sampler.quantiles_of(linear, values, rng), linear


def _keep_quantiles(state: State, cell: tuple[int, int], rows: np.ndarray, quantiles: np.ndarray) -> None:
    earlier_rows, earlier = state.quantiles.get(cell, (rows[:0], quantiles[:0]))
    rows = np.append(earlier_rows, rows)
    state.quantiles[cell] = np.sort(rows), np.vstack([earlier, quantiles])[np.argsort(rows)]


def _finished(
    state: State, regression: Regression, rows: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The sweeps treat every measurement as normal. Here it gets its own noise, rounding or bounds."""
    track = state.tracks[regression.place.track]
    values = track.values[regression.place.column, rows]
    if regression.response.categories is not None:
        return values, np.zeros(0)
    if track.scale.noise != "normal":
        quantiles, linear = _quantiles(state, regression, rows, rng)
        values = regression.value_sampler.at(linear, quantiles)
    return regression.finished(state, values)
