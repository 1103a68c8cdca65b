"""The runs of the interval loop that a set of assumptions needs.

Under a reference-based assumption about one outcome, all of a subject's outcomes follow the reference arm for
that outcome's sake: one that stayed in its own arm would carry the treatment effect back in. Each outcome is
then taken from its own run.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from mixedmi.imputation.arm_effects import ArmEffects
from mixedmi.imputation.assumptions import SHIFTING, Departure
from mixedmi.imputation.blocks import World
from mixedmi.imputation.state import State
from mixedmi.trial import Recurrent, TimeToEvent, VisitOutcome

Departures = Mapping[int, Sequence[Departure]]


def worlds_for(
    state: State, departures: Departures, effects: ArmEffects
) -> list[tuple[World | None, list[int]]]:
    """Each run, and the outcomes taken from it. None is the missing-at-random run, which is already there."""
    trial = state.trial
    if trial.spec.imputation.method == "published":
        return [(_published(state, departures), list(range(len(trial.outcomes))))]
    changing = {index: [d for d in own if d.changes_models] for index, own in departures.items()}
    acting = {
        index: [d for d in own if d.changes_models or d.from_reference] for index, own in departures.items()
    }
    runs: dict[object, tuple[World | None, list[int]]] = {}
    for index, outcome in enumerate(trial.outcomes):
        left = trial.last_seen(outcome) if isinstance(outcome, VisitOutcome) else trial.known_until(outcome)
        switch, jump = np.full(trial.size, np.inf), np.full(trial.size, np.inf)
        for departure in departures.get(index, ()):
            moved = departure.subjects & (trial.arm > 0) & (left < trial.times[-1]) & departure.from_reference
            switch[moved] = left[moved]
            jump[moved] = left[moved] if departure.assumption.strategy in SHIFTING else np.inf
        if not np.isfinite(switch).any():
            runs.setdefault(None, (World(changing) if any(changing.values()) else None, []))[1].append(index)
            continue
        forgets = isinstance(outcome, TimeToEvent) and np.isfinite(jump).any()
        key = switch.tobytes(), jump.tobytes(), index if forgets else None
        if key not in runs:
            every = dict.fromkeys(range(len(trial.outcomes)), switch)
            if forgets:
                runs[key] = World(acting, every, from_baseline={index: np.isfinite(jump)}), []
            else:
                runs[key] = _jumping(state, acting, every, jump, effects), []
        runs[key][1].append(index)
    return list(runs.values())


def _jumping(
    state: State,
    departures: Departures,
    switch: Mapping[int, np.ndarray],
    jump: np.ndarray,
    effects: ArmEffects,
) -> World:
    """Those with a finite time in `jump` also lose their arm's effect on their history up to it."""
    if not np.isfinite(jump).any():
        return World(departures, switch)
    recurrent = [i for i, outcome in enumerate(state.trial.outcomes) if isinstance(outcome, Recurrent)]
    counts = {index: effects.counts_added(index, jump) for index in recurrent}
    return World(departures, switch, partial(effects.removed, switch=jump), counts)


def _published(state: State, departures: Departures) -> World | None:
    """One run, in which copy reference moves only its own outcome. The others shift it afterwards."""
    acting, switch = {}, {}
    for index, own in departures.items():
        copying = [d for d in own if d.assumption.strategy == "copy_reference"]
        acting[index] = [d for d in own if d.changes_models or d in copying]
        if copying:
            switch[index] = np.where(np.any([d.subjects for d in copying], axis=0), 0.0, np.inf)
    return World(acting, switch) if any(acting.values()) else None
