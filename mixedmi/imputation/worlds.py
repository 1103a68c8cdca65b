"""The runs of the interval loop that a set of assumptions needs.

Under a reference-based assumption about one outcome, all of a subject's outcomes follow the reference arm for
that outcome's sake: one that stayed in its own arm would carry the treatment effect back in. Each outcome is
then taken from its own run. The same holds for retrieved dropouts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixedmi.imputation.arm_effects import ArmEffects
from mixedmi.imputation.assumptions import SHIFTING, Departure
from mixedmi.imputation.blocks import Off, World
from mixedmi.imputation.state import State
from mixedmi.trial import Recurrent, TimeToEvent

Departures = Mapping[int, Sequence[Departure]]


def worlds_for(
    state: State, departures: Departures, effects: ArmEffects, wanted: Sequence[int]
) -> list[tuple[World | None, list[int]]]:
    """Each run, and the wanted outcomes taken from it. None is the missing-at-random run."""
    if state.trial.spec.imputation.method == "published":
        return [(_published(state, departures), list(wanted))]
    changing = {index: [d for d in own if d.changes_models] for index, own in departures.items()}
    acting = {index: [d for d in own if d.acts_in_loop] for index, own in departures.items()}
    runs: dict[object, tuple[World | None, list[int]]] = {}
    for index in wanted:
        if (course := _Course.of(state, index, departures.get(index, ()))) is None:
            runs.setdefault(None, (World(changing) if any(changing.values()) else None, []))[1].append(index)
            continue
        key = *(each.tobytes() for each in vars(course).values()), index if course.forgets.any() else None
        if key not in runs:
            runs[key] = course.world(state, acting, effects, index), []
        runs[key][1].append(index)
    return list(runs.values())


@dataclass(frozen=True, eq=False)
class _Course:
    """When subjects leave their own arm's models, for one outcome's sake.

    Each is (subjects,); infinite is never.
    """

    switch: np.ndarray  # to the reference arm's
    jump: np.ndarray  # they also lose their arm's effect on their history up to then
    keeps: np.ndarray  # whether, with values retrieved, they get the effect at the jump back afterwards
    forgets: np.ndarray  # whether the outcome is then drawn from baseline alone
    off: np.ndarray  # to the models of those seen off treatment
    after_event: np.ndarray  # whether that is from an intercurrent event
    lends: np.ndarray  # when the plan makes them a donor to those models, whatever is assumed of them
    until: np.ndarray

    @classmethod
    def of(cls, state: State, index: int, departures: Sequence[Departure]) -> "_Course | None":
        trial, outcome = state.trial, state.trial.outcomes[index]
        switch, jump, off, lends, until = np.full((5, trial.size), np.inf)
        keeps, forgets, after_event = np.zeros((3, trial.size), dtype=bool)
        for departure in departures:
            start, strategy = departure.start(trial, outcome), departure.strategy
            moved = departure.subjects & (start < trial.times[-1])
            if departure.planned_donors is not None:
                lends = np.where(moved & departure.planned_donors, start, lends)
            if strategy == "retrieved_dropout":
                off[moved] = start[moved]
            else:
                moved &= (trial.arm > 0) & departure.from_reference
                switch[moved] = start[moved]
            if strategy == "washout" or (strategy in SHIFTING and isinstance(outcome, TimeToEvent)):
                forgets |= moved
            elif strategy in SHIFTING:
                jump[moved] = start[moved]
                keeps |= moved & (strategy == "copy_increments" and bool(state.retrieved))
            after_event |= moved & departure.after_event()
            until[moved] = departure.last_time(trial)[moved]
        if not np.isfinite(np.minimum(switch, off)).any():
            return None
        return cls(switch, jump, keeps, forgets, off, after_event, lends, until)

    def _off_treatment(self) -> Off | None:
        served = np.isfinite(self.off)
        donors = (served & self.after_event) | np.isfinite(self.lends)
        return Off(np.minimum(self.off, self.lends), donors, served) if served.any() else None

    def world(self, state: State, departures: Departures, effects: ArmEffects, index: int) -> World:
        outcomes = state.trial.outcomes
        world = World(
            departures,
            dict.fromkeys(range(len(outcomes)), self.switch),
            from_baseline={index: self.forgets},
            off=self._off_treatment(),
            after_event=self.after_event,
            until=self.until,
        )
        if not np.isfinite(self.jump).any():
            return world
        recurrent = [i for i, outcome in enumerate(outcomes) if isinstance(outcome, Recurrent)]
        continuous = [i for i, outcome in enumerate(outcomes) if outcome.type == "continuous"]
        return replace(
            world,
            shift=partial(effects.removed, switch=self.jump),
            counts={i: effects.counts_added(state, i, self.jump) for i in recurrent},
            kept={i: self._kept(state, effects, i) for i in continuous if self.keeps.any()},
        )

    def _kept(self, state: State, effects: ArmEffects, index: int) -> np.ndarray:
        kept = np.zeros((state.trial.size, state.imputations))
        for arm in np.unique(state.trial.arm[self.keeps]).tolist():
            rows = self.keeps & (state.trial.arm == arm)
            kept[rows] = effects.kept(index, self.jump[rows], arm)
        return kept


def _published(state: State, departures: Departures) -> World | None:
    """One run, in which copy reference moves only its own outcome. The others shift it afterwards."""
    acting, switch = {}, {}
    for index, own in departures.items():
        copying = [d for d in own if d.strategy == "copy_reference"]
        acting[index] = [d for d in own if d.changes_models or d in copying]
        if copying:
            switch[index] = np.where(np.any([d.subjects for d in copying], axis=0), 0.0, np.inf)
    return World(acting, switch) if any(acting.values()) else None
