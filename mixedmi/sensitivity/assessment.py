"""Run the sensitivity section of an analysis file."""

from collections.abc import Callable, Iterable, Iterator, MutableMapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from mixedmi.analysis import Results, Row
from mixedmi.analysis.results import imputed_of
from mixedmi.messages import InputError, Note, Progress, no_progress, stage
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import lower_first
from mixedmi.sensitivity.effects import contrasts_of, row_of
from mixedmi.sensitivity.premises import Premises, named_sets
from mixedmi.sensitivity.scenarios import (
    Comparison,
    analyse_under,
    comparators,
    scenario_lines,
)
from mixedmi.sensitivity.tipping import Tipping, find_tipping, plan
from mixedmi.spec.coverage import covered, with_parts
from mixedmi.spec.settings import Analysis, Effect, Sensitivity
from mixedmi.trial import Trial

_INFERENCE = {
    "rubin": "MI intervals are by Rubin's rules, from the same fitted models and random numbers throughout.",
    "bootstrap": "MI intervals are by the bootstrap, as in the main analysis, from the same samples.",
}
_REFITTED = " The models are fitted again where another strategy changes the data that they are fitted on."


@dataclass(frozen=True, eq=False)
class SensitivityResults:
    trial: Trial
    settings: Sensitivity
    confidence: float
    scenarios: (
        pd.DataFrame
    )  # the table of estimates for each scenario, with `inference`, `main` and `assumes`
    comparisons: tuple[Comparison, ...]  # one for each effect; none if there are no scenarios
    tipping_points: tuple[Tipping, ...]
    inference: str  # a sentence on the scenarios' intervals
    notes: tuple[Note, ...]
    subgroups: pd.DataFrame  # MI's table of subgroups for each `scenario`
    analysis: Analysis

    @property
    def tipping_table(self) -> pd.DataFrame:
        """Every point of every grid, with its search's number, effect, base scenario and sentence."""
        grids = [
            pd.DataFrame(
                {"search": number, **found.row._asdict(), "base": found.base, **found.grid}
                | {"sentence": found.sentence}
            ).drop(columns="level")
            for number, found in enumerate(self.tipping_points, start=1)
        ]
        return pd.concat(grids, ignore_index=True) if grids else pd.DataFrame()


def assess(
    results: Results,
    sensitivity: Sensitivity | None = None,
    *,
    progress: Progress = no_progress,
    memo: MutableMapping[str, Any] | None = None,
) -> SensitivityResults:
    """Compute the estimates under each scenario, and find the tipping points.

    Args:
        results: What `run` or `analyse` returned, with "mi" among its methods.
        sensitivity: The `sensitivity` section of other settings; by default, that of the results.
        progress: Called with the share of the work done, and what is under way.
        memo: Keeps finished parts between calls on the same results, so that only new ones are computed.

    Returns:
        A table of the `scenarios`, and the `tipping_points`. Each of those has a `sentence`, its `deltas`
        with their `mc_se`, and the `grid` that was searched.

    Example:
        >>> import mixedmi
        >>> from mixedmi.sensitivity import assess
        >>> from mixedmi.simulation import simulate
        >>> simulated = simulate(subjects=200)
        >>> spec = simulated.spec.updated(sensitivity={"tipping_points": [{"outcome": "continuous"}]})
        >>> found = assess(mixedmi.run(spec, simulated.tables()))
        >>> len(found.tipping_points[0].grid)
        11
    """
    trial, imputed = results.trial, imputed_of(results)
    settings = results.spec.sensitivity if sensitivity is None else sensitivity
    confidence, memo = results.spec.analysis.confidence, {} if memo is None else memo
    sets = named_sets(trial, settings.scenarios)
    _refuse_problems(trial, settings, sets)
    searches = [plan(trial, request, sets) for request in settings.tipping_points]
    tasks: dict[str, tuple[str, Callable[[Progress], Any]]] = {
        repr(premises): (f"Scenario '{name}'", partial(analyse_under, results, premises))
        for name, premises in sets.items()
    }
    for number, search in enumerate(searches, start=1):
        task = partial(find_tipping, imputed, search, results.spec.analysis)
        tasks[repr(search)] = (f"Tipping point {number}", task)
    tasks["comparators"] = ("Naive and MMRM", lambda _: comparators(results))
    _run({key: task for key, task in tasks.items() if key not in memo}, memo, progress)

    lines = [scenario_lines(results, name, each, memo[repr(each)]) for name, each in sets.items()]
    table = pd.concat([part for part in (memo["comparators"], *lines) if len(part)], ignore_index=True)
    notes = [note.under(name) for name, premises in sets.items() for note in memo[repr(premises)].notes]
    return SensitivityResults(
        trial,
        settings,
        confidence,
        table,
        tuple(
            Comparison.of(trial, table, row, results.spec.analysis) for row in compared_rows(trial, settings)
        ),
        tuple(memo[repr(search)] for search in searches),
        _INFERENCE[results.spec.analysis.inference] + _REFITTED * bool(trial.spec.intercurrent_events),
        tuple(notes),
        pd.concat(
            [memo[repr(each)].subgroups.assign(scenario=name) for name, each in sets.items()],
            ignore_index=True,
        ),
        results.spec.analysis,
    )


def compared_rows(trial: Trial, settings: Sensitivity) -> list[Row]:
    """The chosen effects, or else each arm's usual one for every outcome that a scenario names."""
    named = {assumption.outcome for scenario in settings.scenarios for assumption in scenario.assumptions}
    varied = {
        label_key(each.name) for scenario in settings.scenarios for each in scenario.intercurrent_events
    }
    for event in trial.spec.intercurrent_events:
        named |= set(covered(trial.spec, event)) if label_key(event.name) in varied else set()
    for hierarchy in trial.hierarchies if len(trial.arms) > 1 else ():
        named |= {hierarchy.name} if named & with_parts(trial.spec, [hierarchy.name]) else set()
    usual = [
        Effect(outcome=outcome.name, arm=arm)
        for outcome in trial.endpoints
        if outcome.name in named
        for arm in (trial.arms[1:] if contrasts_of(trial, outcome) else trial.arms)
    ]
    return list(dict.fromkeys(row_of(trial, effect) for effect in settings.effects or usual))


def _refuse_problems(trial: Trial, settings: Sensitivity, sets: dict[str, Premises]) -> None:
    """Every mistake in the settings at once, before any work is done."""
    checks: list[tuple[str, Callable[[], object]]] = [
        (f"Scenario '{name}'", partial(premises.applied, trial)) for name, premises in sets.items()
    ]
    for number, effect in enumerate(settings.effects, start=1):
        checks.append((f"Effect {number}", partial(row_of, trial, effect)))
    for number, request in enumerate(settings.tipping_points, start=1):
        checks.append((f"Tipping point {number}", partial(plan, trial, request, sets)))
    if problems := list(_problems(checks)):
        raise InputError(*problems)


def _problems(checks: Iterable[tuple[str, Callable[[], object]]]) -> Iterator[str]:
    for label, check in checks:
        try:
            check()
        except InputError as error:
            yield from (f"{label}: {problem}" for problem in error.problems)


def _run(
    tasks: dict[str, tuple[str, Callable[[Progress], Any]]],
    memo: MutableMapping[str, Any],
    progress: Progress,
) -> None:
    for done, (key, (label, task)) in enumerate(tasks.items()):
        own = partial(_report, stage(progress, done / len(tasks), (done + 1) / len(tasks)), label)
        own(0, "starting")
        try:
            memo[key] = task(own)
        except InputError as error:
            raise InputError(*(f"{label}: {problem}" for problem in error.problems)) from None


def _report(progress: Progress, label: str, share: float, doing: str) -> None:
    progress(share, f"{label}: {lower_first(doing)}")
