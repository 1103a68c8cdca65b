"""Retrieved dropouts: the models of those who were followed after an intercurrent event."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mixedmi.imputation.blocks import Off, Source, World
from mixedmi.imputation.families import Response
from mixedmi.imputation.fitting import Models, event_response
from mixedmi.imputation.hazards.dependence import Dependence
from mixedmi.imputation.history import HISTORIES, Term
from mixedmi.imputation.regression import Place, value_response
from mixedmi.imputation.remembering import remembered
from mixedmi.imputation.state import State, Track
from mixedmi.imputation.support import MAX_FULL_TERMS, SUPPORT, Choice, Support
from mixedmi.trial import Recurrent, VisitOutcome

FEWEST_DONORS = 10  # for a model
FEWEST_IN_ARM = 3  # for an arm to have its own level in a model that the arms share


class OffTreatment(Models):
    """Each model is fitted on the donors who were off treatment by then. How long they were is a predictor.

    The history is the richest that the donors support as well as a full one must be supported, because a
    short model is safer than an unstable one where the dropouts are unlike the donors.
    """

    def __init__(self, main: Models, state: State, off: Off) -> None:
        super().__init__(state)
        self._main, self._off, self.sets = main, off, main.sets
        if state.timeline:
            self.at_risk_after = state.timeline.grid.reached(np.where(off.donors, off.since, np.inf))

    @classmethod
    def first(cls, main: Models, start: State, since: np.ndarray, donors: np.ndarray) -> "OffTreatment":
        """Its state is still to be filled in, by the loop that asks for its models."""
        return cls(main, _with_track(start, since), Off(since, donors))

    def again(self, state: State) -> "OffTreatment":
        return OffTreatment(self._main, state, self._off)

    def fresh(self, start: State) -> State:
        return _with_track(start, self._off.since)

    @property
    def world(self) -> World:
        return World(off=self._off, off_models=self, after_event=self._off.donors)

    @property
    def reads_drawn_values(self) -> bool:
        """Whether some donor missed a visit after the event, and was seen again."""
        for index, cells in self.state.retrieved.items():
            drawn = self.state.tracks[index].unknown & ~self.state.filled.get(index, np.zeros_like(cells))
            if (np.logical_or.accumulate(drawn) & cells & self._off.donors).any():
                return True
        return False

    @cached_property
    def dependence(self) -> Dependence:
        return self._main.dependence

    def source(self, track: int, column: int, arm: int) -> Source:
        """The first step that has donors enough: by arm, shared slopes, pooled arms, washout."""
        trial, shared = self.state.trial, Place(track, column, off="shared slopes")
        donors = np.bincount(trial.arm[self._observed(shared).rows], minlength=len(trial.arms))
        if donors[arm] >= FEWEST_DONORS and (
            self.settings.by_arm is not False or donors[arm] == donors.sum()
        ):
            return Source(self[Place(track, column, arm, off="by arm")])
        if donors.sum() >= FEWEST_DONORS and donors[arm] >= FEWEST_IN_ARM:
            return Source(self[shared], step="shared slopes" * (self.settings.by_arm is not False))
        if donors.sum() >= FEWEST_DONORS:
            return Source(self[Place(track, column, off="pooled arms")], step="pooled arms")
        if not arm:
            return Source(step="missing at random")
        if self.is_timed(track):
            return Source(as_reference=True, step="copy reference")
        return Source(self[Place(track, column, 0, from_baseline=True)], as_reference=True, step="washout")

    def choice(self, place: Place, response: Response) -> Choice:
        if not place.off:
            return super().choice(place, response)
        support, asked = Support(len(response.rows), response.events), self.settings.history
        histories = HISTORIES[0 if asked == "auto" else HISTORIES.index(asked) :]
        counts = [
            self._count_terms(place.track, place.column, self._has_arm_term(place), h) for h in histories
        ]
        for history, terms in zip(histories, counts, strict=True):
            if support.carries(terms, *SUPPORT["full"]) and terms <= MAX_FULL_TERMS:
                return Choice(history, True) if terms < counts[0] else Choice(histories[0])
        return Choice("none", True)

    def _terms(self, track: int, column: int, with_arm: bool, history: str) -> list[Term]:
        return super()._terms(track, column, with_arm, history) + self._time_off(column, history)

    def _time_off(self, column: int, history: str) -> list[Term]:
        """At which of the earlier visits a subject was already off treatment, as far as the donors differ."""
        track, names = len(self.state.tracks) - 1, self.state.column_names
        donors = self._off.donors & (self._off.since < self.state.trial.times[column - 1])
        off = self.state.tracks[track].values[:, donors, 0]
        earlier = [c for c in range(1, column) if off[c].sum() not in (off[c - 1].sum(), donors.sum())]
        if history == "full" or len(earlier) == 1 and history != "none":
            return [Term(f"off treatment at {names[c]}", track, (c,)) for c in earlier]
        share = Term("share of earlier visits off treatment", track, tuple(range(1, column)))
        return [share] if earlier and history != "none" else []

    def _has_arm_term(self, place: Place) -> bool:
        return place.off == "shared slopes"

    def _is_stratified(self, place: Place) -> bool:
        return False

    def _filled(self, place: Place) -> None:
        return None

    @remembered
    def _observed(self, place: Place) -> Response:
        trial, track, members = self.state.trial, self.state.tracks[place.track], self._members(place)
        outcome, since = trial.outcomes[place.track], self._off.since
        if place.off:
            members = members & self._off.donors & (since < trial.times[place.column - 1])
        if isinstance(outcome, VisitOutcome):
            return value_response(
                track, place.column, np.flatnonzero(members & ~track.unknown[place.column]), 1
            )
        members = members & (trial.last_seen(outcome) > since)
        if isinstance(outcome, Recurrent):
            outcome = outcome.ending(outcome.end, outcome.time > since[outcome.subject])
        return event_response(trial, outcome, place.column, members, False)


def _with_track(start: State, since: np.ndarray) -> State:
    """A fresh state, whose last track says who is off treatment at each visit."""
    state = start.restarted()
    off = (since < state.trial.column_times[:, None]).astype(float)
    values = np.broadcast_to(off[..., None], (*off.shape, state.imputations))
    track = Track(
        "off treatment", "binary", values, np.zeros(off.shape, dtype=bool), tuple(range(1, len(off)))
    )
    return replace(state, tracks=(*state.tracks, track))
