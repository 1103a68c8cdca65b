"""Who is drawn together, and from which model, under a set of assumptions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mixedmi.imputation.assumptions import Departure
from mixedmi.imputation.regression import Place, Regression, unobserved
from mixedmi.imputation.state import State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.messages import InputError


@dataclass(frozen=True, eq=False)
class Block:
    """Subjects who are drawn together, from one stream of random numbers."""

    state: State
    place: Place
    number: int
    rows: np.ndarray

    def stream(self) -> np.random.Generator:
        return stream(self.state.trial, Purpose.VALUES, self.place.track, self.place.column, self.number)


@dataclass(frozen=True, eq=False)
class Route:
    """Those of some subjects who are drawn alike."""

    chosen: np.ndarray  # (rows,) bool
    departure: Departure | None
    as_reference: bool

    @property
    def delta(self) -> float:
        return self.departure.model_delta if self.departure else 0.0

    @property
    def donors(self) -> tuple[tuple[str, tuple[str, ...]], ...]:
        return self.departure.donors if self.departure and not self.as_reference else ()

    @property
    def assumption(self) -> str | None:
        return self.departure.name if self.departure else None


@dataclass(frozen=True, eq=False)
class World:
    """What one run of the interval loop assumes. By default, everything is missing at random."""

    departures: Mapping[int, Sequence[Departure]] = field(default_factory=dict)  # by track
    switch: Mapping[int, np.ndarray] = field(default_factory=dict)
    """By track: (subjects,) the time after which the reference arm's models apply."""
    shift: Callable[[Regression, np.ndarray], np.ndarray] | None = None
    """What jump to reference adds to a reference model's linear predictor, for some subjects."""
    counts: Mapping[int, np.ndarray] = field(default_factory=dict)
    """By track: (subjects,) what jump to reference adds to the events so far."""
    from_baseline: Mapping[int, np.ndarray] = field(default_factory=dict)
    """By track: (subjects,) whose time to event forgets their course in the trial."""

    def routes(
        self, state: State, track: int, column: int, rows: np.ndarray, dropped_out: np.ndarray
    ) -> Iterator[Route]:
        """Assumptions act only on those who have `dropped_out` (rows,)."""
        switched, left = np.zeros(len(rows), dtype=bool), np.ones(len(rows), dtype=bool)
        if track in self.switch:
            switched = dropped_out & (self.switch[track][rows] < state.trial.times[column - 1])
        groups: list[tuple[Departure | None, np.ndarray]] = []
        for each in self.departures.get(track, ()):
            groups.append((each, each.subjects[rows] & dropped_out))
            left = left & ~groups[-1][1]
        for departure, covered in [(None, left), *groups]:
            for as_reference, chosen in ((False, covered & ~switched), (True, covered & switched)):
                if chosen.any():
                    yield Route(chosen, departure, as_reference)


def require_arms(state: State, regression: Regression, rows: np.ndarray) -> None:
    """An arm with nobody in the fit would take another arm's values, and the effect would be invented."""
    trial, place = state.trial, regression.place
    if place.donors and len(np.unique(trial.arm[trial.matching(dict(place.donors))])) == 1:
        return
    for arm in np.flatnonzero(np.bincount(trial.arm[rows])).tolist():
        if arm not in regression.arms:
            raise unobserved(state, replace(place, arm=arm))


def too_many_events(state: State, place: Place, events: float, delta: float) -> InputError:
    remedy = "a smaller delta" if delta > 0 else "fewer imputations"
    return InputError(
        f"The model for {place.describe(state)} would draw about {events:.2g} events over all "
        f"imputations, which is too many to hold. Use {remedy}."
    )
