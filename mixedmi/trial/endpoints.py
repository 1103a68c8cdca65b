"""From data sets of the measured outcomes to the endpoints that are analysed.

The observed data and every completed data set go through the same steps: derive, count composite events as
failures, and blank what lies past the end of follow-up.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mixedmi.spec.plan import ChangeSpec, FirstEventSpec, ResponderSpec
from mixedmi.trial import Endpoint, Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, OutcomeData, RecurrentData, TimeToEventData, VisitData
from mixedmi.trial.derivations import change, first_event, outline, responder

_FORMS: dict[type, Callable[[Any, Mapping[str, Outcome], DataSets], OutcomeData]] = {
    ChangeSpec: change,
    ResponderSpec: responder,
    FirstEventSpec: first_event,
}


def observed_endpoints(measured: Trial) -> tuple[Outcome, ...]:
    """The outcomes of the trial that is analysed: the mapped ones, and then those derived from them."""
    outcomes = {outcome.name: outcome for outcome in measured.outcomes}
    data = DataSets.observed(measured)

    def add(outcome: Outcome, held: OutcomeData) -> None:
        finished = data.outcomes[outcome.name] = _finished(measured, outcome, held, data.death)
        outcomes[outcome.name] = outcome if finished is held else _holding(measured, outcome, finished)

    for outcome in measured.outcomes:
        add(outcome, data.outcomes[outcome.name])
    for endpoint in measured.spec.derived:
        if form := _FORMS.get(type(endpoint)):
            held = form(endpoint, outcomes, data)
            add(outline(endpoint, outcomes, measured, held), held)
    return tuple(outcomes.values())


def completed_endpoints(trial: Trial, data: DataSets) -> DataSets:
    """The analysed trial's data sets, from those of its measured outcomes."""
    outcomes = {outcome.name: outcome for outcome in trial.outcomes}
    held = {o.name: _finished(trial, o, data.outcomes[o.name], data.death) for o in trial.measured.outcomes}
    data = replace(data, trial=trial, outcomes=held)
    for endpoint in trial.spec.derived if trial.plan else ():
        if form := _FORMS.get(type(endpoint)):
            outcome = outcomes[endpoint.name]
            held[outcome.name] = _finished(trial, outcome, form(endpoint, outcomes, data), data.death)
    return data


def set_by_rule(trial: Trial, outcome: VisitOutcome) -> np.ndarray:
    """(subjects, 1 + visits) the values that are failures by a composite event, or for being missing."""
    if trial.plan is None:
        return np.zeros(outcome.values.shape, dtype=bool)
    failed = trial.last_visit_before(outcome, trial.plan.handling[outcome.name].failed)
    cells = trial.column_times > failed[:, None]
    endpoint = next((each for each in trial.spec.derived if each.name == outcome.name), None)
    if endpoint and isinstance(score := trial.outcome(endpoint.parts[0]), VisitOutcome):
        cells |= set_by_rule(trial, score) | np.isnan(score.values)
        if isinstance(endpoint, ResponderSpec) and endpoint.scale != "value" and not score.change:
            cells |= np.isnan(score.values[:, :1])
    return cells & ~np.isnan(outcome.values)


def _holding(trial: Trial, outcome: Outcome, held: OutcomeData) -> Outcome:
    """The outcome with the data of a stack of one."""
    if isinstance(outcome, VisitOutcome) and isinstance(held, VisitData):
        return replace(outcome, values=held.values[0])
    if isinstance(outcome, TimeToEvent) and isinstance(held, TimeToEventData):
        known, time = trial.known_until(outcome), held.time[0]
        settled = held.event[0] & (time <= known)
        return replace(outcome.ending(time, held.event[0]), known=np.where(settled, np.inf, known))
    return outcome


def _finished(trial: Trial, outcome: Outcome, held: OutcomeData, death: np.ndarray) -> OutcomeData:
    """With its failures, and with nothing imputed past its end. `death` is (sets, subjects)."""
    ends, failed = trial.ends(outcome), failures(trial, outcome, death)
    if failed is None and not (ends < trial.times[-1]).any():
        return held
    if isinstance(outcome, VisitOutcome) and isinstance(held, VisitData):
        return _values(trial, outcome, held, ends, failed)
    if isinstance(held, TimeToEventData):
        ends = np.minimum(ends, trial.times[-1])
        time, event = np.minimum(held.time, ends), held.event & (held.time <= ends)
        if failed is None:
            return TimeToEventData(time, event)
        fails = (failed <= ends) & ~(event & (time <= failed))
        return TimeToEventData(np.where(fails, failed, time), event | fails)
    assert isinstance(outcome, Recurrent) and isinstance(held, RecurrentData)
    return _events(trial, outcome, held, ends, death)


def failures(trial: Trial, outcome: Endpoint, death: np.ndarray) -> np.ndarray | None:
    """(sets, subjects) when an event counts as happening, or the time after which values are failures.

    Where everybody who died had a composite event first, a drawn death is taken to bring one too.
    """
    if trial.plan is None or not np.isfinite((handling := trial.plan.handling[outcome.name]).failed).any():
        return None
    died = np.isfinite(trial.death)
    at_death = (
        death if died.any() and (handling.failed <= trial.death)[died].all() else np.full_like(death, np.inf)
    )
    if isinstance(outcome, VisitOutcome):
        return np.minimum(trial.last_visit_before(outcome, handling.failed), np.nextafter(at_death, 0))
    return np.minimum(
        np.where(handling.failed <= death, np.minimum(handling.failed_by, death), np.inf), at_death
    )


def _values(
    trial: Trial, outcome: VisitOutcome, held: VisitData, ends: np.ndarray, failed: np.ndarray | None
) -> VisitData:
    values, times = held.values, trial.column_times
    if failed is not None and trial.plan:
        failure = trial.plan.handling[outcome.name].failure
        values = np.where((times > failed[..., None]) & outcome.scheduled, failure[:, None], values)
    return VisitData(np.where((times > ends[:, None]) & _past_recording(trial, outcome), np.nan, values))


def _past_recording(trial: Trial, outcome: VisitOutcome) -> np.ndarray:
    """(subjects, 1 + visits) false for a close-out value, which stays though due after the cut-off."""
    ends = trial.plan.handling[outcome.name].ends if trial.plan else np.full(trial.size, np.inf)
    return np.isnan(outcome.values) | (trial.column_times > trial.last_visit_before(outcome, ends)[:, None])


def _events(
    trial: Trial, outcome: Recurrent, held: RecurrentData, ends: np.ndarray, death: np.ndarray
) -> RecurrentData:
    if outcome.periods is not None:  # a period counts only if it was finished, or cut short by death
        last = trial.column_times[np.searchsorted(trial.times, ends, side="right")]
        ends = np.where(death <= ends, death, last)
    end = np.minimum(held.end, ends)
    drawn = RecurrentData.of(trial, outcome, end, held.drawn_set, held.drawn_subject, held.drawn_time)
    return replace(drawn, missed=held.missed)
