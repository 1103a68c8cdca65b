"""From what was drawn to completed data sets, on the user's scale and with nothing after death."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.log import Entry
from mixedmi.imputation.published.draws import spread_events
from mixedmi.imputation.state import State
from mixedmi.messages import InputError
from mixedmi.trial import Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, OutcomeData, RecurrentData, TimeToEventData, VisitData

LARGEST_LOG = 300


@dataclass(frozen=True, eq=False)
class Drawing:
    """One outcome as a run of the interval loop left it."""

    arrays: tuple[
        np.ndarray, ...
    ]  # a track's values; event times; or events' imputations, subjects and times
    entries: list[Entry]

    @classmethod
    def of(cls, state: State, index: int, entries: Sequence[Entry]) -> "Drawing":
        outcome, own = state.trial.outcomes[index], [entry for entry in entries if entry.place.track == index]
        if not isinstance(outcome, Recurrent):
            return cls((state.event_times.get(index, state.tracks[index].values),), own)
        if not state.timeline:
            return cls(spread_events(state, index, outcome), own)
        parts = [np.empty((4, 0), dtype=int), *map(np.stack, state.drawn.get(index, ()))]
        subject, imputation, position, _ = np.repeat(events := np.hstack(parts), events[3], axis=1)
        return cls((imputation, subject, state.timeline.grid.times[position]), own)


def complete(state: State, drawings: Sequence[Drawing]) -> DataSets:
    """`state` gives the covariates, and `drawings` each outcome."""
    trial = state.trial
    fatal = {o.name: drawings[trial.outcomes.index(o)].arrays[0].T for o in trial.terminal}
    death = np.min([np.full(state.death.T.shape, np.inf), *fatal.values()], axis=0)
    outcomes: dict[str, OutcomeData] = {}
    unexplained = np.isinf(trial.death)  # a drawn death has one cause, though two may be drawn at one time
    for index, (outcome, drawing) in enumerate(zip(trial.outcomes, drawings, strict=True)):
        if isinstance(outcome, VisitOutcome):
            outcomes[outcome.name] = _visit_data(state, index, outcome, drawing.arrays[0], death)
            continue
        end = np.minimum(death, follow_up_ends(trial, outcome))
        if isinstance(outcome, Recurrent):
            outcomes[outcome.name] = RecurrentData.of(trial, outcome, end, *drawing.arrays)
            continue
        time = drawing.arrays[0].T
        event = time <= end
        if outcome.terminal:
            event &= unexplained | outcome.event
            unexplained = unexplained & ~event
        outcomes[outcome.name] = TimeToEventData(np.minimum(time, end), event)
    covariates = tuple(
        track.values[0].T for track in state.tracks[state.arm_track + 1 :][: len(trial.covariates)]
    )
    return DataSets(trial, covariates, outcomes, death)


def follow_up_ends(trial: Trial, outcome: TimeToEvent | Recurrent) -> np.ndarray:
    """(subjects,) where imputation stops: the last visit, or the end of the arm's follow-up."""
    ends = np.full(len(trial.arms), trial.times[-1] * (trial.spec.imputation.method == "published"))
    np.maximum.at(ends, trial.arm, trial.last_seen(outcome))
    return ends[trial.arm]


def _visit_data(
    state: State, index: int, outcome: VisitOutcome, values: np.ndarray, death: np.ndarray
) -> VisitData:
    trial, options, scale = state.trial, state.trial.options(outcome), state.tracks[index].scale
    if trial.terminal:
        values = np.where(trial.alive(death).T, values, np.nan)
    if scale.name:
        if options.log and np.nanmax(np.abs(values)) > LARGEST_LOG:
            raise InputError(
                f"Imputed values of '{outcome.name}' overflow on the log scale. Use a smaller delta (it is "
                "added to the log), or set a maximum."
            )
        observed, values = outcome.values.T[..., None], scale.from_model(values)
        low = -np.inf if options.minimum is None else options.minimum
        values[1:] = np.clip(values[1:], low, options.maximum)  # rounding can pass a bound
        np.copyto(values, observed, where=~np.isnan(observed) & ~np.isnan(values))
    return VisitData(values.T)
