"""From the filled working copy to completed data sets, on the user's scale and with nothing after death."""

from collections.abc import Mapping, Sequence

import numpy as np

from mixedmi.imputation.assumptions import Departure
from mixedmi.imputation.reference import ArmEffects, shifted
from mixedmi.imputation.state import State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.messages import InputError
from mixedmi.trial import Recurrent, VisitOutcome
from mixedmi.trial.datasets import DataSets, OutcomeData, RecurrentData, TimeToEventData, VisitData

LARGEST_LOG = 300


def complete(state: State, departures: Mapping[int, Sequence[Departure]], effects: ArmEffects) -> DataSets:
    trial = state.trial
    end = np.minimum(state.death, trial.times[-1]).T
    outcomes: dict[str, OutcomeData] = {}
    for index, outcome in enumerate(trial.outcomes):
        if isinstance(outcome, VisitOutcome):
            final = [departure for departure in departures.get(index, ()) if departure.acts_afterwards]
            values = shifted(state, index, final, effects) if final else state.tracks[index].values
            outcomes[outcome.name] = _visit_data(state, outcome, values)
        elif isinstance(outcome, Recurrent):
            outcomes[outcome.name] = _recurrent_data(state, index, outcome, end)
        else:
            time = state.event_times[index].T
            outcomes[outcome.name] = TimeToEventData(np.minimum(time, end), time <= end)
    covariates = tuple(track.values[0].T for track in state.tracks[state.arm_track + 1 :])
    return DataSets(trial, covariates, outcomes, state.death.T)


def _visit_data(state: State, outcome: VisitOutcome, values: np.ndarray) -> VisitData:
    trial, options = state.trial, state.trial.options(outcome)
    if trial.terminal:
        # Blanking the working copy is safe: no model is fitted on a subject who may have died by then.
        for column, time in enumerate(trial.times, start=1):
            np.copyto(values[column], np.nan, where=state.death <= time)
    if options.log:
        if np.nanmax(np.abs(values)) > LARGEST_LOG:
            raise InputError(
                f"Imputed values of '{outcome.name}' overflow on the log scale. Use a smaller delta (it is "
                "added to the log), or set a maximum."
            )
        observed = outcome.values.T[..., None]
        values = np.exp(values)
        values[1:] = np.clip(values[1:], options.minimum or 0, options.maximum)  # rounding can pass a bound
        np.copyto(values, observed, where=~np.isnan(observed))
    return VisitData(values.T)


def _recurrent_data(state: State, index: int, outcome: Recurrent, end: np.ndarray) -> RecurrentData:
    """Given their number, a Poisson process's events fall uniformly over the unobserved time."""
    trial = state.trial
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
    return RecurrentData(end, counts.T, np.repeat(imputation, each), np.repeat(subject, each), time)
