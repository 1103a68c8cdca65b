"""What one analysis takes for granted: its assumptions about dropouts, and its strategies for events."""

from collections.abc import Sequence
from dataclasses import dataclass

from mixedmi.imputation import Imputed, impute
from mixedmi.imputation.estimand import departures_of
from mixedmi.messages import InputError, Progress, no_progress
from mixedmi.messages.label_keys import label_key
from mixedmi.sensitivity.descriptions import departs, describe_assumptions, describe_strategies
from mixedmi.spec import Spec
from mixedmi.spec.plan import IntercurrentEvent
from mixedmi.spec.settings import Assumption, Scenario, Variation
from mixedmi.trial import Trial, titles
from mixedmi.trial.strategies import replanned

MAR = titles.STRATEGIES["mar"]
MAIN = "Main analysis"


@dataclass(frozen=True)
class Premises:
    assumptions: tuple[Assumption, ...]
    events: tuple[IntercurrentEvent, ...]

    @classmethod
    def main(cls, trial: Trial) -> "Premises":
        assumptions = trial.spec.imputation.assumptions
        return cls(assumptions if departs(assumptions) else (), trial.spec.intercurrent_events)

    @classmethod
    def at_random(cls, trial: Trial) -> "Premises":
        """The main analysis's estimand, with all that is missing taken as missing at random."""
        return cls(
            (), tuple(event.model_copy(update={"then": "mar"}) for event in trial.spec.intercurrent_events)
        )

    @classmethod
    def of(cls, trial: Trial, scenario: Scenario) -> "Premises":
        variations = {label_key(each.name): each for each in scenario.intercurrent_events}
        events = (
            _varied(event, variations.get(label_key(event.name))) for event in trial.spec.intercurrent_events
        )
        return cls(scenario.assumptions, tuple(events))

    def applied(self, trial: Trial) -> Trial:
        """The trial with these strategies. Premises that do not fit it raise InputError."""
        if self.events != trial.spec.intercurrent_events:
            events = [event.model_dump(mode="json", exclude_none=True) for event in self.events]
            trial = replanned(trial, Spec.from_dict(trial.spec.to_dict() | {"intercurrent_events": events}))
        departures_of(trial, self.assumptions)
        return trial

    def imputed(self, main: Imputed, progress: Progress = no_progress) -> Imputed:
        """From the main analysis's own models, unless other strategies change what they are fitted on."""
        if self.events == main.trial.spec.intercurrent_events:
            return main.under(self.assumptions)
        trial = self.applied(main.trial)
        settings = trial.spec.imputation.model_copy(update={"assumptions": self.assumptions})
        return impute(trial, trial.spec.model_copy(update={"imputation": settings}), progress=progress)

    def described(self, trial: Trial) -> str:
        """What is assumed; and first what is estimated, if that is not what the main analysis estimates."""
        own = self.applied(trial)
        estimands = [describe_strategies(each) for each in (own, trial)]
        return (f"{estimands[0]} " if estimands[0] != estimands[1] else "") + describe_assumptions(
            own, self.assumptions
        )


def _varied(event: IntercurrentEvent, variation: Variation | None) -> IntercurrentEvent:
    if variation is None:
        return event
    failure = event.failure if variation.strategy == "composite" else {}
    changes = {"strategy": variation.strategy, "then": variation.then, "failure": failure}
    return event.model_copy(update=changes | {"outcomes": variation.outcomes or event.outcomes})


def named_sets(trial: Trial, scenarios: Sequence[Scenario]) -> dict[str, Premises]:
    """Missing at random, then the main analysis unless it is one of the others, then the scenarios."""
    taken = {label_key(name) for name in (MAR, MAIN, *titles.METHODS.values())}
    for scenario in scenarios:
        if label_key(scenario.name) in taken:
            raise InputError(f"The scenario name '{scenario.name}' is taken. Give it another.")
        taken.add(label_key(scenario.name))
    first, own = {MAR: Premises.at_random(trial)}, {each.name: Premises.of(trial, each) for each in scenarios}
    main = Premises.main(trial)
    return first | ({} if main in (first | own).values() else {MAIN: main}) | own
