"""A simulated trial, and the tables that a data manager would deliver for it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixedmi.spec import DAYS_IN, RecurrentSpec, Spec, TimeToEventSpec, VisitOutcomeSpec
from mixedmi.trial import Recurrent, TimeToEvent, Trial, VisitOutcome


@dataclass(frozen=True, eq=False)
class Simulated:
    trial: Trial  # as it is analysed
    complete: Trial  # had nobody dropped out
    recorded: Trial | None = None  # what the files hold, if that is more than is analysed

    @property
    def spec(self) -> Spec:
        return self.trial.spec

    @property
    def dropout_share(self) -> float:
        """The share of subjects whose follow-up ends before death and the last visit."""
        seen, whole = (
            next(outcome.end for outcome in trial.outcomes if isinstance(outcome, Recurrent))
            for trial in (self.trial, self.complete)
        )
        return float(np.mean(seen < whole))

    def tables(self) -> dict[str, pd.DataFrame]:
        """The subject, visit and event tables from which `spec` reads `trial`."""
        trial = self.recorded or self.trial
        events = {
            str(self.spec.outcome(outcome.name).table): _event_table(trial, outcome)
            for outcome in trial.outcomes
            if isinstance(outcome, Recurrent)
        }
        tables = {"subjects": _subject_table(trial), "visits": _visit_table(trial), **events}
        return {name: _with_whole_numbers(table) for name, table in tables.items()}


def _with_whole_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Days, ages and the like are written without a decimal point."""
    numbers = table.select_dtypes(float)
    whole = numbers.columns[(numbers.fillna(0) % 1 == 0).all()]
    return table.astype({name: "Int64" if table[name].hasnans else int for name in whole})


def _subject_table(trial: Trial) -> pd.DataFrame:
    roles = trial.spec.subjects
    table = trial.ids.copy()
    table[roles.arm] = np.array(trial.arms)[trial.arm]
    for covariate in trial.covariates:
        table[covariate.name] = _decoded(covariate.values, covariate.levels)
    for outcome in trial.outcomes:
        columns = trial.spec.outcome(outcome.name)
        if isinstance(outcome, Recurrent):
            table[roles.follow_up] = _in_unit(trial, outcome.end, roles.unit)
        if isinstance(outcome, TimeToEvent) and isinstance(columns, TimeToEventSpec):
            table[columns.time] = _in_unit(trial, outcome.time, columns.unit)
            table[columns.status] = outcome.event.astype(int)
    for name, labels in trial.attributes.items():
        table[name] = pd.to_numeric(labels) if name in trial.spec.intercurrent_times else labels
    return table


def _visit_table(trial: Trial) -> pd.DataFrame:
    """One row for each visit that a subject attended."""
    outcomes = [outcome for outcome in trial.outcomes if isinstance(outcome, VisitOutcome)]
    subject, visit = np.nonzero(np.any([~np.isnan(outcome.values) for outcome in outcomes], axis=0))
    table = trial.ids.iloc[subject].reset_index(drop=True)
    for outcome in outcomes:
        columns = trial.spec.outcome(outcome.name)
        assert isinstance(columns, VisitOutcomeSpec)
        table[columns.visit] = np.array(trial.visit_labels)[visit]
        table[columns.value] = _decoded(outcome.values[subject, visit], outcome.levels)
    return table


def _event_table(trial: Trial, outcome: Recurrent) -> pd.DataFrame:
    columns = trial.spec.outcome(outcome.name)
    assert isinstance(columns, RecurrentSpec)
    table = trial.ids.iloc[outcome.subject].reset_index(drop=True)
    table[columns.time] = _in_unit(trial, outcome.time, columns.unit)
    return table


def _decoded(values: np.ndarray, levels: tuple[str, ...]) -> np.ndarray:
    if not levels:
        return values
    return np.array([*levels, None])[np.nan_to_num(values, nan=len(levels)).astype(int)]


def _in_unit(trial: Trial, times: np.ndarray, unit: str | None) -> np.ndarray:
    if unit is None:
        return times
    return np.round(times * DAYS_IN[str(trial.spec.visits.unit)] / DAYS_IN[unit], 6)
