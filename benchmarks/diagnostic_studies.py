"""How often do the diagnostics raise an alarm, rightly and wrongly? Each study prints a Markdown table.

python -m benchmarks.diagnostic_studies self-check --replicates 40
python -m benchmarks.diagnostic_studies dropout --replicates 1000
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mixedmi.diagnostics import dropout_model, self_check
from mixedmi.diagnostics.chance import LEVEL
from mixedmi.simulation import simulate
from mixedmi.trial import Trial, VisitOutcome


def simulated(scenario: str, seed: int, **changes: Any) -> Trial:
    return simulate(scenario, seed=seed, **changes).trial


def driven(seed: int, dependence: str) -> Trial:
    """The continuous outcome drives both the events and dropout."""
    hazards = {"hazard_on_continuous": 2.0, "hazard_on_binary": 0.0, "hazard_on_covariate": -2.0}
    trial = simulated("strong", seed, subjects=1000, **hazards)
    return replace(trial, spec=trial.spec.updated(imputation={"dependence": dependence}))


def skewed(seed: int, **options: Any) -> Trial:
    """The continuous outcome is log-normal."""
    trial = simulated("paper", seed)
    outcomes = [
        replace(o, values=np.exp(o.values / 2)) if isinstance(o, VisitOutcome) and not o.levels else o
        for o in trial.outcomes
    ]
    specs = [o.model_copy(update=options) if o.type == "continuous" else o for o in trial.spec.outcomes]
    spec = trial.spec.model_copy(update={"outcomes": tuple(specs)})
    return replace(trial, outcomes=tuple(outcomes), spec=spec)


SELF_CHECKED: dict[str, Callable[[int], Trial]] = {
    "Right: dependent censoring": partial(simulated, "paper"),
    "Right: death, dropout at any time": partial(simulated, "terminal", dropout="any_time"),
    "Right: frequent, overdispersed events": partial(simulated, "frequent"),
    "Right: 100 subjects, all six types": partial(simulated, "small", categorical=True),
    "Right: rare events": partial(simulated, "rare"),
    "Right: log-normal outcome, log scale": partial(skewed, log=True),
    "Wrong: log-normal outcome, normal model": partial(skewed, model="normal"),
    "Right: events depend on the biomarker": partial(driven, dependence="full"),
    "Wrong: that dependence left out": partial(driven, dependence="reduced"),
}
DROPOUT: dict[str, Callable[[int], Trial]] = {
    "Independent": partial(simulated, "independent"),
    "Independent, 100 subjects": partial(simulated, "independent", subjects=100),
    "Independent, with death": partial(simulated, "terminal", dropout="independent"),
    "Independent, with death, at any time": partial(
        simulated, "terminal", dropout="any_time", dropout_dependence=0
    ),
    "Independent, with gaps": partial(simulated, "gaps", dropout="independent"),
    "Independent, with death and gaps": partial(simulated, "terminal", dropout="independent", gaps=0.1),
    "Dependent": partial(simulated, "paper"),
}
STUDIES: dict[str, tuple[dict[str, Callable[[int], Trial]], Callable[[Trial], bool]]] = {
    "self-check": (SELF_CHECKED, lambda trial: not self_check(trial).passed),
    "dropout": (DROPOUT, lambda trial: dropout_model(trial).p_value < LEVEL),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--replicates", type=int, default=40)
    options = parser.parse_args()
    cases, alarm = STUDIES[options.study]
    print(f"| Trial | Alarms in {options.replicates} |\n|---|---|")
    for name, make in cases.items():
        print(f"| {name} | {sum(alarm(make(seed)) for seed in range(options.replicates))} |", flush=True)


if __name__ == "__main__":
    main()
