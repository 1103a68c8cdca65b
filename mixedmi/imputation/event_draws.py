"""The interval loop's step for events: find each subject's rates, walk, and write down what happened."""

from collections.abc import Iterator

import numpy as np

from mixedmi.imputation.blocks import Route, World, require_arms, too_many_events
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.hazards.hazard import Hazard
from mixedmi.imputation.log import Entry
from mixedmi.imputation.regression import Place
from mixedmi.imputation.state import Events, State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.imputation.timeline.processes import NEVER
from mixedmi.imputation.timeline.walk import Baselines, Rates, TooManyEvents, Walk, random_keys

Group = tuple[np.ndarray, Hazard, Route]
"""Some of the walk's subjects by position, and how they are drawn."""


class EventDraws:
    """A drawn death ends nothing here. What follows it is cut off once every outcome has been drawn."""

    def __init__(self, state: State, models: Models, world: World) -> None:
        assert state.timeline
        self.state, self.models, self.world, self.timeline = state, models, world, state.timeline
        known = [process.known for process in self.timeline.processes.values()]
        self.rows = np.flatnonzero(np.min(known, axis=0) < NEVER)
        self._walk = self._start() if len(self.rows) else None

    def _start(self) -> Walk:
        state, keys = self.state, {}
        for track in self.timeline.processes:
            own = random_keys(
                stream(state.trial, Purpose.EVENT_KEYS, track), (len(self.rows), state.imputations)
            )
            if track in state.keys:
                subjects, informed = state.keys[track]
                own[np.searchsorted(self.rows, subjects)] = informed
            keys[track] = own.ravel()
        walk = Walk(
            self.timeline, self.models.dependence.timed, np.repeat(self.rows, state.imputations), keys
        )
        for track, added in self.world.counts.items():
            walk.courses[track].count += added[walk.subjects]
        return walk

    def draw(self, column: int) -> list[Entry]:
        state, walk = self.state, self._walk
        groups = {track: list(self.groups(track, column)) for track in self.timeline.processes}
        rates = {track: self._rates(own) for track, own in groups.items() if own}
        capped = {}
        if walk and rates:
            before = {track: len(walk.courses[track].drawn) for track in rates}
            try:
                until = self.timeline.grid.reached(np.minimum(state.trial.death, state.wanted_until))
                capped = walk.advance(column, rates, until[walk.subjects])
            except TooManyEvents as error:
                delta = max(route.delta for _, _, route in groups[error.track])
                raise too_many_events(state, Place(error.track, column), error.events, delta) from None
            for track, first in before.items():
                if drawn := walk.courses[track].drawn[first:]:
                    self._write(track, column, *map(np.concatenate, zip(*drawn, strict=True)))
        return [entry for track, own in groups.items() for entry in self._entries(track, column, own, capped)]

    def groups(self, track: int, column: int) -> Iterator[Group]:
        """Those of `rows` who are drawn for this outcome and interval, by model."""
        state, trial = self.state, self.state.trial
        due = state.tracks[track].unknown[column] & (
            np.minimum(trial.death, state.wanted_until) > trial.interval(column)[0]
        )
        among = np.flatnonzero(due[self.rows])
        rows = self.rows[among]
        anew = self.world.from_baseline.get(track, np.zeros(trial.size, dtype=bool))[rows]
        for route in self.world.routes(state, track, column, rows, np.ones(len(rows), dtype=bool)):
            by_arm = self.models.by_arm(track, column, route.donors)
            arms = np.where(anew, -1, 0) if route.as_reference else trial.arm[rows]
            for arm in np.unique(arms[route.chosen]).tolist():
                place = Place(track, column, arm if by_arm else None, route.donors)
                place = Place(track, column, 0, from_baseline=True) if arm < 0 else place
                hazard = route.source.model or self.models[place]
                assert isinstance(hazard, Hazard)
                chosen = route.chosen & (arms == arm)
                if route.donors:
                    require_arms(state, hazard, rows[chosen])
                yield among[chosen], hazard, route

    def _rates(self, groups: list[Group]) -> Rates:
        state, imputations = self.state, np.arange(self.state.imputations)
        version = np.full((len(self.rows), len(imputations)), -1)
        linear, delta = np.zeros((2, *version.shape))
        baselines = []
        for number, (among, hazard, route) in enumerate(groups):
            rows = self.rows[among]
            baselines.append(
                hazard.baselines(0 if route.as_reference else state.trial.arm[rows[0]], imputations)
            )
            version[among], delta[among] = number * len(imputations) + imputations, route.delta
            linear[among] = hazard.linear(state.in_reference_arm() if route.as_reference else state, rows)[0]
            if route.as_reference and self.world.shift:
                linear[among] += self.world.shift(hazard, rows)[0]
        return Rates(
            Baselines.joined(baselines),
            version.ravel(),
            linear.ravel(),
            delta.ravel() if delta.any() else None,
        )

    def _write(
        self, track: int, column: int, units: np.ndarray, position: np.ndarray, size: np.ndarray
    ) -> None:
        state, m = self.state, self.state.imputations
        subject, imputation = self.rows[units // m], units % m
        state.drawn.setdefault(track, []).append(Events(subject, imputation, position, size))
        if track in state.event_times:
            state.event_times[track][subject, imputation] = time = self.timeline.grid.times[position]
            state.tracks[track].values[column:, subject, imputation] = True
            if self.timeline.processes[track].terminal:
                state.death[subject, imputation] = np.minimum(state.death[subject, imputation], time)
        else:
            added = np.bincount(units, size, len(self.rows) * m).astype(np.int32)
            state.tracks[track].values[column:, self.rows] += added.reshape(-1, m)

    def _entries(
        self, track: int, column: int, groups: list[Group], capped: dict[int, np.ndarray]
    ) -> list[Entry]:
        """One for each model and assumption, though the arms may have been drawn apart."""
        state = self.state
        drawn: dict[tuple[Hazard, str | None, str], np.ndarray] = {}
        for among, hazard, route in groups:
            key = hazard, route.assumption, route.source.step
            drawn[key] = np.append(drawn.get(key, among[:0]), among)
        informed = np.zeros(state.trial.size, dtype=bool)
        informed[state.keys[track][0] if track in state.keys else []] = True
        entries = []
        for (hazard, assumption, step), among in drawn.items():
            held = int(capped[track].reshape(len(self.rows), -1)[among].sum())
            counts = len(among), held, int(informed[self.rows[among]].sum())
            entries.append(Entry(hazard.place, "dropout", hazard, *counts, assumption, step))
        return entries or [Entry(Place(track, column), "dropout")]
