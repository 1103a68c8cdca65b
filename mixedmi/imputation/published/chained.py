"""Chained equations over the visit outcomes and covariates, which use later visits as well as earlier ones.

Values after dropout are drawn too, since they serve as predictors here; the interval loop replaces them.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from mixedmi.imputation import history as terms_of
from mixedmi.imputation.history import Term
from mixedmi.imputation.log import Entry
from mixedmi.imputation.regression import Place, Regression, regress, unobserved, value_response
from mixedmi.imputation.state import EVENT_TYPES, State, covariate_track
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.imputation.support import Support, choose_history
from mixedmi.messages import Progress
from mixedmi.trial import Covariate, Recurrent, TimeToEvent, Trial, VisitOutcome

LAST_SWEEPS = 2  # those that every imputation makes on its own, where fits are shared


def chain(
    state: State, wanted: dict[int, np.ndarray], sets: int, progress: Progress
) -> tuple[list[Entry], dict[Place, np.ndarray]]:
    """Fill the `wanted` cells, (columns, subjects) by track; returns the log and the trace of their means.

    Only the first `sets` imputations are fitted on, so only they run until the last sweeps.
    """
    trial, iterations = state.trial, state.trial.spec.imputation.iterations
    chains = _Chains(state if sets == state.imputations else State.of(trial, sets), sets)
    kept = {cell: wanted[cell.track][cell.column] for cell in chains.cells if cell.track in wanted}
    trace = {cell: np.empty((iterations, state.imputations)) for cell in kept if kept[cell].any()}
    for iteration in range(iterations):
        if iteration == max(iterations - LAST_SWEEPS, 0) and sets < state.imputations:
            chains.branch_into(state)
        for step, cell in enumerate(chains.cells):
            progress((iteration + step / len(chains.cells)) / iterations, "Filling gaps by chained equations")
            chains.draw(cell, first_sweep=iteration == 0)
            if cell in trace:
                means = chains.state.tracks[cell.track].values[cell.column, kept[cell]].mean(axis=0)
                trace[cell][iteration] = np.resize(means, state.imputations)
    return _entries(trial, chains.regressions, kept), trace


class _Chains:
    """One chain for each imputation of a state."""

    def __init__(self, state: State, sets: int) -> None:
        self.state, self._summaries = _with_event_summaries(state)
        self.regressions: dict[Place, Regression] = {}
        self._sets, self._rng = sets, stream(state.trial, Purpose.GAPS)
        order = [*range(state.arm_track + 1, len(state.tracks)), *terms_of.outcome_order(state.trial)]
        self._order = [index for index in order if state.tracks[index].type not in EVENT_TYPES]
        self._terms = cache(partial(_terms, self.state, self._summaries))
        self.cells = [
            Place(index, column)
            for column in range(len(state.trial.times) + 1)
            for index in self._order
            if column in state.tracks[index].columns and state.tracks[index].unknown[column].any()
        ]

    def draw(self, cell: Place, first_sweep: bool) -> None:
        state, track, rng = self.state, self.state.tracks[cell.track], self._rng
        # In the first sweep nothing later is filled in yet, so only what comes earlier can predict.
        ready = self._order[: self._order.index(cell.track)] if first_sweep else self._order
        terms = partial(self._terms, cell, tuple(ready), not first_sweep)
        for place, observed, missing in _groups(state, cell):
            if first_sweep and cell.column == 0:
                donors = rng.choice(observed, (len(missing), state.imputations))
                track.values[0, missing] = track.values[0, donors, 0]
                continue
            response = value_response(track, cell.column, observed, self._sets)
            previous = self.regressions.get(place)
            choice = choose_history(
                lambda history: len(terms(history)), Support(len(response.rows), response.events)
            )
            fitted = regress(
                state, place, response, choice, terms(choice.history), sets=self._sets, previous=previous
            ).drawn(state.imputations, rng)
            track.values[cell.column, missing] = fitted.draw_values(state, missing, rng)[0]
            self.regressions[place] = fitted

    def branch_into(self, state: State) -> None:
        """Go on in a state with more imputations, which start from these chains in turn."""
        source = np.arange(state.imputations) % self.state.imputations
        for cell in self.cells:
            rows = state.tracks[cell.track].unknown[cell.column]
            drawn = self.state.tracks[cell.track].values[cell.column, rows]
            state.tracks[cell.track].values[cell.column, rows] = drawn[:, source]
        self.state = _with_event_summaries(state)[0]


def _groups(state: State, cell: Place) -> list[tuple[Place, np.ndarray, np.ndarray]]:
    """The models that a cell needs, each with its observed and its missing subjects."""
    trial, unknown = state.trial, state.tracks[cell.track].unknown[cell.column]
    groups = []
    for arm in np.unique(trial.arm[unknown]).tolist() if trial.spec.imputation.by_arm is True else [None]:
        place, members = replace(cell, arm=arm), _members(trial, arm)
        if not (members & ~unknown).any():
            raise unobserved(state, place)
        groups.append((place, np.flatnonzero(members & ~unknown), np.flatnonzero(members & unknown)))
    return groups


def _members(trial: Trial, arm: int | None) -> np.ndarray:
    return np.ones(trial.size, dtype=bool) if arm is None else trial.arm == arm


def _entries(
    trial: Trial, regressions: dict[Place, Regression], kept: dict[Place, np.ndarray]
) -> list[Entry]:
    entries = []
    for place, regression in regressions.items():
        filled = int((kept.get(replace(place, arm=None), False) & _members(trial, place.arm)).sum())
        entries += [Entry(place, "gaps", regression, filled)] if filled else []
    return entries


def _terms(
    state: State,
    summaries: dict[int, int],
    cell: Place,
    ready: tuple[int, ...],
    look_ahead: bool,
    history: str,
) -> list[Term]:
    index, column = cell.track, cell.column
    is_outcome = index < state.arm_track
    others = terms_of.depends_on(state.trial, index) if is_outcome else list(range(state.arm_track))
    terms = terms_of.fixed_terms(state, index, history, state.trial.spec.imputation.by_arm is not True)
    for source in terms_of.sources(index, others, history):
        if source in summaries:
            terms += terms_of.value_terms(state, summaries[source], (0,))
        elif source < state.arm_track:
            columns = state.tracks[source].columns
            terms += terms_of.past_terms(state, source, column, history)
            if source != index and source in ready and column in columns:
                terms += terms_of.value_terms(state, source, (column,))
            later = tuple(other for other in columns if other > column and look_ahead)
            terms += terms_of.nearest_terms(state, source, later, history)
    return terms


def _with_event_summaries(state: State) -> tuple[State, dict[int, int]]:
    """Add a track for each event outcome, so that gaps keep their association with it; and say where."""
    tracks, positions = list(state.tracks), {}
    for index, outcome in enumerate(state.trial.outcomes):
        if not isinstance(outcome, VisitOutcome):
            summary = Covariate(f"{outcome.name}, observed against expected", _excess(state.trial, outcome))
            positions[index] = len(tracks)
            tracks.append(covariate_track(summary, state.imputations))
    return replace(state, tracks=tuple(tracks)), positions


def _excess(trial: Trial, outcome: TimeToEvent | Recurrent) -> np.ndarray:
    """(subjects,) events against their Nelson-Aalen expectation, which is near zero at any follow-up."""
    followed = trial.last_seen(outcome)
    times = np.sort(outcome.time if isinstance(outcome, Recurrent) else outcome.time[outcome.event])
    at_risk = trial.size - np.searchsorted(np.sort(followed), times)
    expected = np.append(0.0, np.cumsum(1 / at_risk))[np.searchsorted(times, followed, side="right")]
    if isinstance(outcome, Recurrent):
        return np.log1p(np.bincount(outcome.subject, minlength=trial.size)) - np.log1p(expected)
    return outcome.event - expected
