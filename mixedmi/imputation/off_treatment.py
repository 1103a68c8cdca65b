"""Retrieved dropouts: the models of those who were followed after an intercurrent event."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mixedmi.imputation.blocks import Off, Source
from mixedmi.imputation.families import Response
from mixedmi.imputation.fitting import Models, event_response
from mixedmi.imputation.hazards.dependence import Dependence
from mixedmi.imputation.history import HISTORIES, Term
from mixedmi.imputation.regression import Place, value_response
from mixedmi.imputation.remembering import remembered
from mixedmi.imputation.state import State, Track
from mixedmi.imputation.support import MAX_FULL_TERMS, SUPPORT, Choice, Support
from mixedmi.trial import Recurrent, TimeToEvent, VisitOutcome

FEWEST_DONORS = 10  # for a model
FEWEST_IN_ARM = 3  # for an arm to have its own level in a model that the arms share
SHARE_SEEN, ENOUGH_SEEN = 0.75, 30  # of the donors: either makes a visit a predictor


class OffTreatment(Models):
    """Each model is fitted on the donors who were off treatment by then.

    How long they were is a predictor.
    """

    def __init__(self, main: Models, state: State, off: Off) -> None:
        super().__init__(state)
        self._main, self._off, self.sets = main, off, main.sets
        if state.timeline:
            self.at_risk_after = state.timeline.grid.reached(np.where(off.donors, off.since, np.inf))

    @cached_property
    def dependence(self) -> Dependence:
        return self._main.dependence

    def source(self, track: int, column: int, arm: int) -> Source:
        """The first step that has donors enough: by arm, shared slopes, pooled arms, washout."""
        trial, shared = self.state.trial, Place(track, column, off="shared slopes")
        response = self._observed(shared)
        donors = np.bincount(trial.arm[response.rows], response.exposure, len(trial.arms))
        own, by_arm = Place(track, column, arm, off="by arm"), self.settings.by_arm
        if donors[arm] >= FEWEST_DONORS and (
            by_arm is True or donors[arm] == donors.sum() or (by_arm == "auto" and self._supports(own, "own"))
        ):
            return Source(self[own])
        if donors.sum() >= FEWEST_DONORS and donors[arm] >= FEWEST_IN_ARM:
            return Source(self[shared], step="shared slopes" if by_arm is not False else "")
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
        richest = "full" if self.settings.history == "auto" else self.settings.history
        history = next((h for h in HISTORIES[HISTORIES.index(richest) :] if self._supports(place, h)), "none")
        return (
            Choice(history, True)
            if self._size(place, history) < self._size(place, richest)
            else Choice(richest)
        )

    def _size(self, place: Place, history: str) -> int:
        return self._count_terms(place.track, place.column, self._has_arm_term(place), history)

    def _supports(self, place: Place, history: str) -> bool:
        """The outcome's own last value is kept as long as in any model.

        More needs what a full history does. So does a count of earlier events: a slope that few events
        estimate would let each drawn event bring on many more.
        """
        response, terms = self._observed(place), self._size(place, history)
        modest = history == "none" or (history == "minimal" and not self.is_timed(place.track))
        support = Support(int(donor_count(response)), response.events)
        return support.carries(terms, *SUPPORT[history if modest else "full"]) and terms <= MAX_FULL_TERMS

    def _terms(self, state: State, track: int, column: int, with_arm: bool, history: str) -> list[Term]:
        """Donors often come back only at the end. The visits that they skipped are passed over."""
        shown = self._shown(track, column)
        tracks = [
            replace(t, columns=tuple(c for c in t.columns if shown[i, c])) for i, t in enumerate(state.tracks)
        ]
        terms = super()._terms(replace(state, tracks=tuple(tracks)), track, column, with_arm, history)
        return [term for term in terms if shown[term.track, list(term.columns)].all()] + self._time_off(
            column, history
        )

    @remembered
    def _shown(self, track: int, column: int) -> np.ndarray:
        """(tracks, columns) what enough of a model's donors were seen at, in all and in each large arm."""
        state, rows = self.state, self._observed(Place(track, column, off="shared slopes")).rows
        groups = [rows[state.trial.arm[rows] == arm] for arm in range(len(state.trial.arms))]
        shown = np.ones((len(state.tracks), len(state.column_names)), dtype=bool)
        for group in [rows, *(each for each in groups if len(each) >= FEWEST_DONORS)]:
            for index, own in enumerate(state.tracks[: state.arm_track]):
                shown[index, 1:] &= (~own.unknown[1:, group]).sum(axis=1) >= min(
                    len(group) * SHARE_SEEN, ENOUGH_SEEN
                )
        return shown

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
        response = event_response(trial, outcome, place.column, members, False)
        return replace(response, exposure=self._share_followed(outcome, place.column, response.rows))

    def _share_followed(self, outcome: TimeToEvent | Recurrent, column: int, rows: np.ndarray) -> np.ndarray:
        """(rows,) how much of their time off treatment in the interval these subjects were followed for."""
        trial = self.state.trial
        start, end = trial.interval(column)
        start = np.maximum(start, self._off.since[rows])
        known = np.minimum(trial.known_until(outcome)[rows], end)
        return np.divide(known - start, end - start, out=np.ones(len(rows)), where=start < end)


def donor_count(response: Response) -> float:
    """For an event, a donor who was followed for only part of an interval counts in part."""
    return len(response.rows) if response.exposure is None else float(response.exposure.sum())


def have_gaps(state: State, donors: np.ndarray) -> bool:
    """Whether the loop draws anything of a donor's before their last data, which then enters the fits."""
    trial = state.trial
    last = trial.last_contact()
    for index, outcome in enumerate(trial.outcomes):
        if isinstance(outcome, VisitOutcome):
            drawn = state.tracks[index].unknown & ~state.filled.get(index, np.False_)
            early = (drawn & (trial.column_times[:, None] <= last)).any(axis=0)
        else:
            early = trial.known_until(outcome) < last
        if (early & donors).any():
            return True
    return False


def with_off_track(start: State, since: np.ndarray) -> State:
    """A fresh state, whose last track says who is off treatment at each visit."""
    state = start.restarted()
    off = (since < state.trial.column_times[:, None]).astype(float)
    values = np.broadcast_to(off[..., None], (*off.shape, state.imputations))
    track = Track(
        "off treatment", "binary", values, np.zeros(off.shape, dtype=bool), tuple(range(1, len(off)))
    )
    return replace(state, tracks=(*state.tracks, track))
