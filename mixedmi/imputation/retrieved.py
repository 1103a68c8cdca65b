"""Values that were retrieved after an intercurrent event, and left out of the fit.

They are put back before the interval loop runs, so that they predict what follows. A measurement that is
missing before a retrieved one is then drawn given it. Under the linear models the two are jointly normal, so
a draw from the past alone can be corrected exactly: the loop runs once, its noise is moved by least squares
towards the retrieved values, each with fresh noise of its own, and the loop runs again.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mixedmi.imputation.blocks import World
from mixedmi.imputation.families import is_linear
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.log import Entry
from mixedmi.imputation.loop import predictions, run_loop
from mixedmi.imputation.models.linear import Linear
from mixedmi.imputation.regression import Regression
from mixedmi.imputation.state import EVENT_TYPES, State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.imputation.timeline.processes import NEVER
from mixedmi.trial import Trial

Cell = tuple[int, int]


def with_retrieved(fitted: State, trial: Trial) -> State:
    """A state of `trial`, which holds more data, with the gaps and baselines of the state that was fitted."""
    state, retrieved, quantiles = fitted.like(trial, fitted.imputations), {}, {}
    for index, (new, old) in enumerate(zip(state.tracks[: state.arm_track], fitted.tracks, strict=False)):
        if new.type not in EVENT_TYPES:
            np.copyto(new.values, old.values, where=new.unknown[..., None])
            retrieved[index] = old.unknown & ~new.unknown
    for (track, column), (rows, own) in fitted.quantiles.items():
        kept = state.tracks[track].unknown[column, rows]
        quantiles[track, column] = rows[kept], own[kept]
    keys = {}
    for track, (rows, own) in fitted.keys.items():
        assert state.timeline
        kept = state.timeline.processes[track].known[rows] < NEVER
        keys[track] = rows[kept], own[kept]
    tracks = state.tracks[: state.arm_track] + fitted.tracks[state.arm_track :]
    return replace(
        state, tracks=tracks, filled=fitted.filled, quantiles=quantiles, keys=keys, retrieved=retrieved
    )


def informed_by_retrieved(state: State, models: Models, world: World) -> tuple[State, list[Entry]]:
    """Run the loop, so that each missing measurement heeds those retrieved after it."""
    state = _without_kept_effects(state, world.kept)
    cells = [
        (track, column)
        for column in range(1, len(state.column_names))
        for track in models.order
        if track in state.retrieved
        and is_linear(state.tracks[track])
        and column in state.tracks[track].columns
    ]
    seen = np.array([state.retrieved[track][column] for track, column in cells]).reshape(-1, state.trial.size)
    free = np.array([_is_free(state, *cell) for cell in cells], dtype=bool).reshape(seen.shape)
    free &= np.logical_or.accumulate(seen[::-1])[::-1]
    if models.settings.gaps != "chained" or not free.any():
        return state, run_loop(state, models, world)
    rows = np.flatnonzero(free.any(axis=0))
    seen, free = (seen & np.logical_or.accumulate(free))[:, rows], free[:, rows]
    noise = stream(state.trial, Purpose.RETRIEVED).standard_normal((*free.shape, state.imputations))
    first = replace(state, quantiles=_quantiles(state, cells, rows, free, noise))
    run_loop(first, models, world)
    _Equations.of(first, models, world, cells, rows, free | seen).correct(noise, free)
    state = replace(state.restarted(), quantiles=_quantiles(state, cells, rows, free, noise))
    return state, run_loop(state, models, world)


def _is_free(state: State, track: int, column: int) -> np.ndarray:
    """(subjects,) who is drawn there from the past alone."""
    free = state.tracks[track].unknown[column] & ~state.retrieved[track][column]
    if track in state.filled:
        free &= ~state.filled[track][column]
    if (track, column) in state.quantiles:
        free[state.quantiles[track, column][0]] = False
    return free


def _quantiles(
    state: State, cells: list[Cell], rows: np.ndarray, free: np.ndarray, noise: np.ndarray
) -> dict[Cell, tuple[np.ndarray, np.ndarray]]:
    """The state's, and those of the `free` cells (cells, rows), from `noise` (cells, rows, imputations)."""
    quantiles = dict(state.quantiles)
    for cell, chosen, own in zip(cells, free, noise, strict=True):
        subjects, earlier = quantiles.get(cell, (rows[:0], own[:0]))
        subjects = np.append(subjects, rows[chosen])
        quantiles[cell] = (
            np.sort(subjects),
            np.vstack([earlier, special.ndtr(own[chosen])])[np.argsort(subjects)],
        )
    return quantiles


def _without_kept_effects(state: State, kept: Mapping[int, np.ndarray]) -> State:
    """Copy increments is drawn as jump to reference, and gets its effect back.

    So a retrieved value loses it.
    """
    tracks, filled = list(state.tracks), dict(state.filled)
    for index, effect in kept.items():
        cells, track = state.retrieved[index], tracks[index]
        tracks[index] = replace(
            track, values=track.values - cells[..., None] * effect, unknown=track.unknown | cells
        )
        filled[index] = filled.get(index, cells) | cells
    return replace(state, tracks=tuple(tracks), filled=filled)


@dataclass(frozen=True, eq=False)
class _Equations:
    """The linear models that serve some subjects, as residuals in units of their standard deviation."""

    slopes: np.ndarray  # (models, imputations, cells) of each residual, on the cells' values
    model: np.ndarray  # (cells, rows) which serves there; -1 where a cell takes no part
    residuals: np.ndarray  # (cells, rows, imputations)

    @classmethod
    def of(
        cls, state: State, models: Models, world: World, cells: list[Cell], rows: np.ndarray, used: np.ndarray
    ) -> "_Equations":
        slopes, model = list[np.ndarray](), np.full(used.shape, -1)
        residuals = np.zeros((*used.shape, state.imputations))
        for position, (track, column) in enumerate(cells):
            among = np.flatnonzero(used[position])
            for regression, chosen, linear in predictions(state, models, world, track, column, rows[among]):
                sampler, values = regression.sampler, state.tracks[track].values[column, rows[among[chosen]]]
                assert isinstance(sampler, Linear)
                residuals[position, among[chosen]] = (values - sampler.intercept - linear[0]) / sampler.sd
                model[position, among[chosen]] = len(slopes)
                slopes.append(_slopes(regression, cells, position) / sampler.sd[:, None])
        return cls(np.array(slopes), model, residuals)

    def correct(self, noise: np.ndarray, free: np.ndarray) -> None:
        """Move the free cells' `noise` in place. Subjects with the same models and free cells go together."""
        patterns = np.unique(np.vstack([self.model, free]), axis=1, return_inverse=True)[1].ravel()
        for pattern in range(patterns.max() + 1):
            rows = np.flatnonzero(patterns == pattern)
            model, is_free = self.model[:, rows[0]], free[:, rows[0]]
            moved, fixed = np.flatnonzero(is_free), np.flatnonzero((model >= 0) & ~is_free)
            own, later = (self.slopes[model[each]][..., moved].transpose(1, 0, 2) for each in (moved, fixed))
            misfit = (self.residuals[np.ix_(fixed, rows)] - noise[np.ix_(fixed, rows)]).transpose(2, 0, 1)
            precision = own.transpose(0, 2, 1) @ own + later.transpose(0, 2, 1) @ later
            step = own @ np.linalg.solve(precision, later.transpose(0, 2, 1) @ misfit)
            noise[np.ix_(moved, rows)] -= step.transpose(1, 2, 0)


def _slopes(regression: Regression, cells: list[Cell], position: int) -> np.ndarray:
    """(imputations, cells) how each cell's value moves the residual of the cell at `position`."""
    predictors, slopes = regression.predictors, regression.slopes[:, 0]
    found = np.zeros((slopes.shape[1], len(cells)))
    found[:, position] = 1
    for term, slope, scale in zip(predictors.terms, slopes, predictors.scale, strict=True):
        for column in term.columns:
            if (term.track, column) in cells:
                found[:, cells.index((term.track, column))] -= slope / scale / len(term.columns)
    return found
