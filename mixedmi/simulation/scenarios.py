"""The settings of a simulated trial, and the named scenarios that the studies use."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args

from mixedmi.messages import InputError

DropoutTiming = Literal["independent", "at_visits", "any_time"]

LIMITS = {
    "subjects": (20, 200_000),
    "event_rate": (0.0001, 2),
    "recurrent_rate": (0.0001, 3),
    "frailty": (0, 3),
    "gaps": (0, 0.5),
}
COEFFICIENT_LIMITS = (-5, 5)


@dataclass(frozen=True)
class Scenario:
    """A two-arm trial with visits at 3, 6, 9 and 12 months. The defaults are those of Wang et al."""

    title: str = "The paper's trial, dependent censoring"
    subjects: int = 500

    # Treatment effects: on the log hazard and log rate, and on the plateau of each latent trajectory.
    event_effect: float = -0.7
    recurrent_effect: float = -0.7
    continuous_effect: float = -0.5
    binary_effect: float = -0.5

    # Both event outcomes: rates a month, and log rate ratios for the covariate and the two trajectories.
    event_rate: float = 0.08
    recurrent_rate: float = 0.13
    hazard_on_covariate: float = 0.5
    hazard_on_continuous: float = 0.5
    hazard_on_binary: float = -0.5
    frailty: float = 0.0  # variance of a gamma multiplier of each subject's recurrent rate
    clock_restarts: bool = True  # the recurrent rate follows the time since the last event
    terminal: bool = False  # the time to event is death
    categorical: bool = False  # add an ordinal and a nominal outcome
    covariate_recorded: bool = True  # if not, only the visit outcomes show who is at risk

    # Log odds of leaving, from what was seen at a visit. "independent" timing uses none of them.
    dropout: DropoutTiming = "at_visits"
    dropout_intercept: float = -1.0
    dropout_on_continuous: float = 0.8
    dropout_on_binary: float = -0.5
    dropout_on_count: float = 0.0  # of log(1 + the last interval's events), centred
    dropout_dependence: float = 1.0  # multiplies the three slopes
    gaps: float = 0.0  # the chance of missing a visit before the last

    by_arm: bool = False  # the trial's analysis file imputes each arm apart

    def __post_init__(self) -> None:
        if problems := [p for f in fields(self) if (p := _problem(f.name, getattr(self, f.name), f.default))]:
            raise InputError(*problems)


def _problem(name: str, value: object, default: object) -> str:
    if name == "dropout":
        choices = get_args(DropoutTiming)
        return "" if value in choices else f"dropout must be one of {', '.join(choices)}, not '{value}'."
    if isinstance(default, bool):
        return "" if isinstance(value, bool) else f"{name} must be true or false, not '{value}'."
    if isinstance(default, str):
        return ""
    whole = isinstance(default, int)
    low, high = LIMITS.get(name, COEFFICIENT_LIMITS)
    number = value if isinstance(value, int if whole else int | float) else math.nan
    if low <= number <= high:  # type: ignore[operator]
        return ""
    return f"{name} must be a {'whole ' if whole else ''}number from {low:,} to {high:,}, not '{value}'."


_STRONG = Scenario(
    "Strong dependence between outcomes",
    event_effect=-0.2,
    recurrent_effect=-0.2,
    hazard_on_covariate=0.0,
    hazard_on_continuous=-0.5,
    hazard_on_binary=1.5,
    dropout_on_continuous=1.8,
    dropout_on_binary=0.5,
)
SCENARIOS = {
    "paper": Scenario(),
    "independent": Scenario("The paper's trial, independent censoring", dropout="independent"),
    "strong": _STRONG,
    "hidden": replace(_STRONG, title="Strong dependence, covariate not recorded", covariate_recorded=False),
    "null": Scenario(
        "No treatment effect",
        event_effect=0.0,
        recurrent_effect=0.0,
        continuous_effect=0.0,
        binary_effect=0.0,
    ),
    "small": Scenario("A small trial", subjects=100),
    "frequent": Scenario(
        "Frequent, overdispersed events",
        recurrent_rate=1.0,
        frailty=1.0,
        clock_restarts=False,
        dropout_intercept=-1.5,
        dropout_on_continuous=0.3,
        dropout_on_binary=0.0,
        dropout_on_count=0.7,
    ),
    "rare": Scenario("Rare events", event_rate=0.005, recurrent_rate=0.005),
    "any_time": Scenario("Dropout at any time", dropout="any_time", dropout_intercept=-1.3),
    "terminal": Scenario(
        "A terminal event",
        terminal=True,
        event_rate=0.035,
        hazard_on_covariate=-0.6,
        hazard_on_continuous=0.8,
        hazard_on_binary=0.4,
    ),
    "gaps": Scenario("Missed visits", gaps=0.1),
    "categorical": Scenario("Ordinal and nominal outcomes", categorical=True),
    "by_arm": Scenario("Each arm imputed apart", by_arm=True),
}


def resolve(scenario: str | Scenario, /, **changes: Any) -> Scenario:
    """A scenario, given by name or as it is, with some of its fields changed."""
    if isinstance(scenario, str):
        if scenario not in SCENARIOS:
            raise InputError(
                f"There is no scenario named '{scenario}'. Choose one of {', '.join(SCENARIOS)}."
            )
        scenario = SCENARIOS[scenario]
    known = [field.name for field in fields(Scenario)]
    if unknown := [name for name in changes if name not in known]:
        raise InputError(f"A scenario has no setting '{unknown[0]}'. Choose from {', '.join(known[1:])}.")
    return replace(scenario, **changes) if changes else scenario
