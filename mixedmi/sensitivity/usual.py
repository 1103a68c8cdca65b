"""The scenarios that reviewers usually ask for."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mixedmi.imputation.assumptions import strategies_of
from mixedmi.imputation.outcome_types import ASSUMABLE
from mixedmi.messages import InputError
from mixedmi.messages.phrases import capital_first
from mixedmi.sensitivity.deltas import scale_of
from mixedmi.sensitivity.premises import Premises
from mixedmi.spec.settings import Assumption, EventStrategy, Scenario, Strategy, Then, Variation
from mixedmi.trial import Outcome, Trial, titles

_REFERENCE_BASED: tuple[Strategy, ...] = ("copy_reference", "jump_to_reference", "copy_increments")
_OTHER_ESTIMANDS: tuple[tuple[str, EventStrategy, Then], ...] = (
    ("Hypothetical", "hypothetical", "mar"),
    ("Treatment policy", "treatment_policy", "mar"),
    ("Retrieved dropouts", "treatment_policy", "retrieved_dropout"),
)


def usual_scenarios(trial: Trial, outcome: Outcome) -> dict[str, Scenario]:
    """By a short label. A strategy covers every outcome that it can, since they are imputed together."""
    active, found = trial.arms[1:] or trial.arms, dict(_other_strategies(trial))
    for strategy in (each for each in _REFERENCE_BASED if each in strategies_of(trial, outcome)):
        suited = [each.name for each in trial.measured.outcomes if strategy in strategies_of(trial, each)]
        assumptions = tuple(Assumption(outcome=name, arms=active, strategy=strategy) for name in suited)
        found[titles.STRATEGIES[strategy]] = Scenario(
            name=titles.STRATEGIES[strategy], assumptions=assumptions
        )
    if ASSUMABLE[outcome.type].delta is None:
        return found
    scale = scale_of(trial, outcome)
    size = (
        np.log(2)
        if scale.is_ratio and not ASSUMABLE[outcome.type].delta_afterwards
        else float(f"{scale.unit / 2:.1g}")
    )
    for delta in (size, -size):
        label = f"{scale.what} {scale.brief(delta)}"
        who = f"{titles.arm(trial, active[0])} dropouts" if len(active) == 1 else "Active arms' dropouts"
        which = f"{titles.outcomes(trial)[outcome.name]}, " if len(trial.outcomes) > 1 else ""
        assumption = Assumption(outcome=outcome.name, arms=active, delta=delta)
        found[capital_first(label)] = Scenario(name=f"{which}{who}: {label}", assumptions=(assumption,))
    return found


def _other_strategies(trial: Trial) -> Iterator[tuple[str, Scenario]]:
    """The strategies not yet shown, for the events that are neither failures nor the end of follow-up."""
    events = trial.spec.intercurrent_events
    fixed = {event.name for event in events if event.strategy in ("composite", "while_on_treatment")}
    names = dict.fromkeys(event.name for event in events if event.name not in fixed)
    for label, strategy, then in _OTHER_ESTIMANDS if names else ():
        variations = tuple(Variation(name=name, strategy=strategy, then=then) for name in names)
        scenario = Scenario(name=label, intercurrent_events=variations)
        if (premises := Premises.of(trial, scenario)) not in (
            Premises.main(trial),
            Premises.at_random(trial),
        ):
            with suppress(InputError):
                premises.applied(trial)
                yield label, scenario
