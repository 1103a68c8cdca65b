"""Impute a trial, and draw it again under other assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from mixedmi.imputation import log
from mixedmi.imputation.arm_effects import ArmEffects
from mixedmi.imputation.assumptions import resolve
from mixedmi.imputation.blocks import World
from mixedmi.imputation.cautions import Caution, caution_notes, find_cautions, idle_delta_notes
from mixedmi.imputation.completion import Drawing, complete
from mixedmi.imputation.derived import Derivation, find_derivation
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.gaps import Gaps, fill_gaps
from mixedmi.imputation.log_notes import log_notes
from mixedmi.imputation.loop import run_loop
from mixedmi.imputation.ranges import range_notes
from mixedmi.imputation.scales import choose_scale, scale_notes
from mixedmi.imputation.state import State
from mixedmi.imputation.timeline.processes import Timeline
from mixedmi.imputation.worlds import Departures, worlds_for
from mixedmi.messages import Note, Progress, no_progress, stage
from mixedmi.parallel import one_thread
from mixedmi.spec import Spec
from mixedmi.spec.settings import Assumption
from mixedmi.trial import Trial, VisitOutcome, titles
from mixedmi.trial.datasets import DataSets
from mixedmi.trial.limits import check_memory


class _AtRandom:
    """The missing-at-random run of the outcomes that are drawn, from which every assumption starts."""

    def __init__(self, derivation: Derivation, progress: Progress) -> None:
        self.derivation, self.state = derivation, _unfilled(derivation.parts)
        self.models = Models(self.state)
        self.gaps: Gaps = fill_gaps(self.models, stage(progress, 0, 0.85))
        entries = run_loop(
            self.state, self.models, World(), stage(progress, 0.85 if self.gaps.trace else 0, 1)
        )
        self._drawings = [Drawing.of(self.state, index, entries) for index in range(self.state.arm_track)]
        self._effects = ArmEffects(self.models)
        self._last: tuple[object, list[Drawing]] = None, []

    def under(self, assumptions: Sequence[Assumption]) -> "Imputed":
        trial = self.derivation.trial
        departures = self.derivation.passed_on(resolve(trial, assumptions))
        drawings = self._draw(departures)
        data = self.derivation.derived(complete(self.state, drawings, departures, self._effects))
        if tuple(assumptions) != trial.spec.imputation.assumptions:
            settings = trial.spec.imputation.model_copy(update={"assumptions": tuple(assumptions)})
            data = replace(
                data, trial=replace(trial, spec=trial.spec.model_copy(update={"imputation": settings}))
            )
        entries = [entry for drawing in drawings for entry in drawing.entries]
        entries.sort(key=lambda entry: (entry.place.column, self.models.order.index(entry.place.track)))
        return Imputed(data, self, self.gaps.entries + entries)

    def _draw(self, departures: Departures) -> list[Drawing]:
        """The last runs are kept, since a search over a final delta asks for the same ones many times."""
        key = [
            (
                index,
                d.subjects.tobytes(),
                d.assumption.strategy,
                d.donors,
                d.model_delta,
                d.odds_delta,
                d.units is None,
            )
            for index, own in departures.items()
            for d in own
            if d.changes_models or d.from_reference
        ]
        last_key, drawings = self._last
        if key != last_key:
            drawings = list(self._drawings)
            for world, taken in worlds_for(self.state, departures, self._effects):
                if world is not None:
                    state = self.state.restarted()
                    entries = run_loop(state, self.models, world)
                    for index in taken:
                        drawings[index] = Drawing.of(state, index, entries)
            self._last = key, drawings
        return drawings


def _unfilled(trial: Trial) -> State:
    if trial.spec.imputation.method == "published":
        return State.of(trial)
    scales = {i: choose_scale(trial, o) for i, o in enumerate(trial.outcomes) if isinstance(o, VisitOutcome)}
    return State.of(
        trial, scales=scales, timeline=Timeline.of(trial) if len(scales) < len(trial.outcomes) else None
    )


@dataclass(frozen=True, eq=False)
class Imputed:
    """The completed data sets of a trial, and the record of how they were drawn."""

    data: DataSets
    _at_random: _AtRandom = field(repr=False)
    _entries: list[log.Entry] = field(repr=False)

    @property
    def trial(self) -> Trial:
        return self.data.trial

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        state, labels = self._at_random.state, titles.outcomes(self.trial)
        return (
            *caution_notes(self.trial, self.cautions),
            *idle_delta_notes(self.trial),
            *range_notes(self.data),
            *self._at_random.derivation.notes(self.trial.spec.imputation.assumptions),
            *(
                note
                for t in state.tracks[: state.arm_track]
                for note in scale_notes(t.name, labels[t.name], t.scale)
            ),
            *log_notes(state, self._entries, labels),
        )

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """Each outcome, arm and visit whose estimates are mostly imputed, rest on few, or pass the data."""
        return find_cautions(self.data)

    @cached_property
    def model_log(self) -> pd.DataFrame:
        """One row for each outcome, interval and group: what was fitted, dropped, imputed and capped."""
        return log.model_log(self._at_random.state, self._entries, self._at_random.derivation.descriptions)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """The slopes of the interval loop's models, with their standard errors."""
        return log.coefficients(self._at_random.state, self._entries)

    @cached_property
    def gap_trace(self) -> pd.DataFrame:
        """The mean of the cells that come before later data, on the model's scale, by chain and sweep."""
        return log.gap_trace(self._at_random.state, self._at_random.gaps.trace)

    def under(self, assumptions: Sequence[Assumption]) -> "Imputed":
        """The same models and random numbers under these assumptions alone; none is missing at random."""
        with one_thread():
            return self._at_random.under(assumptions)


def impute(trial: Trial, spec: Spec | None = None, *, progress: Progress = no_progress) -> Imputed:
    """Impute all of a trial's outcomes jointly, with the settings of `spec` or else the trial's own."""
    trial = trial if spec is None else replace(trial, spec=spec)
    settings = trial.spec.imputation
    check_memory(trial, settings.m)
    resolve(trial, settings.assumptions)
    with one_thread():
        return _AtRandom(find_derivation(trial), progress).under(settings.assumptions)
