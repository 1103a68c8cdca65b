"""Missing-not-at-random assumptions: check them against a trial, and find whom each covers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from mixedmi.imputation.outcome_types import ASSUMABLE
from mixedmi.imputation.state import Track
from mixedmi.messages import InputError
from mixedmi.spec.coverage import unsuited, with_parts
from mixedmi.spec.settings import Assumption, Strategy
from mixedmi.trial import Outcome, Trial, VisitOutcome, titles

LARGEST_LOG_FACTOR = 300
_PERCENT = re.compile(r"pchg|pct|percent|% ?change", re.IGNORECASE)
SHIFTING = ("jump_to_reference", "copy_increments")
REFERENCE_BASED = ("copy_reference", *SHIFTING, "washout")
OUT_OF_FIT = (*REFERENCE_BASED, "retrieved_dropout")
PUBLISHED = ("mar", "copy_reference", *SHIFTING, "donors")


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
    since: np.ndarray | None = None  # (subjects,) the intercurrent event that the strategy counts from
    until: np.ndarray | None = None  # (subjects,) a later one, whose hypothetical strategy takes over
    planned_donors: np.ndarray | None = None  # (subjects,) whom the plan imputes as retrieved dropouts

    def start(self, trial: Trial, outcome: Outcome) -> np.ndarray:
        """(subjects,) the time after which the strategy acts: from the event, or else from dropout."""
        left = trial.last_seen(outcome) if isinstance(outcome, VisitOutcome) else trial.known_until(outcome)
        if self.since is None:
            return left
        since = self.since
        if isinstance(outcome, VisitOutcome) and outcome.dated is not None:
            since = trial.last_visit_before(outcome, since)
        return np.where(np.isfinite(self.since), since, left)

    def last_time(self, trial: Trial) -> np.ndarray:
        """(subjects,) the time up to which the strategy acts."""
        return np.full(trial.size, np.inf) if self.until is None else self.until

    def after_event(self) -> np.ndarray:
        """(subjects,) for whom the strategy counts from an intercurrent event."""
        return self.subjects & (self.since is not None and np.isfinite(self.since))

    def out_of_fit(self, trial: Trial) -> np.ndarray:
        """(subjects,) the time after which data no longer shows what being on treatment is like."""
        leaves = self.after_event() & (self.strategy in OUT_OF_FIT)
        leaves &= (trial.arm > 0) | (self.strategy != "washout")
        return np.where(leaves, np.inf if self.since is None else self.since, np.inf)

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
    def strategy(self) -> Strategy:
        return self.assumption.strategy

    @property
    def name(self) -> str:
        strategy = titles.STRATEGIES[self.strategy].lower() if self.strategy != "donors" else "donors"
        return strategy + (f", delta {self.model_delta:g}" if self.model_delta else "")

    @property
    def from_reference(self) -> bool:
        return self.strategy in REFERENCE_BASED

    @property
    def donors(self) -> tuple[tuple[str, tuple[str, ...]], ...]:
        return tuple(self.assumption.donors.items())

    @property
    def changes_models(self) -> bool:
        """Whether it changes the draws, other than by following the reference arm."""
        return bool(self.donors or self.model_delta or self.odds_delta)

    @property
    def acts_in_loop(self) -> bool:
        return self.changes_models or self.strategy in OUT_OF_FIT

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for departures that the interval loop draws alike."""
        arrays = (
            None if each is None else each.tobytes() for each in (self.subjects, self.since, self.until)
        )
        return *arrays, self.strategy, self.donors, self.model_delta, self.odds_delta, self.units is None


def strategies_of(trial: Trial, outcome: Outcome) -> tuple[Strategy, ...]:
    """The strategies that can apply to an outcome: to all that it is derived from, if it is derived."""
    parts = measured_parts(trial, outcome)
    return tuple(
        s for s in get_args(Strategy) if not any(any(strategy_problems(trial, part, s)) for part in parts)
    )


def measured_parts(trial: Trial, outcome: Outcome) -> list[Outcome]:
    names = with_parts(trial.spec, [outcome.name])
    return [each for each in trial.measured.outcomes if each.name in names]


def strategy_problems(trial: Trial, outcome: Outcome, strategy: Strategy) -> Iterator[str]:
    """Why a strategy cannot apply to a measured outcome."""
    published, at_visits = trial.spec.imputation.method == "published", isinstance(outcome, VisitOutcome)
    reason = unsuited(strategy, outcome.type)
    if not reason and published and (strategy not in PUBLISHED or (strategy in SHIFTING and not at_visits)):
        reason = (
            f'{"for events " * (strategy in PUBLISHED)}it needs the "stabilised" method. Use copy reference'
        )
    elif not reason and strategy in REFERENCE_BASED and len(trial.arms) == 1:
        reason = "the trial has no reference arm. Use a delta"
    elif strategy == "retrieved_dropout" and not (
        trial.plan and np.isfinite(trial.plan.handling[outcome.name].policy).any()
    ):
        reason = (
            "nobody is known to be off treatment. Add an intercurrent event with the treatment policy "
            "strategy"
        )
    elif strategy == "return_to_baseline" and isinstance(outcome, VisitOutcome) and not reason:
        if not outcome.scheduled[0] and not outcome.change:
            reason = "it has no baseline. Give it one (`baseline`)"
        elif outcome.change and _PERCENT.search(f"{outcome.name} {outcome.label}"):
            reason = "it seems to be a percent change. Map the score itself, and derive the percent change"
    if reason:
        yield f"{titles.STRATEGIES[strategy]} cannot apply to '{outcome.name}': {reason}."


def resolve(trial: Trial, assumptions: Sequence[Assumption]) -> dict[int, list[Departure]]:
    """The departures from missing at random of each outcome, by its position."""
    departures: dict[int, list[Departure]] = {}
    problems: list[str] = []
    for assumption in assumptions:
        outcome = trial.outcome(assumption.outcome)
        arms = [trial.arm_position(arm) for arm in assumption.arms] or list(range(len(trial.arms)))
        covered = np.isin(trial.arm, arms) & trial.matching(assumption.where)
        covered &= assumption.event is None or np.isfinite(trial.had(assumption.event))
        trial.matching(assumption.donors)
        earlier = departures.setdefault(trial.outcomes.index(outcome), [])
        subjects = covered & ~np.any([np.zeros_like(covered), *(other.subjects for other in earlier)], axis=0)
        alike = [
            a for a in assumptions if (a.outcome, a.strategy) == (assumption.outcome, assumption.strategy)
        ]
        only_reference = (
            all(a.arms and not any(map(trial.arm_position, a.arms)) for a in alike) and len(trial.arms) > 1
        )
        problems += _problems(
            trial, outcome, assumption, only_reference, covered.any() and not subjects.any()
        )
        afterwards = ASSUMABLE[outcome.type].delta_afterwards and not assumption.delta_carries
        deltas = (0.0, assumption.delta) if afterwards else (assumption.delta, 0.0)
        earlier.append(Departure(assumption, subjects, *deltas))
    if problems:
        raise InputError(*problems)
    return departures


def _problems(
    trial: Trial, outcome: Outcome, assumption: Assumption, only_reference: bool, overridden: bool
) -> Iterator[str]:
    name, strategy = f"'{outcome.name}'", assumption.strategy.replace("_", " ")
    if assumption.delta and ASSUMABLE[outcome.type].delta is None:
        yield (
            f"A delta cannot apply to {name}: its categories have no order, so there is no direction to "
            "shift them in. Use copy reference or donors, or make the outcome ordinal or binary."
        )
    for part in measured_parts(trial, outcome):
        yield from strategy_problems(trial, part, assumption.strategy)
    if assumption.strategy in REFERENCE_BASED and only_reference:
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
