"""Which row of the estimates a setting points to."""

import numpy as np
import pandas as pd

from mixedmi.analysis import CONTRASTS, Row
from mixedmi.analysis.estimates import WHOLE_STUDY
from mixedmi.analysis.estimators import within_arms
from mixedmi.messages import InputError
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import listed
from mixedmi.spec.settings import Effect
from mixedmi.trial import Endpoint, Trial, VisitOutcome


def contrasts_of(trial: Trial, outcome: Endpoint) -> tuple[str, ...]:
    return CONTRASTS[outcome.type] if len(trial.arms) > 1 else ()


def estimands_of(trial: Trial, outcome: Endpoint) -> tuple[str, ...]:
    """The usual treatment effect first, if there is one."""
    return contrasts_of(trial, outcome) + within_arms(trial, outcome)


def times_of(trial: Trial, outcome: Endpoint, estimand: str) -> list[float]:
    """The visits after baseline at which the estimand is given."""
    if isinstance(outcome, VisitOutcome):
        return trial.times[outcome.scheduled[1:]].tolist()
    return trial.times[-1 if estimand in WHOLE_STUDY else 0 :].tolist()


def levels_of(outcome: Endpoint, estimand: str) -> tuple[str, ...]:
    if not isinstance(outcome, VisitOutcome) or not estimand.endswith("proportion"):
        return ()
    return outcome.levels[1:] if outcome.type == "binary" else outcome.levels


def row_of(trial: Trial, effect: Effect) -> Row:
    """The row that `effect` names, with its defaults filled in."""
    outcome = trial.endpoint(effect.outcome)
    offered = estimands_of(trial, outcome)
    estimand = effect.estimand or offered[0]
    if estimand not in offered:
        raise InputError(
            f"'{outcome.name}' has no '{estimand}' in this trial. Choose from {listed(offered)}."
        )
    arm = min(1, len(trial.arms) - 1) if effect.arm is None else trial.arm_position(effect.arm)
    is_contrast = estimand in CONTRASTS[outcome.type]
    if is_contrast and arm == 0:
        raise InputError(
            f"'{trial.arms[0]}' is the reference arm, so it has no treatment effect of its own. "
            f"Choose from {listed(trial.arms[1:])}."
        )
    time, level = _time(trial, outcome, estimand, effect.time), _level(outcome, estimand, effect.level)
    return Row(outcome.name, estimand, trial.arms[arm], trial.arms[0] if is_contrast else "", time, level)


def _time(trial: Trial, outcome: Endpoint, estimand: str, asked: float | None) -> float:
    times = times_of(trial, outcome, estimand)
    found = [time for time in times if asked is None or np.isclose(time, asked, rtol=1e-9, atol=0)]
    if not found:
        raise InputError(
            f"The '{estimand}' of '{outcome.name}' is not estimated at time {asked or 0:g}. "
            f"Choose from {listed(times, shown=len(times))}."
        )
    return found[-1]


def _level(outcome: Endpoint, estimand: str, asked: str | None) -> str:
    levels = levels_of(outcome, estimand) or ("",)
    found = [level for level in levels if asked is None or label_key(level) == label_key(asked)]
    if not found:
        remedy = f"Choose from {listed(levels)}." if levels[0] else "Leave the level out."
        raise InputError(f"The '{estimand}' of '{outcome.name}' has no level '{asked}'. {remedy}")
    return found[0]


def effect_of(row: Row) -> Effect:
    """The setting that names this row."""
    keys = {"outcome": row.outcome, "estimand": row.estimand, "arm": row.arm, "time": row.time}
    return Effect.model_validate(keys | {"level": row.level or None})


def rows_at(table: pd.DataFrame, row: Row) -> pd.DataFrame:
    """The lines of a table of estimates that are of this row, one for each method or scenario."""
    return table[np.all([table[field].to_numpy() == value for field, value in row._asdict().items()], axis=0)]
