"""Does joint imputation remove the bias that dropout and missing scores leave in win statistics?

python -m benchmarks.win_studies --replicates 1000
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from mixedmi import Spec, Trial, impute
from mixedmi.analysis import RATIOS, estimate, pool
from mixedmi.simulation import simulate
from mixedmi.simulation.examples.parts import assemble, event_days, leaving_days, measured
from mixedmi.simulation.hazards import Hazard
from mixedmi.trial import Covariate, Recurrent, TimeToEvent
from mixedmi.trial.censoring import censor, end_at_death
from mixedmi.trial.datasets import DataSets

NAME = "benefit"
SUBJECTS = 500
IMPUTATIONS = 20
TRUTH_SUBJECTS = 200_000
TRUTH_SEEDS = range(10**9, 10**9 + 10)  # beyond every replicate's
DAYS = np.array([0, 91, 182, 273, 364])


def with_hierarchy(spec: Spec, tiers: list[dict[str, object]], m: int = IMPUTATIONS) -> Spec:
    derived = [{"name": NAME, "type": "hierarchy", "tiers": tiers}]
    return Spec.from_dict(spec.to_dict() | {"derived": derived, "imputation": {"m": m}})


def paper(seed: int, subjects: int, *, scenario: str) -> tuple[Trial, Trial]:
    """A trial as it is seen, and had nobody left."""
    drawn = simulate(scenario, seed=seed, subjects=subjects)
    score = {"outcome": "continuous", "better": "lower", "margin": 0.25}
    spec = with_hierarchy(drawn.spec, [{"outcome": "event"}, {"outcome": "recurrent"}, score])
    return replace(drawn.trial, spec=spec), replace(drawn.complete, spec=spec)


def heart_failure(
    seed: int, subjects: int, *, benefit: float = 5, at_random: bool = True
) -> tuple[Trial, Trial]:
    """A score drives death and admissions. Those with a low one leave, above all from the active arm.

    They leave on the last score seen or, if not `at_random`, on the next one, which is never seen.
    """
    random, shape = np.random.default_rng(seed), (subjects, len(DAYS))
    arm, age = np.arange(subjects) % 2, random.normal(68, 9, subjects)
    course = np.cumsum(random.normal(0, 5, shape), axis=1) + benefit * np.outer(arm, DAYS > 0)
    health = (60 - 0.3 * (age - 68) + random.normal(0, 13, subjects))[:, None] + course
    score, risk = health + random.normal(0, 5, shape), np.exp((60 - health[:, 1:]) / 22)
    last = float(DAYS[-1])
    death = np.ceil(Hazard(0.0003 * risk, last).first_events(random))
    subject, day = event_days(0.0014 * risk * random.gamma(2, 0.5, (subjects, 1)), DAYS[-1], random)
    spec = _heart_failure_spec()
    outcomes = (
        TimeToEvent("death", "death", np.minimum(death, last), death <= last, terminal=True),
        Recurrent("admissions", "admissions", np.full(subjects, last), subject, day.astype(float)),
        measured(spec, "score", score),
    )
    complete = end_at_death(
        assemble(spec, "H", ("Control", "Active"), arm, [Covariate("age", age)], outcomes)
    )
    reason = (60 - (score[:, :-1] if at_random else score[:, 1:])) / 15
    left = leaving_days(-2.8 + (0.5 + arm[:, None]) * reason + 0.6 * arm[:, None], DAYS, random)
    return censor(complete, left, (random.random(shape) < 0.1) & (DAYS > 0)), complete


@cache
def _heart_failure_spec() -> Spec:
    death = {"name": "death", "type": "time_to_event", "time": "day", "status": "died", "event": [1]}
    settings = {
        "subjects": {"id": "subject", "arm": "arm", "reference": "Control", "covariates": ["age"]},
        "visits": {"times": DAYS[1:].tolist(), "labels": DAYS[1:].tolist(), "unit": "days"},
        "outcomes": [
            death | {"terminal": True},
            {"name": "admissions", "type": "recurrent", "time": "day"},
            {"name": "score", "label": "score", "type": "continuous", "visit": "day", "value": "score"},
        ],
    }
    score = {"outcome": "score", "better": "higher", "margin": 5}
    return with_hierarchy(Spec.from_dict(settings), [{"outcome": "death"}, {"outcome": "admissions"}, score])


Design = Callable[[int, int], tuple[Trial, Trial]]
DESIGNS: dict[str, Design] = {
    "paper": partial(paper, scenario="paper"),
    "terminal": partial(paper, scenario="terminal"),
    "heart_failure": heart_failure,
    "no_effect": partial(heart_failure, benefit=0),
    "not_at_random": partial(heart_failure, at_random=False),
}


def statistics(data: DataSets, method: str) -> pd.DataFrame:
    """The three statistics and their limits, with the ratios as logarithms."""
    table = pool(estimate(data, outcomes=[NAME]), method).set_index("estimand")
    numbers, is_ratio = ["estimate", "lower", "upper"], table.index.isin(RATIOS)
    table.loc[is_ratio, numbers] = np.log(table.loc[is_ratio, numbers])
    return table[["method", "se", *numbers]]


def truth(design: Design, subjects: int = TRUTH_SUBJECTS, seeds: range = TRUTH_SEEDS) -> pd.Series:
    """From very large trials that nobody leaves."""
    found = [statistics(DataSets.observed(design(seed, subjects)[1]), "") for seed in seeds]
    return pd.concat(found).groupby("estimand")["estimate"].mean()


def replicate(design: Design, seed: int, subjects: int = SUBJECTS) -> pd.DataFrame:
    trial, complete = design(seed, subjects)
    stacks = {
        "No dropout": DataSets.observed(complete),
        "Naive": DataSets.observed(trial),
        "MI": impute(trial, trial.spec.updated(imputation={"seed": seed})).data,
    }
    return pd.concat(statistics(data, method) for method, data in stacks.items())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.win_studies", description=__doc__)
    parser.add_argument("designs", nargs="*", choices=[*DESIGNS, []], help="default: all")
    parser.add_argument("--replicates", type=int, default=1000)
    arguments = parser.parse_args()
    print("| Design | Statistic | Truth | Method | Bias | SD | Mean SE | Coverage |\n" + "|---" * 8 + "|")
    for name in arguments.designs or DESIGNS:
        true = truth(DESIGNS[name])
        found = pd.concat(replicate(DESIGNS[name], seed) for seed in range(arguments.replicates))
        for (estimand, method), own in found.groupby(["estimand", "method"], sort=False):
            value = true[estimand]
            covered = ((own["lower"] <= value) & (value <= own["upper"])).mean()
            figures = own["estimate"].mean() - value, own["estimate"].std(), own["se"].mean(), covered
            cells = [name, estimand, f"{value:.3f}", method, *(f"{figure:.3f}" for figure in figures)]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
