"""What a delta means for each type of outcome, whom it moves, and how it is added to other assumptions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mixedmi.imputation import Imputed
from mixedmi.imputation.assumptions import resolve
from mixedmi.imputation.imputed import accounts_of
from mixedmi.imputation.outcome_types import ASSUMABLE
from mixedmi.messages import InputError, formats
from mixedmi.spec.coverage import with_parts
from mixedmi.spec.settings import Assumption
from mixedmi.trial import Outcome, Trial, VisitOutcome


@dataclass(frozen=True)
class Scale:
    """A delta in the user's terms."""

    what: str  # "hazard", "values"
    is_ratio: bool  # the delta is the log of a multiplier
    unit: float = 1.0  # a large delta: one standard deviation of a measurement, else one on the log scale
    after: str = ""  # what must be added for a phrase to be exact

    def shown(self, delta: np.ndarray | float) -> np.ndarray:
        """The multiplier, or else the delta itself."""
        with np.errstate(over="ignore"):
            return np.exp(delta) if self.is_ratio else np.asarray(delta)

    def brief(self, delta: float) -> str:
        """ "×1.8", "+2.5"."""
        return ("×" if self.is_ratio else ("+" if delta > 0 else "")) + _number(float(self.shown(delta)))

    def phrase(self, delta: float) -> str:
        """ "hazard 1.8 times as high", "values 2.5 lower"."""
        if self.is_ratio:
            return f"{self.what} {_number(float(self.shown(delta)))} times as high{self.after}"
        return f"{self.what} {_number(abs(delta))} {'lower' if delta < 0 else 'higher'}{self.after}"

    @property
    def verb(self) -> str:
        return "multiplied" if self.is_ratio else "shifted"


def _number(value: float) -> str:
    text = formats.number(value)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def scale_of(trial: Trial, outcome: Outcome) -> Scale:
    what = ASSUMABLE[outcome.type].delta
    if what is None:
        raise InputError(
            f"A delta cannot apply to '{outcome.name}': its categories have no order, so there is no "
            "direction to shift them in. Compare a copy reference scenario with missing at random instead."
        )
    if not isinstance(outcome, VisitOutcome):
        return Scale(what, True)
    options = trial.options(outcome)
    if outcome.levels and options.model == "normal":
        return Scale("category", False, after=" at each visit, before rounding")
    if outcome.levels:
        return Scale(what.format(response=outcome.levels[-1]), True, after=" at each visit")
    values = np.log(outcome.values[:, 1:]) if options.log else outcome.values[:, 1:]
    spread = float(np.nanstd(values)) if np.isfinite(values).any() else 0.0
    bounded = options.minimum is not None or options.maximum is not None
    return Scale(what, options.log, spread or 1.0, ", within the set limits" if bounded else "")


def dropouts(trial: Trial, outcome: Outcome, time: float | None = None) -> np.ndarray:
    """(subjects,) who has left by `time`, or by the last visit, with this outcome still to be imputed."""
    time = trial.times[-1] if time is None else time
    if not isinstance(outcome, VisitOutcome):
        return trial.known_until(outcome) < time
    schedule = trial.column_times
    due = schedule[outcome.scheduled & (schedule <= time)].max(initial=0)
    return (schedule[outcome.last_observed] < due) & (trial.death > due) & (trial.ends(outcome) >= due)


def check_adds(imputed: Imputed, outcome: Outcome, arms: Sequence[str]) -> None:
    """Of two deltas that reach the same draws through different outcomes, one replaces the other."""
    trial, derivation = imputed.trial, accounts_of(imputed)[0].derivation

    def moved(each: Outcome) -> set[tuple[str, bool]]:
        """A delta on a category moves a score's odds, which adds to a delta on its values."""
        by_odds = isinstance(each, VisitOutcome) and bool(each.levels)
        return {(part, by_odds) for part in derivation.drawn_for(with_parts(trial.spec, [each.name]))}

    for assumption in trial.spec.imputation.assumptions:
        other, own = trial.outcome(assumption.outcome), set(map(trial.arm_position, assumption.arms))
        in_arms = not own or not own.isdisjoint(map(trial.arm_position, arms))
        if assumption.delta and in_arms and other.name != outcome.name and moved(other) & moved(outcome):
            raise InputError(
                f"A delta on '{outcome.name}' cannot be added to the one on '{other.name}', since they move "
                f"the same data. Start from a scenario without it, or give that delta to '{outcome.name}'."
            )


def with_deltas(
    trial: Trial,
    base: Sequence[Assumption],
    outcome: Outcome,
    deltas: Mapping[int, float],
    event: str | None = None,
) -> tuple[Assumption, ...]:
    """`base`, with each arm's delta added for its dropouts, or for those who had an `event`."""
    if not any(deltas.values()):
        return tuple(base)
    others = [assumption for assumption in base if assumption.outcome != outcome.name]
    return (*others, *_by_arm(trial, base, outcome, deltas, event))


def _by_arm(
    trial: Trial, base: Sequence[Assumption], outcome: Outcome, deltas: Mapping[int, float], event: str | None
) -> Iterator[Assumption]:
    departures = resolve(trial, base).get(trial.outcomes.index(outcome), [])
    own = [(departure.assumption, departure.subjects) for departure in departures]
    had = np.isfinite(trial.had(event)) if event else np.ones(trial.size, dtype=bool)
    for arm, label in enumerate(trial.arms):
        left, delta = trial.arm == arm, deltas.get(arm, 0.0)
        for assumption, subjects in (*own, (Assumption(outcome=outcome.name), left)):
            covered, left = subjects & left, left & ~subjects
            assumption = assumption.model_copy(update={"arms": (label,)})
            if delta and (covered & had).any():
                if event and assumption.event and (covered & ~had).any():
                    raise InputError(
                        f"An assumption is for those who had '{assumption.event}', and only some of them had "
                        f"'{event}'. Give the delta to all dropouts, or add it to another scenario."
                    )
                yield assumption.model_copy(
                    update={"delta": assumption.delta + delta, "event": assumption.event or event}
                )
                covered = covered & ~had
            if covered.any() and (
                assumption.strategy != "mar" or assumption.delta or assumption.where or assumption.event
            ):
                yield assumption
