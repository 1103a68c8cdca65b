"""The models of the interval loop, each fitted when it is first needed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mixedmi.imputation.families import Response
from mixedmi.imputation.hazards.dependence import Dependence
from mixedmi.imputation.hazards.hazard import FittedHazard, fit_hazard
from mixedmi.imputation.hazards.marginal import fit_from_baseline
from mixedmi.imputation.hazards.timed_predictors import timed_terms
from mixedmi.imputation.history import (
    Term,
    baseline_terms,
    covariates,
    fixed_terms,
    forward_terms,
    outcome_order,
    past_terms,
    value_terms,
)
from mixedmi.imputation.interactions import ROWS_A_TERM
from mixedmi.imputation.regression import Fitted, Place, Regression, regress, unobserved, value_response
from mixedmi.imputation.remembering import remembered
from mixedmi.imputation.state import EVENT_TYPES, State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.imputation.support import Choice, Support, choose_for_arms, choose_history
from mixedmi.imputation.timeline.processes import Record
from mixedmi.imputation.timeline.segments import Segments, cut_up
from mixedmi.trial import Recurrent, TimeToEvent, Trial, VisitOutcome

Donors = tuple[tuple[str, tuple[str, ...]], ...]


class Models:
    """Fits read `state`, the missing-at-random completion, whatever assumption draws from them."""

    def __init__(self, state: State) -> None:
        self.state, self.settings = state, state.trial.spec.imputation
        self.stabilised = self.settings.method == "stabilised"
        self.order = outcome_order(state.trial)
        self.sets = 1  # the imputations that get their own fit of a model whose rows hold imputed cells
        self.regressions: dict[Place, Regression] = {}
        self.at_risk_after: np.ndarray | None = None  # (subjects,) the position from which events are fitted
        self._segments: tuple[object, Segments] | None = None

    def __getitem__(self, place: Place) -> Regression:
        if place not in self.regressions:
            fitted = self.fit(self.state, place, self._filled(place))
            self.regressions[place] = fitted.drawn(self.state.imputations, self.stream(place))
        return self.regressions[place]

    def stream(self, place: Place) -> np.random.Generator:
        apart = place.off or (place.from_baseline and not self.is_timed(place.track))
        kind = [len(place.off)] if apart else []  # a stream of its own, as it is fitted on other data
        return stream(self.state.trial, Purpose.PARAMETERS, place.track, place.column, place.arm or 0, *kind)

    def by_arm(self, track: int, column: int, donors: Donors = ()) -> bool:
        if self.settings.by_arm != "auto":
            return bool(self.settings.by_arm)
        return self._for_arms(track, column, donors) is not None

    def is_timed(self, track: int) -> bool:
        return self.state.timeline is not None and track in self.state.timeline.processes

    @cached_property
    def dependence(self) -> Dependence:
        return Dependence(self.state)

    def fit(
        self, state: State, place: Place, also: np.ndarray | None = None, previous: Fitted | None = None
    ) -> Fitted:
        """Fit on the observed subjects, and `also` (subjects,) on those whose value `state` has filled in."""
        response = observed = self._observed(place)
        if not len(observed.rows):
            raise unobserved(state, place)
        if place.from_baseline and self.is_timed(place.track):
            return fit_from_baseline(state, place, observed, self.dependence)
        if place.from_baseline:
            return self._fit_washout(state, place, observed)
        if also is not None:
            rows = np.union1d(observed.rows, np.flatnonzero(also & self._members(place)))
            response = value_response(state.tracks[place.track], place.column, rows, self.sets)
            if self.stabilised:
                response = replace(response, lenders=np.isin(response.rows, observed.rows))
        choice = self.choice(place, observed if self.stabilised else response)
        terms = self.terms(place.track, place.column, self._has_arm_term(place), choice.history)
        terms = terms + self._interactions(place, choice.history, len(observed.rows), len(terms))
        if self.is_timed(place.track):
            return self._fit_hazard(state, place, observed, choice, terms)
        return regress(
            state,
            place,
            response,
            choice,
            terms,
            sets=self.sets,
            stabilised=self.stabilised,
            previous=previous,
        )

    def choice(self, place: Place, response: Response) -> Choice:
        track, column = place.track, place.column
        if place.arm is not None and (for_arms := self._for_arms(track, column, place.donors)):
            return for_arms
        return choose_history(
            lambda history: self._count_terms(track, column, self._has_arm_term(place), history),
            Support(len(response.rows), response.events),
            self.settings.history if column else "auto",
        )

    @remembered
    def _for_arms(self, track: int, column: int, donors: Donors) -> Choice | None:
        """The history with which "auto" fits a model by arm; None where the arms share one."""
        arms = range(len(self.state.trial.arms))
        if self.settings.by_arm != "auto" or not self.stabilised or len(arms) == 1 or not column:
            return None
        responses = [self._observed(Place(track, column, arm, donors)) for arm in arms]
        if not all(len(response.rows) for response in responses):
            return None
        if len({tuple(r.categories) for r in responses if r.categories is not None}) > 1:
            return None  # an arm could never be given a category that only the others have shown
        supports = [Support(len(response.rows), response.events) for response in responses]
        return choose_for_arms(
            lambda history: self._count_terms(track, column, False, history), supports, self.settings.history
        )

    def _interactions(self, place: Place, history: str, rows: int, others: int) -> list[Term]:
        """For a model that the arms share. They never cost it history: without room, they are left out."""
        terms = [
            term for track in self.state.interaction_tracks for term in value_terms(self.state, track, (0,))
        ]
        shared = self._has_arm_term(place) or self._is_stratified(place)
        wanted = shared and place.column and covariates(self.state, history)
        return terms if wanted and Support(rows, None).carries(others + len(terms), ROWS_A_TERM, 0) else []

    def _is_stratified(self, place: Place) -> bool:
        """Whether the arms share an event model's slopes, but each has its own baseline."""
        shared = place.arm is None and not place.donors
        return shared and self.settings.by_arm == "auto" and self.is_timed(place.track)

    def _has_arm_term(self, place: Place) -> bool:
        return place.arm is None and not self._is_stratified(place)

    @remembered
    def terms(self, track: int, column: int, with_arm: bool, history: str) -> list[Term]:
        return self._terms(self.state, track, column, with_arm, history)

    def _terms(self, state: State, track: int, column: int, with_arm: bool, history: str) -> list[Term]:
        if not column:
            return fixed_terms(state, track, "none", with_arm) + baseline_terms(state, track, history)
        earlier = []
        if self.stabilised and isinstance(state.trial.outcomes[track], VisitOutcome):
            earlier = self.order[: self.order.index(track)]
        fixed = fixed_terms(state, track, history, with_arm)
        return fixed + forward_terms(state, track, column, earlier, history)

    def _count_terms(self, track: int, column: int, with_arm: bool, history: str) -> int:
        timed = timed_terms(self.dependence, track, history) if self.is_timed(track) else ()
        return len(self.terms(track, column, with_arm, history)) + len(timed)

    def _members(self, place: Place) -> np.ndarray:
        members = self.state.trial.matching(dict(place.donors))
        return members if place.arm is None else members & (self.state.trial.arm == place.arm)

    @remembered
    def _observed(self, place: Place) -> Response:
        trial, track, members = self.state.trial, self.state.tracks[place.track], self._members(place)
        if track.type not in EVENT_TYPES:
            return value_response(
                track, place.column, np.flatnonzero(members & ~track.unknown[place.column]), 1
            )
        outcome = trial.outcomes[place.track]
        assert not isinstance(outcome, VisitOutcome)
        return event_response(trial, outcome, place.column, members, self.stabilised)

    def _filled(self, place: Place) -> np.ndarray | None:
        """Filled gaps carry what later visits say, and tie the dropouts' parameters to those of the gaps."""
        filled = self.state.filled.get(place.track)
        return filled[place.column] if filled is not None and self.settings.gaps == "chained" else None

    def _fit_washout(self, state: State, place: Place, response: Response) -> Fitted:
        """On the outcome's own baseline and the covariates, with no later value."""

        def terms(history: str) -> list[Term]:
            baseline = past_terms(state, place.track, 1, "last") if history != "none" else []
            return fixed_terms(state, place.track, history, False) + baseline

        choice = choose_history(
            lambda history: len(terms(history)), Support(len(response.rows), response.events)
        )
        return regress(state, place, response, choice, terms(choice.history), sets=self.sets)

    def _fit_hazard(
        self, state: State, place: Place, response: Response, choice: Choice, terms: Sequence[Term]
    ) -> FittedHazard:
        stratified = self._is_stratified(place)
        return fit_hazard(
            state, place, response, choice, terms, self.dependence, self._cut_up(state), stratified
        )

    def _cut_up(self, state: State) -> Segments:
        """Everybody's follow-up, with the first imputation's events where one outcome stopped early."""
        timeline, drawn = state.timeline, {}
        assert timeline
        if (timeline.first_unknown < timeline.followed).any():
            for track in timeline.sources:
                own = [(events, events.imputation == 0) for events in state.drawn.get(track, ())]
                drawn[track] = Record.of(*((e.subject[at], e.position[at], e.size[at]) for e, at in own))
        version = [np.stack(record.parts).tobytes() for record in drawn.values()]
        if self._segments is None or self._segments[0] != version:
            subjects = np.arange(state.trial.size)
            self._segments = (
                version,
                cut_up(timeline, self.dependence.timed, subjects, drawn, self.at_risk_after),
            )
        return self._segments[1]


def event_response(
    trial: Trial, outcome: TimeToEvent | Recurrent, column: int, members: np.ndarray, from_time_zero: bool
) -> Response:
    """With `from_time_zero`, the subjects whose follow-up ends at time 0 count among the first interval's."""
    start, end = trial.interval(column)
    followed = trial.last_seen(outcome)
    inside = members & (followed > start)
    rows = np.flatnonzero(members if from_time_zero and column == 1 and inside.any() else inside)
    if isinstance(outcome, Recurrent):
        events = outcome.counts(trial.times)[rows, column - 1]
    else:
        events = outcome.event[rows] & (outcome.time[rows] <= end)
    paused = outcome.pauses.length(trial.size, start, end)[rows] if outcome.pauses else 0
    exposure = np.maximum(np.minimum(followed[rows], end) - start - paused, 0) / (end - start)
    return Response(rows, events[None].astype(float), exposure)
