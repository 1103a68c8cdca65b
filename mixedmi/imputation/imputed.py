"""Impute a trial, and draw it again under other assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from mixedmi.imputation import log
from mixedmi.imputation.assumptions import resolve
from mixedmi.imputation.completion import complete
from mixedmi.imputation.fitting import Models, distinct_fits
from mixedmi.imputation.gaps import Gaps, fill_gaps
from mixedmi.imputation.loop import run_loop
from mixedmi.imputation.ranges import range_notes
from mixedmi.imputation.reference import ArmEffects
from mixedmi.imputation.state import State
from mixedmi.messages import Note, Progress, no_progress, stage
from mixedmi.spec import Spec
from mixedmi.spec.settings import Assumption
from mixedmi.trial import Trial
from mixedmi.trial.datasets import DataSets
from mixedmi.trial.limits import check_memory


@dataclass(frozen=True, eq=False)
class _AtRandom:
    """The missing-at-random run, from which every assumption starts."""

    models: Models
    effects: ArmEffects
    gaps: Gaps
    entries: list[log.Entry]

    def under(self, assumptions: Sequence[Assumption]) -> "Imputed":
        state, entries = self.models.state, self.entries
        departures = resolve(state.trial, assumptions)
        in_loop = {index: [d for d in each if d.acts_in_loop] for index, each in departures.items()}
        if any(in_loop.values()):
            state = state.restarted()
            entries = run_loop(state, self.models, in_loop)
        data = complete(state, departures, self.effects)
        spec = state.trial.spec
        if tuple(assumptions) != spec.imputation.assumptions:
            settings = spec.imputation.model_copy(update={"assumptions": tuple(assumptions)})
            data = replace(
                data, trial=replace(state.trial, spec=spec.model_copy(update={"imputation": settings}))
            )
        return Imputed(data, self, self.gaps.entries + entries)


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
        return (*range_notes(self.data), *log.log_notes(self._at_random.models.state, self._entries))

    @cached_property
    def model_log(self) -> pd.DataFrame:
        """One row for each outcome, interval and group: what was fitted, dropped, imputed and capped."""
        return log.model_log(self._at_random.models.state, self._entries)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """The slopes of the interval loop's models, with their standard errors."""
        return log.coefficients(self._at_random.models.state, self._entries)

    @cached_property
    def gap_trace(self) -> pd.DataFrame:
        """The mean of the filled gaps, on the model's scale, after each sweep of the chained equations."""
        return log.gap_trace(self._at_random.models.state, self._at_random.gaps.trace)

    def under(self, assumptions: Sequence[Assumption]) -> "Imputed":
        """The same models and random numbers under these assumptions alone; none is missing at random."""
        return self._at_random.under(assumptions)


def impute(trial: Trial, spec: Spec | None = None, *, progress: Progress = no_progress) -> Imputed:
    """Impute all of a trial's outcomes jointly, with the settings of `spec` or else the trial's own."""
    trial = trial if spec is None else replace(trial, spec=spec)
    settings = trial.spec.imputation
    check_memory(trial, settings.m)
    resolve(trial, settings.assumptions)
    state = State.of(trial)
    models = Models(state, distinct_fits(state))
    gaps = fill_gaps(state, models.sets, stage(progress, 0, 0.85))
    entries = run_loop(state, models, {}, stage(progress, 0.85 if gaps.trace else 0, 1))
    return _AtRandom(models, ArmEffects(models), gaps, entries).under(settings.assumptions)
