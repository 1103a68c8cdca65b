"""The models of the interval loop, each fitted when it is first needed."""

from functools import partial

import numpy as np

from mixedmi.imputation.families import Response
from mixedmi.imputation.history import forward_terms, outcome_order
from mixedmi.imputation.regression import Place, Regression, regress, value_response
from mixedmi.imputation.state import State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.trial import Recurrent, TimeToEvent, Trial, VisitOutcome

BATCH_CELLS = 200_000  # subjects times imputations, up to which every imputation gets its own fit
MIN_FITS = 5
SHARE_FOR_ALL_FITS = 0.2


def distinct_fits(state: State) -> int:
    """How many imputations get their own fit of a model whose rows hold imputed cells.

    In a large trial with few such cells those fits hardly differ, so the other imputations share them in
    turn. Each still draws its own parameters.
    """
    trial, imputations = state.trial, state.imputations
    if trial.size * imputations <= BATCH_CELLS:
        return imputations
    seen_until = np.max([trial.last_seen(outcome) for outcome in trial.outcomes], axis=0)
    followed = trial.column_times[:, None] <= seen_until
    share = 0.0
    for track in state.tracks:
        columns = list(track.columns)
        share = max(
            share, (track.unknown[columns] & followed[columns]).sum() / max(followed[columns].sum(), 1)
        )
    return min(max(int(np.ceil(imputations * share / SHARE_FOR_ALL_FITS)), MIN_FITS), imputations)


class Models:
    """Fits always read `state`, the missing-at-random completion, whatever assumption draws from them."""

    def __init__(self, state: State, sets: int) -> None:
        self.state = state
        self.sets = sets
        self.order = outcome_order(state.trial)
        self._fitted: dict[Place, Regression] = {}

    def __getitem__(self, place: Place) -> Regression:
        if place not in self._fitted:
            self._fitted[place] = self._fit(place)
        return self._fitted[place]

    def _fit(self, place: Place) -> Regression:
        state, trial = self.state, self.state.trial
        settings = trial.spec.imputation
        stabilised = settings.method == "stabilised"
        earlier = []
        if stabilised and isinstance(trial.outcomes[place.track], VisitOutcome):
            earlier = self.order[: self.order.index(place.track)]
        return regress(
            state,
            place,
            self._response(place),
            partial(forward_terms, state, place.track, place.column, earlier),
            stream(trial, Purpose.PARAMETERS, place.track, place.column, place.arm or 0),
            sets=self.sets,
            history=settings.history,
            stabilised=stabilised,
        )

    def _response(self, place: Place) -> Response:
        state, trial = self.state, self.state.trial
        outcome, track = trial.outcomes[place.track], state.tracks[place.track]
        members = trial.matching(dict(place.donors))
        if place.arm is not None:
            members &= trial.arm == place.arm
        if not isinstance(outcome, VisitOutcome):
            return _event_response(trial, outcome, place.column, members)
        known = ~track.unknown[place.column]
        if trial.spec.imputation.gaps == "chained" and place.track in state.filled:
            # These carry what later visits say, and tie the dropouts' parameters to those of the gaps.
            known = known | state.filled[place.track][place.column]
        return value_response(track, place.column, np.flatnonzero(members & known), self.sets)


def _event_response(
    trial: Trial, outcome: TimeToEvent | Recurrent, column: int, members: np.ndarray
) -> Response:
    start, end = trial.interval(column)
    followed = trial.last_seen(outcome)
    rows = np.flatnonzero(members & (followed > start))
    if isinstance(outcome, Recurrent):
        events = outcome.counts(trial.times)[rows, column - 1]
    else:
        events = outcome.event[rows] & (outcome.time[rows] <= end)
    return Response(
        rows, events[None].astype(float), (np.minimum(followed[rows], end) - start) / (end - start)
    )
