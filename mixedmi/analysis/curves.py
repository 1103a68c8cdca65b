"""Survival and mean count curves between the visits, and the numbers at risk beneath them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mixedmi.analysis.arrays import arm_members
from mixedmi.analysis.cumulative_incidence import competes_with_death, cumulative_incidence
from mixedmi.analysis.estimates import Block, Estimates
from mixedmi.analysis.kaplan_meier import kaplan_meier
from mixedmi.analysis.mcf import mean_cumulative_function
from mixedmi.analysis.table import pool
from mixedmi.messages import InputError
from mixedmi.trial import Recurrent, TimeToEvent, Trial
from mixedmi.trial.datasets import DataSets, TimeToEventData
from mixedmi.trial.pauses import at_risk

CURVE_COLUMNS = ["outcome", "estimand", "method", "arm", "time", "estimate", "lower", "upper"]
_EVEN_STEPS = 200
_MOST_OBSERVED_STEPS = 300


def estimate_curves(data: DataSets, grid: np.ndarray | None = None) -> Estimates:
    """Survival, incidence and mean counts at increasing times; by default, on each outcome's fine grid."""
    trial, parts = data.trial, []
    for outcome in _event_outcomes(trial):
        times = _fine_grid(trial, outcome) if grid is None else np.asarray(grid, dtype=float)
        held, whole = data.outcomes[outcome.name], data.source or trial
        if isinstance(outcome, Recurrent):
            estimand, block = "mcf", mean_cumulative_function(data, outcome, times)
        else:
            assert isinstance(held, TimeToEventData)
            arms = kaplan_meier(trial, outcome, held)
            estimand, block = "survival", Block.of_arms([arm.at(times) for arm in arms])
        parts.append(block.named(trial, outcome.name, estimand, times))
        if isinstance(outcome, TimeToEvent) and competes_with_death(whole, whole.outcome(outcome.name)):
            block = cumulative_incidence(data, outcome, times)
            parts.append(block.named(trial, outcome.name, "cumulative_incidence", times))
    return Estimates.joined(parts, data.sets)


def _event_outcomes(trial: Trial) -> list[TimeToEvent | Recurrent]:
    return [outcome for outcome in trial.outcomes if isinstance(outcome, TimeToEvent | Recurrent)]


def _fine_grid(trial: Trial, outcome: TimeToEvent | Recurrent) -> np.ndarray:
    """Even steps and the visits, with the observed event times when they are few enough to see."""
    if isinstance(outcome, Recurrent) and outcome.periods is not None:
        return trial.column_times  # counts say nothing of the time between visits
    observed = np.unique(outcome.time if isinstance(outcome, Recurrent) else outcome.time[outcome.event])
    exact = np.union1d(trial.times, observed) if len(observed) <= _MOST_OBSERVED_STEPS else trial.times
    even = np.linspace(0, trial.times[-1], _EVEN_STEPS + 1)
    repeated = np.isclose(even[:, None], exact, rtol=1e-9, atol=0).any(axis=1)
    return np.union1d(even[~repeated], exact)


def curve_table(methods: Mapping[str, DataSets], confidence: float) -> pd.DataFrame:
    """Each method's pooled curves. A curve stops where its arm's follow-up does."""
    tables = [pool(estimate_curves(data), method, confidence) for method, data in methods.items()]
    if not tables:
        return pd.DataFrame(columns=CURVE_COLUMNS)
    table = pd.concat(tables, ignore_index=True).dropna(subset="estimate")
    # By convention a band opens at the first event.
    before_events = table["estimate"] == (table["estimand"] == "survival").astype(float)
    for limit in ("lower", "upper"):
        table[limit] = table[limit].mask(before_events, table["estimate"])
    return table[CURVE_COLUMNS].reset_index(drop=True)


def at_risk_table(trial: Trial) -> pd.DataFrame:
    """Subjects observed to be at risk at time 0 and at each visit, those who leave just then included."""
    times = trial.column_times
    rows = [
        (outcome.name, arm, time, int(count))
        for outcome in _event_outcomes(trial)
        for arm, members in zip(trial.arms, arm_members(trial), strict=True)
        for time, count in zip(times, _at_risk(trial, outcome.take(members)), strict=True)
    ]
    return pd.DataFrame(rows, columns=["outcome", "arm", "time", "at_risk"])


def _at_risk(trial: Trial, outcome: TimeToEvent | Recurrent) -> np.ndarray:
    ends, times = trial.last_seen(outcome), trial.column_times
    # A subject who missed the first period was still there at time 0.
    return np.append(
        at_risk(ends, times[:1], outcome.pauses), at_risk(ends, times[1:], trial.unwatched(outcome))
    )


def events_per(table: pd.DataFrame, period: float) -> pd.DataFrame:
    """Turn mean cumulative counts into event rates so far.

    Args:
        table: `results.estimates` or `results.curves`.
        period: The length of the period in the visits' unit. With visits in weeks, 52.18 gives a year.

    Returns:
        The table's mean counts after time 0, with their errors and limits, as events per subject and period.

    Example:
        >>> import pandas as pd
        >>> from mixedmi.analysis import events_per
        >>> counts = pd.DataFrame({"estimand": "mcf", "time": [6, 12], "estimate": [1.0, 1.5]})
        >>> events_per(counts, 12)["estimate"].tolist()
        [2.0, 1.5]
    """
    if not 0 < period < np.inf:
        raise InputError("The period for an event rate must be a positive length of time.")
    counts = table[(table["estimand"] == "mcf") & (table["time"] > 0)].reset_index(drop=True)
    scaled = counts.columns.intersection(["estimate", "se", "lower", "upper", "mc_se"])
    return counts.assign(**{name: counts[name] * period / counts["time"] for name in scaled})
