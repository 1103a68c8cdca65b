"""Missing-not-at-random assumptions: check them against a trial, and find whom each covers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.outcome_types import ASSUMABLE
from mixedmi.messages import InputError
from mixedmi.spec.settings import Assumption
from mixedmi.trial import Outcome, Trial

SHIFTING = ("jump_to_reference", "copy_increments")
REFERENCE_BASED = ("copy_reference", *SHIFTING)


@dataclass(frozen=True, eq=False)
class Departure:
    """An assumption with its subjects. Part acts in the interval loop, and part on the finished values."""

    assumption: Assumption
    subjects: np.ndarray  # (subjects,) bool
    model_delta: float  # added as values are drawn, so that later intervals see it
    final_delta: float  # added once the imputation is finished

    @property
    def name(self) -> str:
        strategy = self.assumption.strategy.replace("_", " ").replace("mar", "missing at random")
        return strategy + (f", delta {self.model_delta:g}" if self.model_delta else "")

    @property
    def from_reference(self) -> bool:
        return self.assumption.strategy == "copy_reference"

    @property
    def donors(self) -> tuple[tuple[str, tuple[str, ...]], ...]:
        return tuple(self.assumption.donors.items())

    @property
    def acts_in_loop(self) -> bool:
        return bool(self.from_reference or self.donors or self.model_delta)

    @property
    def acts_afterwards(self) -> bool:
        return bool(self.assumption.strategy in SHIFTING or self.final_delta)


def resolve(trial: Trial, assumptions: Sequence[Assumption]) -> dict[int, list[Departure]]:
    """The departures from missing at random of each outcome, by its position."""
    departures: dict[int, list[Departure]] = {}
    problems: list[str] = []
    for assumption in assumptions:
        outcome = trial.outcome(assumption.outcome)
        arms = [trial.arm_position(arm) for arm in assumption.arms] or list(range(len(trial.arms)))
        covered = np.isin(trial.arm, arms) & trial.matching(assumption.where)
        trial.matching(assumption.donors)
        earlier = departures.setdefault(trial.outcomes.index(outcome), [])
        subjects = covered & ~np.any([np.zeros_like(covered), *(other.subjects for other in earlier)], axis=0)
        problems += _problems(outcome, assumption, arms, overridden=covered.any() and not subjects.any())
        afterwards = ASSUMABLE[outcome.type].delta_afterwards and not assumption.delta_carries
        deltas = (0.0, assumption.delta) if afterwards else (assumption.delta, 0.0)
        earlier.append(Departure(assumption, subjects, *deltas))
    if problems:
        raise InputError(*problems)
    return departures


def _problems(outcome: Outcome, assumption: Assumption, arms: list[int], overridden: bool) -> Iterator[str]:
    name, strategy = f"'{outcome.name}'", assumption.strategy.replace("_", " ")
    if assumption.delta and ASSUMABLE[outcome.type].delta is None:
        yield (
            f"A delta cannot apply to {name}: its categories have no order, so there is no direction to "
            "shift them in. Use copy reference or donors, or make the outcome ordinal or binary."
        )
    if assumption.strategy in SHIFTING and assumption.strategy not in ASSUMABLE[outcome.type].strategies:
        yield (
            f"{strategy.capitalize()} cannot apply to {name}: it subtracts a difference in means, which "
            "only a continuous outcome has. Use copy reference."
        )
    if assumption.strategy in REFERENCE_BASED and not any(arms):
        yield (
            f"{strategy.capitalize()} would change nothing for {name}: it covers only the reference arm. "
            "Apply it to another arm, or use a delta."
        )
    if (assumption.strategy == "donors") != bool(assumption.donors):
        yield f'For {name}, give both the strategy "donors" and who the donors are, or neither.'
    if overridden:
        yield (
            f"An assumption for {name} would never apply, because earlier ones cover all its subjects. Put "
            "the narrower one first, or give the strategy and the delta in one assumption."
        )
