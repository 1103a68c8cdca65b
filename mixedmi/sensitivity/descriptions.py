"""What an assumption says, in a sentence."""

from collections.abc import Sequence

from mixedmi.imputation.assumptions import resolve
from mixedmi.imputation.outcome_types import ASSUMABLE
from mixedmi.messages.phrases import series
from mixedmi.sensitivity.deltas import scale_of
from mixedmi.spec.settings import Assumption, Where
from mixedmi.trial import Trial, titles

AT_RANDOM = "Dropouts go on like the subjects who stayed and had the same arm, covariates and history."
_STRATEGIES = {
    "mar": "are missing at random",
    "copy_reference": "go on like subjects in {reference} with the same covariates and history",
    "jump_to_reference": "lose the whole effect of their treatment at once, and fare as {reference} does",
    "copy_increments": "keep the effect gained by their last visit, then change as {reference} does",
    "donors": "go on like the subjects {donors} and who had the same covariates and history",
}


def departs(assumptions: Sequence[Assumption]) -> bool:
    """Whether any of these is other than missing at random."""
    return any(assumption.strategy != "mar" or assumption.delta for assumption in assumptions)


def describe_assumption(trial: Trial, assumption: Assumption) -> str:
    """One sentence. An assumption that does not fit the trial raises InputError."""
    resolve(trial, [assumption])
    return f"{titles.outcomes(trial)[assumption.outcome]}: {_claim(trial, assumption)}."


def describe_assumptions(trial: Trial, assumptions: Sequence[Assumption]) -> str:
    """What a whole set assumes. Outcomes with the same assumptions share their sentence."""
    if not departs(assumptions):
        return AT_RANDOM
    departures = resolve(trial, assumptions)
    labels = list(titles.outcomes(trial).values())
    sharing: dict[str, list[str]] = {}
    for index, each in departures.items():
        claims = "; otherwise, ".join(_claim(trial, departure.assumption) for departure in each)
        sharing.setdefault(claims, []).append(labels[index])
    sentences = [
        f"{'Every outcome' if 1 < len(own) == len(labels) else series(own, shown=len(own))}: {claims}."
        for claims, own in sharing.items()
    ]
    covered = sum(departure.subjects.sum() for each in departures.values() for departure in each)
    return " ".join(sentences + ["The rest is missing at random."] * int(covered < trial.size * len(labels)))


def _claim(trial: Trial, assumption: Assumption) -> str:
    arms = [titles.arm(trial, trial.arms[trial.arm_position(arm)]) for arm in assumption.arms]
    who = ["dropouts", f"in {series(arms, shown=len(arms))}" if arms else "", _whose(assumption.where)]
    what = _STRATEGIES[assumption.strategy].format(
        reference=titles.arm(trial, trial.arms[0]), donors=_whose(assumption.donors)
    )
    if assumption.delta:
        outcome = trial.outcome(assumption.outcome)
        shift = scale_of(trial, outcome).phrase(assumption.delta)
        what = "go on as if missing at random" if assumption.strategy == "mar" else what
        what += f", but with their {shift}"
        if assumption.delta_carries and ASSUMABLE[outcome.type].delta_afterwards:
            what += ", a shift that is made at each visit and feeds the later ones"
    return " ".join(filter(None, [*who, what]))


def _whose(where: Where) -> str:
    return " and ".join(
        f"whose {column} is {' or '.join(repr(value) if value else 'blank' for value in values)}"
        for column, values in where.items()
    )
