"""What a model may take as a term or a stratum, by name."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mixedmi.messages import InputError
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import quoted, suggestion
from mixedmi.trial import Recurrent, Trial, VisitOutcome, titles
from mixedmi.trial.datasets import DataSets, VisitData
from mixedmi.trial.limits import MAX_COVARIATE_LEVELS

VISIT = "visit"


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    kind: Literal["arm", "visit", "covariate", "outcome", "unimputed"]
    values: np.ndarray  # (sets or 1, subjects) numbers, or positions in `levels`; NaN is missing
    levels: tuple[str, ...] = ()
    outcome: str = ""  # of which it is the value in `column`
    column: int = 0

    def at(self, number: int, subject: np.ndarray, visit: np.ndarray) -> np.ndarray:
        """(rows,) its values in one data set, for rows of these subjects and visits."""
        return visit if self.kind == "visit" else self.values[min(number, len(self.values) - 1), subject]


def arm_name(trial: Trial) -> str:
    return trial.spec.subjects.arm or "arm"


def variables(data: DataSets, visits: np.ndarray | None = None) -> dict[str, Variable]:
    """Every variable by its name. `visits` are the times of a response that has a row for each visit."""
    found: dict[str, Variable] = {}
    if visits is not None:
        levels = tuple(titles.visit(data.trial, time) for time in visits)
        found[VISIT] = Variable(VISIT, "visit", np.empty((1, 0)), levels)
    for variable in (*_of_subjects(data), *_of_outcomes(data), *_other_columns(data.trial)):
        found.setdefault(label_key(variable.name), variable)
    return {variable.name: variable for variable in found.values()}


def look_up(name: str, offered: dict[str, Variable]) -> Variable:
    for variable in offered.values():
        if label_key(variable.name) == label_key(name):
            return variable
    raise InputError(f"This model has no term named {quoted(name)}. {suggestion(name, offered)}")


def _of_subjects(data: DataSets) -> Iterator[Variable]:
    trial = data.trial
    if len(trial.arms) > 1:
        yield Variable(arm_name(trial), "arm", trial.arm[None], trial.arms)
    for covariate, values in zip(trial.covariates, data.covariates, strict=True):
        yield Variable(covariate.name, "covariate", values, covariate.levels)


def _of_outcomes(data: DataSets) -> Iterator[Variable]:
    """Baseline values first, as they are the usual terms."""
    trial = data.trial
    for column, label in enumerate(("baseline", *trial.visit_labels[1:])):
        for outcome in trial.outcomes:
            name, held = f"{outcome.name} at {label}", data.outcomes[outcome.name]
            if isinstance(outcome, VisitOutcome) and isinstance(held, VisitData):
                if outcome.scheduled[column]:
                    values = held.values[:, :, column]
                    yield Variable(name, "outcome", values, outcome.levels, outcome.name, column)
            elif isinstance(outcome, Recurrent) and outcome.baseline is not None and column == 0:
                yield Variable(name, "outcome", outcome.baseline[None], outcome=outcome.name)


def _other_columns(trial: Trial) -> Iterator[Variable]:
    """The subject table's other columns, as categories, where each category has a few subjects."""
    for name, column in trial.attributes.items():
        labels = column.astype(object)
        codes, levels = pd.factorize(labels.where(labels != ""), sort=True)
        if 2 <= len(levels) <= min(MAX_COVARIATE_LEVELS, trial.size // 4):
            yield Variable(str(name), "unimputed", np.where(codes < 0, np.nan, codes)[None], tuple(levels))
