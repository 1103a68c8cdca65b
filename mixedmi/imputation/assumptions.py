"""Missing-not-at-random assumptions: check them against a trial, and find whom each covers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.outcome_types import ASSUMABLE
from mixedmi.imputation.state import Track
from mixedmi.messages import InputError
from mixedmi.spec.settings import Assumption, Strategy
from mixedmi.trial import Outcome, Trial, VisitOutcome

LARGEST_LOG_FACTOR = 300
SHIFTING = ("jump_to_reference", "copy_increments")
REFERENCE_BASED = ("copy_reference", *SHIFTING)


@dataclass(frozen=True, eq=False)
class Departure:
    """An assumption with its subjects. Part acts in the interval loop, and part on the finished values."""

    assumption: Assumption
    subjects: np.ndarray  # (subjects,) bool
    model_delta: float  # added as values are drawn, so that later intervals see it
    final_delta: float  # added once the imputation is finished
    odds_delta: float = 0.0  # the log odds ratio of passing any threshold, for a category cut from this score
    units: np.ndarray | None = None  # (subjects,) a delta's worth in the score's units, if it is a change's
    multiplies: bool = False  # a delta is the log of a factor on the values, which are counts

    def shifted(self, track: Track, values: np.ndarray, rows: np.ndarray, delta: float) -> np.ndarray:
        """(rows, imputations) values on the model's scale, moved by a delta on the user's scale."""
        if self.multiplies:
            return track.scale.to_model(
                track.scale.from_model(values) * np.exp(min(delta, LARGEST_LOG_FACTOR))
            )
        amount = delta if self.units is None else delta * self.units[rows, None]
        if self.units is None and not track.scale.knots:
            return values + amount
        moved = track.scale.from_model(values) + amount
        return track.scale.to_model(
            np.maximum(moved, 1e-300) if track.scale.name and not track.scale.knots else moved
        )

    @property
    def name(self) -> str:
        strategy = self.assumption.strategy.replace("_", " ").replace("mar", "missing at random")
        return strategy + (f", delta {self.model_delta:g}" if self.model_delta else "")

    @property
    def from_reference(self) -> bool:
        return self.assumption.strategy in REFERENCE_BASED

    @property
    def donors(self) -> tuple[tuple[str, tuple[str, ...]], ...]:
        return tuple(self.assumption.donors.items())

    @property
    def changes_models(self) -> bool:
        """Whether it changes the draws, other than by following the reference arm."""
        return bool(self.donors or self.model_delta or self.odds_delta)


def strategies_of(trial: Trial, outcome: Outcome) -> tuple[Strategy, ...]:
    """The reference-based strategies that can apply to an outcome."""
    if trial.spec.imputation.method == "published" and not isinstance(outcome, VisitOutcome):
        return ("copy_reference",)
    return ASSUMABLE[outcome.type].strategies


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
        problems += _problems(
            trial, outcome, assumption, arms, overridden=covered.any() and not subjects.any()
        )
        afterwards = ASSUMABLE[outcome.type].delta_afterwards and not assumption.delta_carries
        deltas = (0.0, assumption.delta) if afterwards else (assumption.delta, 0.0)
        earlier.append(Departure(assumption, subjects, *deltas))
    if problems:
        raise InputError(*problems)
    return departures


def _problems(
    trial: Trial, outcome: Outcome, assumption: Assumption, arms: list[int], overridden: bool
) -> Iterator[str]:
    name, strategy = f"'{outcome.name}'", assumption.strategy.replace("_", " ")
    if assumption.delta and ASSUMABLE[outcome.type].delta is None:
        yield (
            f"A delta cannot apply to {name}: its categories have no order, so there is no direction to "
            "shift them in. Use copy reference or donors, or make the outcome ordinal or binary."
        )
    if assumption.strategy in SHIFTING and assumption.strategy not in strategies_of(trial, outcome):
        reason = "it rests on a difference in means, which only a continuous outcome has"
        if assumption.strategy in ASSUMABLE[outcome.type].strategies:
            reason = 'for events it needs the "stabilised" method'
        yield f"{strategy.capitalize()} cannot apply to {name}: {reason}. Use copy reference."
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
