"""The scenarios that reviewers usually ask for."""

import numpy as np

from mixedmi import names
from mixedmi.sensitivity.deltas import scale_of
from mixedmi.settings import Assumption, Scenario, Strategy
from mixedmi.trial import Outcome, Trial


def strategies_for(trial: Trial, outcome: Outcome) -> list[Strategy]:
    """Those that make sense for this outcome."""
    offered: list[Strategy] = ["mar"]
    if len(trial.arms) > 1:
        offered.append("copy_reference")
    if len(trial.arms) > 1 and outcome.type == "continuous":
        offered += ["jump_to_reference", "copy_increments"]
    return [*offered, "donors"]


def usual_scenarios(trial: Trial, outcome: Outcome) -> dict[str, Scenario]:
    """By a short label. A strategy covers every outcome that it can, since they are imputed together."""
    active = trial.arms[1:] or trial.arms
    found = {}
    for strategy in strategies_for(trial, outcome)[1:-1]:
        suited = [each.name for each in trial.outcomes if strategy in strategies_for(trial, each)]
        assumptions = tuple(Assumption(outcome=name, arms=active, strategy=strategy) for name in suited)
        found[names.STRATEGIES[strategy]] = Scenario(name=names.STRATEGIES[strategy], assumptions=assumptions)
    if outcome.type == "nominal":
        return found
    scale = scale_of(trial, outcome)
    size = np.log(2) if scale.is_ratio and outcome.type != "continuous" else float(f"{scale.unit / 2:.1g}")
    for delta in (size, -size):
        label = f"{scale.what} {scale.brief(delta)}"
        who = f"{names.arm(trial, active[0])} dropouts" if len(active) == 1 else "Active arms' dropouts"
        which = f"{names.outcomes(trial)[outcome.name]}, " * (len(trial.outcomes) > 1)
        assumption = Assumption(outcome=outcome.name, arms=active, delta=delta)
        found[label[0].upper() + label[1:]] = Scenario(
            name=f"{which}{who}: {label}", assumptions=(assumption,)
        )
    return found
