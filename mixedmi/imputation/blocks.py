"""Who is drawn together, and from which model, under a set of assumptions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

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


@dataclass(frozen=True)
class Source:
    """What some subjects are drawn from."""

    model: Regression | None = None  # None is the usual one of their arm, or of the reference arm
    as_reference: bool = False
    step: str = ""  # what stands in for retrieved dropouts who are too few


@dataclass(frozen=True, eq=False)
class Off:
    """Who is off treatment, for the models of retrieved dropouts. Each is (subjects,)."""

    since: np.ndarray  # infinite for those who never are
    donors: np.ndarray  # those who had an intercurrent event, and whom the models are fitted on
    served: np.ndarray  # those who are drawn from the models


class OffModels(Protocol):
    def source(self, track: int, column: int, arm: int) -> Source: ...


@dataclass(frozen=True, eq=False)
class Route:
    """Those of some subjects who are drawn alike."""

    chosen: np.ndarray  # (rows,) bool
    departure: Departure | None
    source: Source = Source()

    @property
    def as_reference(self) -> bool:
        return self.source.as_reference

    @property
    def delta(self) -> float:
        return self.departure.model_delta if self.departure else 0.0

    @property
    def donors(self) -> tuple[tuple[str, tuple[str, ...]], ...]:
        return (
            self.departure.donors
            if self.departure and not self.as_reference and not self.source.model
            else ()
        )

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
    """By track: (subjects,) whose outcome forgets their course in the trial, once they switch."""
    kept: Mapping[int, np.ndarray] = field(default_factory=dict)
    """By track: (subjects, imputations) the effect that copy increments keeps."""
    off: Off | None = None
    off_models: OffModels | None = None
    after_event: np.ndarray | None = None
    """(subjects,) who changes course at an intercurrent event, so that their missed visits do too."""
    until: np.ndarray | None = None
    """(subjects,) the time after which they are back in their own arm's models."""

    def routes(
        self, state: State, track: int, column: int, rows: np.ndarray, dropped_out: np.ndarray
    ) -> Iterator[Route]:
        """Assumptions act only on those who have `dropped_out` (rows,), or have had an intercurrent event."""
        sources, left = (
            list(self._sources(state, track, column, rows, dropped_out)),
            np.ones(len(rows), dtype=bool),
        )
        groups: list[tuple[Departure | None, np.ndarray]] = []
        for each in self.departures.get(track, ()):
            groups.append((each, each.subjects[rows] & dropped_out))
            gaps = each.after_event()[rows] & ~dropped_out & ~sources[0][1]  # which no delta moves
            groups += [(replace(each, model_delta=0.0, odds_delta=0.0), gaps)] if gaps.any() else []
            left = left & ~(each.subjects[rows] & dropped_out) & ~gaps
        for departure, covered in [(None, left), *groups]:
            yield from (
                Route(covered & who, departure, source) for source, who in sources if (covered & who).any()
            )

    def _sources(
        self, state: State, track: int, column: int, rows: np.ndarray, dropped_out: np.ndarray
    ) -> Iterator[tuple[Source, np.ndarray]]:
        time, arms = state.trial.times[column - 1], state.trial.arm[rows]
        acts = dropped_out | (self.after_event is not None and self.after_event[rows])
        acts &= self.until is None or time <= self.until[rows]
        switched = acts & (track in self.switch and self.switch[track][rows] < time)
        off = acts & (self.off is not None and self.off.served[rows] & (self.off.since[rows] < time))
        yield Source(), ~switched & ~off
        yield Source(as_reference=True), switched
        served: dict[Source, list[int]] = {}
        for arm in np.unique(arms[off]).tolist():
            assert self.off_models
            served.setdefault(self.off_models.source(track, column, arm), []).append(arm)
        yield from ((source, off & np.isin(arms, own)) for source, own in served.items())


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
