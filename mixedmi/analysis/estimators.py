"""Which estimators each type of outcome gets."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from mixedmi.analysis.adjusted_effects import binary_effects, model_ratios
from mixedmi.analysis.ancova import ancova
from mixedmi.analysis.common_odds import common_odds_ratios
from mixedmi.analysis.covariates import Adjustment
from mixedmi.analysis.cox import hazard_ratios
from mixedmi.analysis.cumulative_incidence import competes_with_death, cumulative_incidence
from mixedmi.analysis.estimates import WHOLE_STUDY, Block, Estimates
from mixedmi.analysis.kaplan_meier import kaplan_meier
from mixedmi.analysis.mcf import mean_cumulative_function
from mixedmi.analysis.means import mean_scores, means
from mixedmi.analysis.proportions import category_counts, odds_ratios, proportions
from mixedmi.analysis.wins.statistics import win_statistics
from mixedmi.messages import InputError
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Endpoint, Hierarchy, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData

BY_ARM: dict[str, tuple[str, ...]] = {
    "time_to_event": ("survival", "rmst", "cumulative_incidence"),
    "recurrent": ("mcf",),
    "continuous": ("mean", "adjusted_mean", "mean_change", "adjusted_change"),
    "binary": ("proportion", "adjusted_proportion"),
    "ordinal": ("proportion", "mean"),
    "nominal": ("proportion",),
    "hierarchy": (),
}
"""Each outcome type's estimands within an arm."""

CONTRASTS: dict[str, tuple[str, ...]] = {
    "time_to_event": ("hazard_ratio", "rmst_difference"),
    "recurrent": ("rate_ratio", "mcf_ratio"),
    "continuous": ("mean_difference",),
    "binary": ("risk_difference", "odds_ratio"),
    "ordinal": ("odds_ratio",),
    "nominal": (),
    "hierarchy": ("win_ratio", "win_odds", "net_benefit"),
}
"""Each outcome type's treatment effects, the usual one first."""

ESTIMANDS = frozenset(name for table in (BY_ARM, CONTRASTS) for names in table.values() for name in names)
MMRM_TYPES = frozenset({"continuous"})


def within_arms(trial: Trial, outcome: Endpoint, settings: Analysis | None = None) -> tuple[str, ...]:
    """Those of its type's estimands within an arm that this outcome has."""
    if isinstance(outcome, Hierarchy):
        return ()
    has_baseline = isinstance(outcome, VisitOutcome) and outcome.course[0]
    is_adjusted = Adjustment.of(trial, outcome, settings or trial.spec.analysis).has_terms
    exists = {
        "mean_change": has_baseline,
        "adjusted_change": has_baseline,
        "adjusted_proportion": is_adjusted and len(trial.arms) > 1,
        "cumulative_incidence": competes_with_death(trial, outcome),
    }
    return tuple(name for name in BY_ARM[outcome.type] if exists.get(name, True))


def estimate(
    data: DataSets,
    *,
    outcomes: Collection[str] | None = None,
    estimands: Collection[str] | None = None,
    times: Collection[float] | None = None,
    contrasts: bool = True,
    settings: Analysis | None = None,
) -> Estimates:
    """Compute estimates on each data set, without pooling them. What is not asked for is not computed.

    Args:
        data: Completed data sets, such as `imputed.data`.
        outcomes: The names of the outcomes; by default, all.
        estimands: Such as "mean_difference"; by default, all that apply.
        times: The times of the visits; by default, all.
        contrasts: Whether to include the treatment effects.
        settings: What to adjust for, and by which models; by default, the trial's `spec.analysis`.

    Returns:
        The `rows` that were estimated, with `values` and `variances` by data set and row. A ratio is its
        logarithm.

    Example:
        >>> import mixedmi
        >>> from mixedmi.analysis import estimate
        >>> from mixedmi.simulation import simulate
        >>> imputed = mixedmi.impute(simulate(subjects=200).trial)
        >>> estimate(imputed.data, estimands=["mean_difference"], times=[6, 12]).values.shape
        (50, 2)
    """
    trial, settings = data.trial, settings or data.trial.spec.analysis
    chosen = trial.endpoints if outcomes is None else [trial.endpoint(name) for name in outcomes]
    if unknown := set(estimands or ()) - ESTIMANDS:
        raise InputError(
            f"There is no estimand '{min(unknown)}'. Choose from {', '.join(sorted(ESTIMANDS))}."
        )
    columns = _columns_at(trial, times)
    parts: list[Estimates] = []
    for outcome in chosen:
        whole = data.source or trial  # a bootstrap sample has the rows of its source
        wanted = set(within_arms(whole, whole.endpoint(outcome.name), settings))
        if contrasts and len(trial.arms) > 1:
            wanted.update(CONTRASTS[outcome.type])
        wanted &= ESTIMANDS if estimands is None else set(estimands)
        if wanted:
            held = data.outcomes.get(outcome.name)
            parts.extend(_FAMILIES[outcome.type](data, outcome, held, settings, wanted, columns))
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
    data: DataSets,
    outcome: TimeToEvent,
    held: TimeToEventData,
    settings: Analysis,
    wanted: set[str],
    columns: np.ndarray,
) -> Iterator[Estimates]:
    trial, name = data.trial, outcome.name
    times, last = trial.times[columns[columns > 0] - 1], trial.times[-1:]
    if last[0] not in times:
        wanted = wanted - set(WHOLE_STUDY)
    arms = kaplan_meier(trial, outcome, held) if wanted - {"hazard_ratio", "cumulative_incidence"} else []
    if "survival" in wanted and len(times):
        yield Block.of_arms([arm.at(times) for arm in arms]).named(trial, name, "survival", times)
    if wanted & {"rmst", "rmst_difference"}:
        rmst = Block.of_arms([arm.restricted_mean(last) for arm in arms])
    if "rmst" in wanted:
        yield rmst.named(trial, name, "rmst", last)
    if "cumulative_incidence" in wanted and len(times):
        yield cumulative_incidence(data, outcome, times).named(trial, name, "cumulative_incidence", times)
    if "hazard_ratio" in wanted:
        if Adjustment.of(trial, outcome, settings):
            ratios = model_ratios(data, outcome, settings, columns[-1:])
        else:
            ratios = hazard_ratios(trial, outcome, held, settings.ties == "efron")
        yield ratios.named(trial, name, "hazard_ratio", last)
    if "rmst_difference" in wanted:
        yield rmst.differences().named(trial, name, "rmst_difference", last)


def _recurrent(
    data: DataSets,
    outcome: Recurrent,
    held: RecurrentData,
    settings: Analysis,
    wanted: set[str],
    columns: np.ndarray,
) -> Iterator[Estimates]:
    trial, name = data.trial, outcome.name
    times, last = trial.times[columns[columns > 0] - 1], trial.times[-1:]
    counts = (
        mean_cumulative_function(data, outcome, times) if wanted - {"rate_ratio"} and len(times) else None
    )
    if counts and "mcf" in wanted:
        yield counts.named(trial, name, "mcf", times)
    if "rate_ratio" in wanted and last[0] in times:
        yield model_ratios(data, outcome, settings, columns[-1:]).named(trial, name, "rate_ratio", last)
    if counts and "mcf_ratio" in wanted:
        yield counts.ratios().named(trial, name, "mcf_ratio", times)


def _continuous(
    data: DataSets,
    outcome: VisitOutcome,
    held: VisitData,
    settings: Analysis,
    wanted: set[str],
    columns: np.ndarray,
) -> Iterator[Estimates]:
    trial, name = data.trial, outcome.name
    columns = columns[outcome.course[columns]]
    if "mean" in wanted and len(columns):
        yield means(trial, held.values, columns).named(trial, name, "mean", trial.column_times[columns])
    columns = columns[columns > 0]
    if len(columns) == 0:
        return
    blocks = ancova(data, outcome, held.values, settings, columns) if wanted - {"mean", "mean_change"} else {}
    if "mean_change" in wanted:
        blocks["mean_change"] = means(trial, held.values, columns, origin=held.values[:, :, 0])
    yield from _named(trial, outcome, blocks, wanted, columns)


def _named(
    trial: Trial, outcome: VisitOutcome, blocks: dict[str, Block], wanted: set[str], columns: np.ndarray
) -> Iterator[Estimates]:
    for estimand in BY_ARM[outcome.type] + CONTRASTS[outcome.type]:
        if estimand in wanted and estimand in blocks:
            levels = outcome.levels[1:] if estimand == "adjusted_proportion" else ("",)
            yield blocks[estimand].named(trial, outcome.name, estimand, trial.times[columns - 1], levels)


def _categorical(
    data: DataSets,
    outcome: VisitOutcome,
    held: VisitData,
    settings: Analysis,
    wanted: set[str],
    columns: np.ndarray,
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
    counts, columns = counts[:, :, columns > 0], columns[columns > 0]
    if len(columns) == 0 or wanted <= {"proportion", "mean"}:
        return
    is_adjusted = Adjustment.of(trial, outcome, settings)
    if outcome.type == "ordinal":
        blocks = {
            "odds_ratio": model_ratios(data, outcome, settings, columns)
            if is_adjusted
            else common_odds_ratios(counts)
        }
    elif is_adjusted:
        blocks = binary_effects(data, outcome, held.values, settings, columns)
    else:
        blocks = {
            "risk_difference": proportions(counts, shown).differences(),
            "odds_ratio": odds_ratios(counts),
        }
    yield from _named(trial, outcome, blocks, wanted, columns)


def _hierarchy(
    data: DataSets, hierarchy: Hierarchy, _: None, settings: Analysis, wanted: set[str], columns: np.ndarray
) -> Iterator[Estimates]:
    trial = data.trial
    if len(trial.times) in columns:
        for estimand, block in win_statistics(data, hierarchy, settings).items():
            if estimand in wanted:
                yield block.named(trial, hierarchy.name, estimand, trial.times[-1:])


_FAMILIES: dict[str, Callable[[DataSets, Any, Any, Analysis, set[str], np.ndarray], Iterator[Estimates]]] = {
    "time_to_event": _time_to_event,
    "recurrent": _recurrent,
    "continuous": _continuous,
    "binary": _categorical,
    "ordinal": _categorical,
    "nominal": _categorical,
    "hierarchy": _hierarchy,
}
