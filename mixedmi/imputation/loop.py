"""The interval loop: draw each outcome's missing part from its model, one interval after another."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from mixedmi.imputation.blocks import Block, Route, World, require_arms
from mixedmi.imputation.event_draws import EventDraws
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.log import Entry
from mixedmi.imputation.published.draws import draw_block
from mixedmi.imputation.regression import Place, Regression
from mixedmi.imputation.state import State
from mixedmi.messages import Progress, no_progress
from mixedmi.trial import VisitOutcome


def run_loop(state: State, models: Models, world: World, progress: Progress = no_progress) -> list[Entry]:
    """Fill in `state`, and return the lines of the log."""
    trial, entries = state.trial, []
    events = EventDraws(state, models, world) if state.timeline else None
    order = [index for index in models.order if not state.timeline or index not in state.timeline.processes]
    for column in range(1, len(trial.times) + 1):
        if events:
            progress((column - 1) / len(trial.times), f"Imputing events, {state.column_names[column]}")
            entries += events.draw(column)
        for step, index in enumerate(order):
            if column not in state.tracks[index].columns:
                continue
            done = (column - 1 + step / len(order)) / len(trial.times)
            progress(done, f"Imputing {trial.outcomes[index].label}, {state.column_names[column]}")
            blocks = list(blocks_at(state, models, index, column))
            entries += [] if blocks else [Entry(Place(index, column), "dropout")]
            for block in blocks:
                entries += _impute_block(block, models, world)
    return entries


def blocks_at(state: State, models: Models, index: int, column: int) -> Iterator[Block]:
    """The subjects whom the loop draws for this outcome and column."""
    trial = state.trial
    start, end = trial.interval(column)
    wanted = state.tracks[index].unknown[column]
    if isinstance(trial.outcomes[index], VisitOutcome):
        until = np.maximum(state.wanted_until, trial.ends(trial.outcomes[index]))
        wanted = wanted & (trial.death > end) & (until >= end)
    else:
        wanted = wanted & (np.minimum(trial.death, state.wanted_until) > start)
    if index in state.filled:
        wanted &= ~state.filled[index][column]
    if not wanted.any():
        return
    if models.by_arm(index, column):
        for number, arm in enumerate(np.unique(trial.arm[wanted]).tolist()):
            yield Block(state, Place(index, column, arm), number, np.flatnonzero(wanted & (trial.arm == arm)))
    else:
        yield Block(state, Place(index, column), 0, np.flatnonzero(wanted))


def _impute_block(block: Block, models: Models, world: World) -> Iterator[Entry]:
    """Every route reads the block's one stream, so a subject meets the same numbers under each."""
    state, track, column = block.state, block.place.track, block.place.column
    informed = informed_in(block)
    counts: dict[tuple[Regression, str | None, str], np.ndarray] = {}
    for regression, route in served(state, models, world, track, column, block.rows):
        if models.stabilised:
            capped = _draw_values(block, regression, world, route, informed)
        else:
            source = replace(block, state=state.in_reference_arm()) if route.as_reference else block
            capped = draw_block(source, regression, route.delta, route.chosen)
        key = regression, route.assumption, route.source.step
        counts[key] = counts.get(key, 0) + np.array(
            [route.chosen.sum(), capped, informed[route.chosen].sum()]
        )
    for (regression, assumption, step), (imputed, held, heeding) in counts.items():
        yield Entry(
            regression.place, "dropout", regression, int(imputed), int(held), int(heeding), assumption, step
        )


def predictions(
    state: State, models: Models, world: World, track: int, column: int, rows: np.ndarray
) -> Iterator[tuple[Regression, np.ndarray, np.ndarray]]:
    """Each model that would draw some of these rows, which (rows,) it serves, and their linear predictor."""
    for regression, route in served(state, models, world, track, column, rows):
        yield regression, route.chosen, linear_predictor(state, regression, world, route, rows[route.chosen])


def served(
    state: State, models: Models, world: World, track: int, column: int, rows: np.ndarray
) -> Iterator[tuple[Regression, Route]]:
    """Each model that serves some of the rows, with their route. Donors may be too few to split by arm."""
    outcome, arms = state.trial.outcomes[track], state.trial.arm[rows]
    dropped_out = np.ones(len(rows), dtype=bool)
    if isinstance(outcome, VisitOutcome):
        dropped_out = outcome.last_observed[rows] < column
    for route in world.routes(state, track, column, rows, dropped_out):
        if route.source.model:
            yield route.source.model, route
            continue
        left, by_arm = route.chosen, models.by_arm(track, column, route.donors)
        if route.as_reference and track in world.from_baseline:
            anew, left = left & world.from_baseline[track][rows], left & ~world.from_baseline[track][rows]
            if anew.any():
                yield models[Place(track, column, 0, from_baseline=True)], replace(route, chosen=anew)
        fitted_on = arms * (by_arm and not route.as_reference)
        for arm in np.unique(fitted_on[left]).tolist():
            regression = models[Place(track, column, arm if by_arm else None, route.donors)]
            chosen = left & (fitted_on == arm)
            if not route.as_reference:
                require_arms(state, regression, rows[chosen])
            yield regression, replace(route, chosen=chosen)


def linear_predictor(
    state: State, regression: Regression, world: World, route: Route, rows: np.ndarray
) -> np.ndarray:
    if not route.as_reference:
        return regression.linear(state, rows)
    linear = regression.linear(state.in_reference_arm(), rows)
    return linear + world.shift(regression, rows) if world.shift else linear


def informed_in(block: Block) -> np.ndarray:
    """(rows,) whose value later data has informed."""
    subjects, _ = block.state.quantiles.get((block.place.track, block.place.column), ((), ()))
    return np.isin(block.rows, subjects)


def quantiles_in(block: Block, informed: np.ndarray) -> np.ndarray:
    """(rows, imputations) where each value lies in its model's distribution: at random, unless informed."""
    state, place = block.state, block.place
    quantiles = block.stream().random((len(block.rows), state.imputations))
    if informed.any():
        subjects, own = state.quantiles[place.track, place.column]
        quantiles[informed] = own[np.searchsorted(subjects, block.rows[informed])]
    return quantiles


def _draw_values(
    block: Block, regression: Regression, world: World, route: Route, informed: np.ndarray
) -> int:
    state, place, rows, departure = block.state, block.place, block.rows[route.chosen], route.departure
    track, quantiles = state.tracks[place.track], quantiles_in(block, informed)
    quantiles, linear = quantiles[route.chosen], linear_predictor(state, regression, world, route, rows)
    if departure and departure.odds_delta:
        quantiles = special.expit(special.logit(quantiles) + departure.odds_delta)
    if regression.response.categories is not None:
        drawn = regression.value_sampler.at(linear + route.delta, quantiles)
    else:
        drawn = regression.value_sampler.at(linear, quantiles)
        if track.scale.knots:
            inside = (track.bounds[0] < drawn) & (drawn < track.bounds[1])
            drawn -= inside * regression.convexity(
                state.in_reference_arm() if route.as_reference else state, rows, linear
            )
        if departure and route.delta:
            drawn = departure.shifted(track, drawn, rows, route.delta)
    track.values[place.column, rows], held = regression.finished(state, drawn)
    return int(held.sum())
