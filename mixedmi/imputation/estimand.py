"""The departures of the measured outcomes: from assumptions, and from intercurrent events."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mixedmi.imputation.assumptions import Departure, resolve, strategy_problems
from mixedmi.imputation.derived.declared import passed_to_parts
from mixedmi.imputation.derived.stage import merged
from mixedmi.messages import InputError
from mixedmi.spec.settings import Assumption
from mixedmi.trial import Outcome, Trial, titles


def departures_of(trial: Trial, assumptions: Sequence[Assumption]) -> dict[str, list[Departure]]:
    """By the name of a measured outcome.

    An assumption's strategy replaces an event's `then`, and counts from the event. A delta is added to
    either. The plan's retrieved dropouts stay donors, so that an assumption about one arm moves no other.
    """
    by_name = {trial.outcomes[index].name: own for index, own in resolve(trial, assumptions).items()}
    if trial.plan is None:
        return by_name
    by_name, problems = passed_to_parts(trial, by_name), list[str]()
    for outcome in trial.measured.outcomes:
        handling = trial.plan.handling[outcome.name]
        own = [replace(departure, since=handling.policy) for departure in by_name.get(outcome.name, ())]
        for then in sorted(set(handling.then.tolist()) - {"mar"}):
            assumption = Assumption(outcome=outcome.name, strategy=then)
            planned = Departure(assumption, handling.then == then, 0.0, 0.0)
            own = merged(own, replace(planned, since=handling.policy, until=handling.hypothetical))
        problems += _problems(trial, outcome, own)
        donors = handling.then == "retrieved_dropout"
        by_name[outcome.name] = [replace(departure, planned_donors=donors) for departure in own]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return {name: own for name, own in by_name.items() if own}


def _problems(trial: Trial, outcome: Outcome, departures: Sequence[Departure]) -> Iterator[str]:
    for departure in departures:
        if found := list(strategy_problems(trial, outcome, departure.strategy)):
            yield from found
        elif trial.spec.imputation.method == "published" and np.isfinite(departure.out_of_fit(trial)).any():
            yield (
                f"For '{outcome.name}', {titles.STRATEGIES[departure.strategy].lower()} counts from an "
                "intercurrent event, which needs the "
                '"stabilised" method. Choose that method, or the hypothetical strategy.'
            )
