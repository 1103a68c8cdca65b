"""Which estimators each type of outcome gets."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from mixedmi.analysis.ancova import ancova
from mixedmi.analysis.common_odds import common_odds_ratios
from mixedmi.analysis.cox import hazard_ratios
from mixedmi.analysis.estimates import Block, Estimates
from mixedmi.analysis.kaplan_meier import kaplan_meier
from mixedmi.analysis.mcf import mean_cumulative_function
from mixedmi.analysis.means import mean_scores, means
from mixedmi.analysis.proportions import category_counts, odds_ratios, proportions
from mixedmi.analysis.rate_ratio import rate_ratios
from mixedmi.messages import InputError
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData

BY_ARM: dict[str, tuple[str, ...]] = {
    "time_to_event": ("survival", "rmst"),
    "recurrent": ("mcf",),
    "continuous": ("mean", "adjusted_mean", "mean_change", "adjusted_change"),
    "binary": ("proportion",),
    "ordinal": ("proportion", "mean"),
    "nominal": ("proportion",),
}
"""Each outcome type's estimands within an arm."""

CONTRASTS: dict[str, tuple[str, ...]] = {
    "time_to_event": ("hazard_ratio", "rmst_difference"),
    "recurrent": ("rate_ratio", "mcf_ratio"),
    "continuous": ("mean_difference",),
    "binary": ("risk_difference", "odds_ratio"),
    "ordinal": ("odds_ratio",),
    "nominal": (),
}
"""Each outcome type's treatment effects, the usual one first."""

ESTIMANDS = frozenset(name for table in (BY_ARM, CONTRASTS) for names in table.values() for name in names)
MMRM_TYPES = frozenset({"continuous"})
_FROM_BASELINE = ("mean_change", "adjusted_change")


def within_arms(outcome: Outcome) -> tuple[str, ...]:
    """This outcome's estimands within an arm. A change needs a baseline on the outcome's own scale."""
    has_baseline = isinstance(outcome, VisitOutcome) and outcome.course[0]
    return tuple(name for name in BY_ARM[outcome.type] if has_baseline or name not in _FROM_BASELINE)


def estimate(
    data: DataSets,
    *,
    outcomes: Collection[str] | None = None,
    estimands: Collection[str] | None = None,
    times: Collection[float] | None = None,
    contrasts: bool = True,
) -> Estimates:
    """Every estimate on every data set. What the filters leave out is not computed."""
    trial = data.trial
    chosen = trial.outcomes if outcomes is None else [trial.outcome(name) for name in outcomes]
    if unknown := set(estimands or ()) - ESTIMANDS:
        raise InputError(
            f"There is no estimand '{min(unknown)}'. Choose from {', '.join(sorted(ESTIMANDS))}."
        )
    columns = _columns_at(trial, times)
    parts: list[Estimates] = []
    for outcome in chosen:
        wanted = set(within_arms(outcome))
        if contrasts and len(trial.arms) > 1:
            wanted.update(CONTRASTS[outcome.type])
        wanted &= ESTIMANDS if estimands is None else set(estimands)
        if wanted:
            parts.extend(_FAMILIES[outcome.type](data, outcome, data.outcomes[outcome.name], wanted, columns))
    return Estimates.joined(parts, data.sets)


def _columns_at(trial: Trial, times: Collection[float] | None) -> np.ndarray:
    """The positions of the given times among baseline and the visits."""
    schedule = trial.column_times
    if times is None:
        return np.arange(len(schedule))
    matches = np.isclose(schedule[:, None], list(times), rtol=1e-9, atol=0)
    if not matches.any(axis=0).all():
        visits = ", ".join(f"{time:g}" for time in schedule)
        raise InputError(f"Estimates are made at the visits only. Choose times from {visits}.")
    return np.flatnonzero(matches.any(axis=1))


def _time_to_event(
    data: DataSets, outcome: TimeToEvent, held: TimeToEventData, wanted: set[str], columns: np.ndarray
) -> Iterator[Estimates]:
    trial, name = data.trial, outcome.name
    times, last = trial.times[columns[columns > 0] - 1], trial.times[-1:]
    if last[0] not in times:
        wanted = wanted & {"survival"}
    arms = kaplan_meier(trial, outcome, held) if wanted - {"hazard_ratio"} else []
    if "survival" in wanted and len(times):
        yield Block.of_arms([arm.at(times) for arm in arms]).named(trial, name, "survival", times)
    if wanted & {"rmst", "rmst_difference"}:
        rmst = Block.of_arms([arm.restricted_mean(last) for arm in arms])
    if "rmst" in wanted:
        yield rmst.named(trial, name, "rmst", last)
    if "hazard_ratio" in wanted:
        yield hazard_ratios(trial, outcome, held).named(trial, name, "hazard_ratio", last)
    if "rmst_difference" in wanted:
        yield rmst.differences().named(trial, name, "rmst_difference", last)


def _recurrent(
    data: DataSets, outcome: Recurrent, held: RecurrentData, wanted: set[str], columns: np.ndarray
) -> Iterator[Estimates]:
    trial, name = data.trial, outcome.name
    times, last = trial.times[columns[columns > 0] - 1], trial.times[-1:]
    counts = (
        mean_cumulative_function(data, outcome, times) if wanted - {"rate_ratio"} and len(times) else None
    )
    if counts and "mcf" in wanted:
        yield counts.named(trial, name, "mcf", times)
    if "rate_ratio" in wanted and last[0] in times:
        yield rate_ratios(trial, outcome, held).named(trial, name, "rate_ratio", last)
    if counts and "mcf_ratio" in wanted:
        yield counts.ratios().named(trial, name, "mcf_ratio", times)


def _continuous(
    data: DataSets, outcome: VisitOutcome, held: VisitData, wanted: set[str], columns: np.ndarray
) -> Iterator[Estimates]:
    trial, name = data.trial, outcome.name
    columns = columns[outcome.course[columns]]
    if "mean" in wanted and len(columns):
        yield means(trial, held.values, columns).named(trial, name, "mean", trial.column_times[columns])
    columns = columns[columns > 0]
    if len(columns) == 0:
        return
    blocks = ancova(data, outcome, held.values, columns) if wanted - {"mean", "mean_change"} else {}
    if "mean_change" in wanted:
        blocks["mean_change"] = means(trial, held.values, columns, origin=held.values[:, :, 0])
    for estimand in BY_ARM[outcome.type] + CONTRASTS[outcome.type]:
        if estimand in wanted and estimand in blocks:
            yield blocks[estimand].named(trial, name, estimand, trial.times[columns - 1])


def _categorical(
    data: DataSets, outcome: VisitOutcome, held: VisitData, wanted: set[str], columns: np.ndarray
) -> Iterator[Estimates]:
    trial, name = data.trial, outcome.name
    columns = columns[outcome.scheduled[columns]]
    if len(columns) == 0:
        return
    times = trial.column_times[columns]
    counts = category_counts(trial, held.values, columns, len(outcome.levels))
    shown = slice(1, 2) if outcome.type == "binary" else slice(None)
    if "proportion" in wanted:
        yield proportions(counts, shown).named(trial, name, "proportion", times, outcome.levels[shown])
    if "mean" in wanted:
        yield mean_scores(outcome, counts).named(trial, name, "mean", times)
    counts, times = counts[:, :, columns > 0], times[columns > 0]
    if "risk_difference" in wanted and len(times):
        yield proportions(counts, shown).differences().named(trial, name, "risk_difference", times)
    if "odds_ratio" in wanted and len(times):
        model = odds_ratios if outcome.type == "binary" else common_odds_ratios
        yield model(counts).named(trial, name, "odds_ratio", times)


_FAMILIES: dict[str, Callable[[DataSets, Any, Any, set[str], np.ndarray], Iterator[Estimates]]] = {
    "time_to_event": _time_to_event,
    "recurrent": _recurrent,
    "continuous": _continuous,
    "binary": _categorical,
    "ordinal": _categorical,
    "nominal": _categorical,
}
