"""The interval loop: draw each outcome's missing part from its model, one interval after another."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixedmi.imputation.assumptions import Departure
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.log import Entry
from mixedmi.imputation.models.negative_binomial import NegativeBinomial
from mixedmi.imputation.regression import Place, Regression, unobserved
from mixedmi.imputation.state import State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.messages import InputError, Progress, no_progress
from mixedmi.trial import Recurrent, TimeToEvent, VisitOutcome

RATE_CAP = 5.0  # times the largest fitted rate
EXPLOSION = 0.1  # of the observed events: what rates beyond the cap may add under the published method
MAX_DRAWN_EVENTS = 50_000_000


@dataclass(frozen=True, eq=False)
class Block:
    """Subjects who are drawn together, from one stream of random numbers."""

    state: State
    place: Place
    number: int
    rows: np.ndarray

    def stream(self, purpose: Purpose = Purpose.VALUES) -> np.random.Generator:
        return stream(self.state.trial, purpose, self.place.track, self.place.column, self.number)


def run_loop(
    state: State,
    models: Models,
    departures: Mapping[int, Sequence[Departure]],
    progress: Progress = no_progress,
) -> list[Entry]:
    """Fill in `state`. `departures` gives, by outcome, the subjects who are not missing at random."""
    trial, entries = state.trial, []
    for column in range(1, len(trial.times) + 1):
        for step, index in enumerate(models.order):
            if column not in state.tracks[index].columns:
                continue
            done = (column - 1 + step / len(models.order)) / len(trial.times)
            progress(done, f"Imputing {trial.outcomes[index].label}, {state.column_names[column]}")
            blocks = list(_blocks(state, index, column))
            entries += [] if blocks else [Entry(Place(index, column), "dropout")]
            for block in blocks:
                entries += _impute_block(block, models, departures.get(index, ()))
    return entries


def _blocks(state: State, index: int, column: int) -> Iterator[Block]:
    trial = state.trial
    start, end = trial.interval(column)
    wanted = state.tracks[index].unknown[column]
    wanted = wanted & (trial.death > (end if isinstance(trial.outcomes[index], VisitOutcome) else start))
    if index in state.filled:
        wanted &= ~state.filled[index][column]
    if trial.spec.imputation.by_arm:
        for number, arm in enumerate(np.unique(trial.arm[wanted]).tolist()):
            yield Block(state, Place(index, column, arm), number, np.flatnonzero(wanted & (trial.arm == arm)))
    elif wanted.any():
        yield Block(state, Place(index, column), 0, np.flatnonzero(wanted))


def _impute_block(block: Block, models: Models, departures: Sequence[Departure]) -> Iterator[Entry]:
    """Each assumption draws the whole block from the same stream and keeps its own subjects' values.

    So a subject meets the same random numbers under every assumption.
    """
    outcome = block.state.trial.outcomes[block.place.track]
    dropped_out = np.ones(len(block.rows), dtype=bool)
    if isinstance(outcome, VisitOutcome):
        dropped_out = outcome.last_observed[block.rows] < block.place.column
    routes = [(departure, departure.subjects[block.rows] & dropped_out) for departure in departures]
    at_random = ~np.any([np.zeros_like(dropped_out), *(chosen for _, chosen in routes)], axis=0)
    for departure, chosen in [(None, at_random), *routes]:
        if not chosen.any():
            continue
        source = block if departure is None else _redirected(block, departure)
        regression = models[source.place]
        if departure is None or not departure.from_reference:
            _require_arms(block, regression, chosen)
        delta = 0.0 if departure is None else departure.model_delta
        capped = _DRAW[type(outcome)](source, regression, delta, chosen)
        assumption = None if departure is None else departure.name
        yield Entry(source.place, "dropout", regression, int(chosen.sum()), capped, assumption)


def _redirected(block: Block, departure: Departure) -> Block:
    if departure.from_reference:
        place = replace(block.place, arm=None if block.place.arm is None else 0)
        return replace(block, state=block.state.in_reference_arm(), place=place)
    return replace(block, place=replace(block.place, donors=departure.donors))


def _require_arms(block: Block, regression: Regression, chosen: np.ndarray) -> None:
    """An arm with nobody in the fit would take another arm's values, and the effect would be invented."""
    trial, place = block.state.trial, regression.place
    if place.donors and len(np.unique(trial.arm[trial.matching(dict(place.donors))])) == 1:
        return
    for arm in np.flatnonzero(np.bincount(trial.arm[block.rows[chosen]])).tolist():
        if arm not in regression.arms:
            raise unobserved(block.state, replace(place, arm=arm))


def _draw_visit(block: Block, regression: Regression, delta: float, chosen: np.ndarray) -> int:
    values, held = regression.draw_values(block.state, block.rows, block.stream(), delta)
    block.state.tracks[block.place.track].values[block.place.column, block.rows[chosen]] = values[chosen]
    return int(held[chosen].sum())


def _draw_time_to_event(block: Block, regression: Regression, delta: float, chosen: np.ndarray) -> int:
    state, index, column = block.state, block.place.track, block.place.column
    outcome, rows = state.trial.outcomes[index], block.rows[chosen]
    assert isinstance(outcome, TimeToEvent)
    start, end = state.trial.interval(column)
    linear = regression.linear(state, block.rows) + delta
    if state.trial.spec.imputation.method == "published":
        linear -= regression.linear_variance(state, block.rows) / 2
    wait = regression.drawn.sampler.draw(linear, block.stream())[chosen]
    resume = np.maximum(state.trial.known_until(outcome)[rows], start)[:, None]
    time = np.maximum(resume + wait * (end - start), resume + 1e-9 * (end - resume))
    time = np.minimum(state.event_times[index][rows], np.where(time <= end, time, np.inf))
    state.event_times[index][rows] = time
    state.tracks[index].values[column:, rows] = np.isfinite(time)
    if outcome.terminal:
        state.death[rows] = np.minimum(state.death[rows], time)
    return 0


def _draw_recurrent(block: Block, regression: Regression, delta: float, chosen: np.ndarray) -> int:
    state, index, column, rows = block.state, block.place.track, block.place.column, block.rows
    outcome, sampler = state.trial.outcomes[index], regression.drawn.sampler
    assert isinstance(outcome, Recurrent) and isinstance(sampler, NegativeBinomial)
    start, end = state.trial.interval(column)
    resume = np.maximum(outcome.end[rows], start)[:, None]
    exposure = np.maximum(np.minimum(state.death[rows], end) - resume, 0) / (end - start)
    rate = sampler.rate(regression.linear(state, rows), regression.linear_variance(state, rows))
    cap = RATE_CAP * sampler.largest_rate
    over = (rate > cap) & (exposure > 0) & chosen[:, None] & bool(regression.response.events)
    if state.trial.spec.imputation.method == "stabilised":
        seen = outcome.counts(state.trial.times)[rows, column - 1]
        rate = np.where(over, cap, rate)
        rate *= sampler.frailty(seen, rate * (resume - start) / (end - start), block.stream(Purpose.FRAILTY))
    else:
        _refuse_explosion(block, len(outcome.time), np.where(over, rate * exposure, 0))
        over[:] = False
    mean = np.where(chosen[:, None], rate * exposure * np.exp(min(delta, 300)), 0)
    if not mean.sum() * len(state.trial.times) < MAX_DRAWN_EVENTS:
        remedy = "a smaller delta" if delta > 0 else "fewer imputations"
        raise InputError(
            f"The model for {block.place.describe(state)} would draw about {mean.sum():.2g} events over all "
            f"imputations, which is too many to hold. Use {remedy}."
        )
    state.tracks[index].values[column:, rows] += sampler.draw(mean, block.stream()).astype(np.int32)
    return int(over.sum())


def _refuse_explosion(block: Block, observed: int, beyond_cap: np.ndarray) -> None:
    """Stop when rates far above any that were fitted would visibly move the pooled mean count."""
    if beyond_cap.sum(axis=0).mean() > EXPLOSION * observed:
        raise InputError(
            f"The model for {block.place.describe(block.state)} explodes: one subject would get about "
            f"{beyond_cap.max():.3g} events, against {observed:,} observed in the whole trial. "
            'Use the "stabilised" method.'
        )


_DRAW = {VisitOutcome: _draw_visit, TimeToEvent: _draw_time_to_event, Recurrent: _draw_recurrent}
