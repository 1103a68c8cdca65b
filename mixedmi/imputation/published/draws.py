"""The paper's draws: a constant hazard or rate in each interval, and each outcome apart from the others."""

import numpy as np

from mixedmi.imputation.blocks import Block, too_many_events
from mixedmi.imputation.models.exponential import Exponential
from mixedmi.imputation.models.negative_binomial import NegativeBinomial
from mixedmi.imputation.regression import Regression
from mixedmi.imputation.state import State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.imputation.timeline.walk import MOST_EVENTS, RATE_CAP
from mixedmi.messages import InputError
from mixedmi.trial import Recurrent, TimeToEvent, VisitOutcome

EXPLOSION = 0.1  # of the observed events: what rates beyond the cap may add


def draw_block(block: Block, regression: Regression, delta: float, chosen: np.ndarray) -> int:
    """Draw the whole block, and keep the `chosen` subjects' values. Returns how many were held at a bound."""
    draw = {VisitOutcome: _draw_visit, TimeToEvent: _draw_time_to_event, Recurrent: _draw_recurrent}
    return draw[type(block.state.trial.outcomes[block.place.track])](block, regression, delta, chosen)


def _draw_visit(block: Block, regression: Regression, delta: float, chosen: np.ndarray) -> int:
    values, held = regression.draw_values(block.state, block.rows, block.stream(), delta)
    block.state.tracks[block.place.track].values[block.place.column, block.rows[chosen]] = values[chosen]
    return int(held[chosen].sum())


def _draw_time_to_event(block: Block, regression: Regression, delta: float, chosen: np.ndarray) -> int:
    state, index, column = block.state, block.place.track, block.place.column
    outcome, rows = state.trial.outcomes[index], block.rows[chosen]
    assert isinstance(outcome, TimeToEvent) and isinstance(regression.sampler, Exponential)
    start, end = state.trial.interval(column)
    linear = regression.linear(state, block.rows) + delta - regression.linear_variance(state, block.rows) / 2
    wait = regression.sampler.draw(linear, block.stream())[chosen]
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
    outcome, sampler = state.trial.outcomes[index], regression.sampler
    assert isinstance(outcome, Recurrent) and isinstance(sampler, NegativeBinomial)
    start, end = state.trial.interval(column)
    resume = np.maximum(outcome.end[rows], start)[:, None]
    exposure = np.maximum(np.minimum(state.death[rows], end) - resume, 0) / (end - start)
    rate = sampler.rate(regression.linear(state, rows), regression.linear_variance(state, rows))
    cap = RATE_CAP * sampler.largest_rate
    over = (rate > cap) & (exposure > 0) & chosen[:, None] & bool(regression.response.events)
    _refuse_explosion(block, len(outcome.time), np.where(over, rate * exposure, 0))
    mean = np.where(chosen[:, None], rate * exposure * np.exp(min(delta, 300)), 0)
    if not mean.sum() * len(state.trial.times) < MOST_EVENTS:
        raise too_many_events(state, block.place, mean.sum(), delta)
    state.tracks[index].values[column:, rows] += sampler.draw(mean, block.stream()).astype(np.int32)
    return 0


def _refuse_explosion(block: Block, observed: int, beyond_cap: np.ndarray) -> None:
    """Stop when rates far above any that were fitted would visibly move the pooled mean count."""
    if beyond_cap.sum(axis=0).mean() > EXPLOSION * observed:
        raise InputError(
            f"The model for {block.place.describe(block.state)} explodes: one subject would get about "
            f"{beyond_cap.max():.3g} events, against {observed:,} observed in the whole trial. "
            'Use the "stabilised" method.'
        )


def spread_events(state: State, index: int, outcome: Recurrent) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each drawn event's imputation, subject and time. Given their number, they fall uniformly in time."""
    trial = state.trial
    end = np.minimum(state.death, trial.times[-1]).T
    counts = np.diff(state.tracks[index].values, axis=0)
    rows = np.flatnonzero(state.tracks[index].unknown[-1])
    drawn = counts[:, rows] - outcome.counts(trial.times).T[:, rows, None]
    cells = np.nonzero(drawn)
    interval, subject, imputation = cells[0], rows[cells[1]], cells[2]
    start = np.maximum(trial.column_times[interval], outcome.end[subject])
    stop = np.minimum(trial.times[interval], end[imputation, subject])
    each = drawn[cells]
    share = stream(trial, Purpose.EVENT_TIMES, index).random(each.sum())
    time = np.repeat(stop, each) - share * np.repeat(stop - start, each)
    return np.repeat(imputation, each), np.repeat(subject, each), time
