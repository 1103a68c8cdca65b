"""What an analysis estimates and assumes, in sentences."""

from collections.abc import Sequence

import numpy as np

from mixedmi.imputation.assumptions import OUT_OF_FIT, resolve
from mixedmi.imputation.outcome_types import ASSUMABLE
from mixedmi.messages.phrases import all_of
from mixedmi.sensitivity.deltas import scale_of
from mixedmi.spec.settings import Assumption
from mixedmi.trial import Trial, titles
from mixedmi.trial.estimand_words import THEN, by_outcome, clauses, imputation_claims, whose

AT_RANDOM = "Dropouts go on like the subjects who stayed and had the same arm, covariates and history."
_STRATEGIES = THEN | {
    "copy_increments": "keep the effect gained by their last visit, then change as {reference} does",
    "donors": "go on like the subjects {donors} and who had the same covariates and history",
}


def departs(assumptions: Sequence[Assumption]) -> bool:
    """Whether any of these is other than missing at random."""
    return any(assumption.strategy != "mar" or assumption.delta for assumption in assumptions)


def is_at_random(trial: Trial) -> bool:
    """Whether the trial's own analysis takes all that is missing as missing at random."""
    events = trial.spec.intercurrent_events
    return not departs(trial.spec.imputation.assumptions) and all(event.then == "mar" for event in events)


def describe_assumption(trial: Trial, assumption: Assumption) -> str:
    """One sentence. An assumption that does not fit the trial raises InputError."""
    resolve(trial, [assumption])
    return f"{titles.outcomes(trial)[assumption.outcome]}: {_claim(trial, assumption)}."


def describe_assumptions(trial: Trial, assumptions: Sequence[Assumption]) -> str:
    """What a whole set assumes, with the trial's intercurrent events.

    Outcomes that are alike share a sentence.
    """
    departures, labels = resolve(trial, assumptions) if departs(assumptions) else {}, titles.outcomes(trial)
    own = {trial.outcomes[index].name: each for index, each in departures.items()}

    def claims(name: str) -> str:
        assumed = [_claim(trial, departure.assumption) for departure in own.get(name, ())]
        planned = "; ".join(imputation_claims(trial, name))
        replaces = any(departure.strategy != "mar" for departure in own.get(name, ()))
        parts = ["; otherwise, ".join(assumed), planned][:: 1 if replaces else -1]
        return ("; otherwise, " if replaces else "; also, ").join(filter(None, parts))

    named = {name: labels[name] for name in [*own, *(outcome.name for outcome in trial.measured.outcomes)]}
    if not (sentences := by_outcome(named, claims)):
        return AT_RANDOM
    covered = sum(departure.subjects.sum() for each in departures.values() for departure in each)
    rest = ["The rest is missing at random."] if covered < trial.size * len(named) else []
    return " ".join(sentences + rest)


def describe_strategies(trial: Trial) -> str:
    """How the effects allow for intercurrent events and the cut-off; empty if there are none."""

    def effect(name: str) -> str:
        found = clauses(trial, name)
        return f"the effect {all_of(found)}" if found else ""

    return " ".join(by_outcome(titles.endpoints(trial), effect))


def _claim(trial: Trial, assumption: Assumption) -> str:
    arms = [titles.arm(trial, trial.arms[trial.arm_position(arm)]) for arm in assumption.arms]
    who = ["dropouts", f"in {all_of(arms)}" if arms else "", whose(assumption.where)]
    who.append(f"who had '{assumption.event}'" if assumption.event else "")
    what = _STRATEGIES[assumption.strategy].format(
        reference=titles.arm(trial, trial.arms[0]), donors=whose(assumption.donors)
    )
    policy = trial.plan.handling[assumption.outcome].policy if trial.plan else np.inf
    if assumption.strategy in OUT_OF_FIT and np.isfinite(policy).any():
        what += ", from their intercurrent event if they had one"
    if assumption.delta:
        outcome = trial.outcome(assumption.outcome)
        shift = scale_of(trial, outcome).phrase(assumption.delta)
        if assumption.strategy == "mar" and any(imputation_claims(trial, assumption.outcome)):
            what = f"have their {shift}"
        else:
            what = (
                f"{'go on as if missing at random' if assumption.strategy == 'mar' else what}, but with "
                f"their {shift}"
            )
        if assumption.delta_carries and ASSUMABLE[outcome.type].delta_afterwards:
            what += ", a shift that is made at each visit and feeds the later ones"
    return " ".join(filter(None, [*who, what]))
