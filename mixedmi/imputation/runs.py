"""One fit of the joint model, and the draws from it under any departures from missing at random."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixedmi.imputation.arm_effects import ArmEffects
from mixedmi.imputation.blocks import Off, World
from mixedmi.imputation.completion import Drawing
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.gaps import Gaps, fill_gaps
from mixedmi.imputation.log import Entry
from mixedmi.imputation.loop import run_loop
from mixedmi.imputation.off_treatment import OffTreatment, have_gaps, with_off_track
from mixedmi.imputation.remembering import remembered
from mixedmi.imputation.retrieved import informed_by_retrieved, with_retrieved
from mixedmi.imputation.shifts import shifted
from mixedmi.imputation.state import State
from mixedmi.imputation.worlds import Departures, worlds_for
from mixedmi.messages import Progress, stage
from mixedmi.trial import Trial, VisitOutcome

ROUNDS = 3  # of fitting the off-treatment models and drawing the visits that their subjects missed


@dataclass(frozen=True, eq=False)
class Pass:
    """One finished pass of the interval loop."""

    state: State
    world: World
    entries: list[Entry]
    taken: list[int]  # the outcomes that are reported from it


class Run:
    """The models are fitted on `state`.

    What `trial` holds beyond that is retrieved: it is kept, and heeded. Missing covariates are taken from the
    `lender`, if there is one.
    """

    def __init__(self, trial: Trial, state: State, progress: Progress, lender: "Run | None" = None) -> None:
        self.state, self.models, self.lender = state, Models(state), lender
        self.gaps: Gaps = fill_gaps(self.models, stage(progress, 0, 0.85))
        if lender:
            state.take_covariates(lender.state)
        entries = run_loop(state, self.models, World(), stage(progress, 0.85 if self.gaps.trace else 0, 1))
        self._entries = entries
        self._at_random = [Drawing.of(state, index, entries) for index in range(state.arm_track)]
        self.start = state if trial is state.trial else with_retrieved(state, trial)
        self._effects = ArmEffects(self.models)
        self._last: tuple[object, dict[int, Drawing]] = None, {}

    def draw(self, departures: Departures, wanted: Sequence[int]) -> dict[int, Drawing]:
        """The wanted outcomes, by position.

        The last runs are kept, since a search over a final delta asks for the same ones many times.
        """
        key = [tuple(wanted), *((i, d.key) for i, own in departures.items() for d in own if d.acts_in_loop)]
        last_key, drawings = self._last
        if key != last_key:
            drawings = {index: self._at_random[index] for index in wanted}
            for each in self.passes(departures, wanted):
                if each.state is not self.state:
                    drawings |= {index: Drawing.of(each.state, index, each.entries) for index in each.taken}
            self._last = key, drawings
        return {index: self._finished(index, drawings[index], departures) for index in wanted}

    def passes(self, departures: Departures, wanted: Sequence[int]) -> Iterator[Pass]:
        """The passes that draw the wanted outcomes. They give the same numbers each time they are made."""
        for world, taken in worlds_for(self.start, departures, self._effects, wanted):
            if world is None and self.start is self.state:
                yield Pass(self.state, World(), self._entries, taken)
            else:
                yield self._live(world or World(), taken)

    def at_random(self, index: int) -> Drawing:
        """An outcome that is needed only to complete the data sets, and is reported from another group."""
        return self._at_random[index]

    def _finished(self, index: int, drawing: Drawing, departures: Departures) -> Drawing:
        if not isinstance(self.state.trial.outcomes[index], VisitOutcome):
            return drawing
        values = shifted(self.start, index, drawing.arrays[0], departures.get(index, ()), self._effects)
        return replace(drawing, arrays=(values,))

    def _live(self, world: World, taken: list[int]) -> Pass:
        if world.off is None:
            state = self.start.restarted()
        else:
            models = self._off_treatment(world.off.since.tobytes(), world.off.donors.tobytes())
            state, world = with_off_track(self.start, world.off.since), replace(world, off_models=models)
        state, entries = self._loop(state, world)
        return Pass(state, world, entries, taken)

    def _loop(self, state: State, world: World) -> tuple[State, list[Entry]]:
        if not state.retrieved:
            return state, run_loop(state, self.models, world)
        return informed_by_retrieved(state, self.models, world)

    @remembered
    def _off_treatment(self, since: bytes, donors: bytes) -> OffTreatment:
        """Fitted with no delta.

        Visits that the donors missed are drawn from the fit, which is then made again.
        """
        times = np.frombuffer(since)
        off = Off(times, np.frombuffer(donors, dtype=bool), np.isfinite(times))
        state = with_off_track(self.start, off.since)
        models = OffTreatment(self.models, state, off)  # which fits each model as the loop comes to it
        for _ in range(ROUNDS * have_gaps(state, off.donors)):
            drawn = self._loop(state, World(off=off, off_models=models, after_event=off.donors))[0]
            models, state = OffTreatment(self.models, drawn, off), with_off_track(self.start, off.since)
        return models
