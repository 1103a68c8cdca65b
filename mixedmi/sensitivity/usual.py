"""The scenarios that reviewers usually ask for."""

import numpy as np

from mixedmi.imputation.assumptions import strategies_of
from mixedmi.imputation.outcome_types import ASSUMABLE
from mixedmi.sensitivity.deltas import scale_of
from mixedmi.spec.settings import Assumption, Scenario, Strategy
from mixedmi.trial import Outcome, Trial, titles


def strategies_for(trial: Trial, outcome: Outcome) -> list[Strategy]:
    """Those that make sense for this outcome."""
    return ["mar", *(strategies_of(trial, outcome) if len(trial.arms) > 1 else ()), "donors"]


def usual_scenarios(trial: Trial, outcome: Outcome) -> dict[str, Scenario]:
    """By a short label. A strategy covers every outcome that it can, since they are imputed together."""
    active = trial.arms[1:] or trial.arms
    found = {}
    for strategy in strategies_for(trial, outcome)[1:-1]:
        suited = [each.name for each in trial.outcomes if strategy in strategies_for(trial, each)]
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
        which = f"{titles.outcomes(trial)[outcome.name]}, " * (len(trial.outcomes) > 1)
        assumption = Assumption(outcome=outcome.name, arms=active, delta=delta)
        found[label[0].upper() + label[1:]] = Scenario(
            name=f"{which}{who}: {label}", assumptions=(assumption,)
        )
    return found
