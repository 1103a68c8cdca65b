"""The trial generator of Wang et al., section 3.1, extended to the harder scenarios.

Two latent trajectories, each approaching a subject's own plateau, drive every outcome. Two readings of the
paper reproduce its tables: 0.4 is the residual SD, and the recurrent hazard's clock restarts at each event.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from mixedmi.messages import InputError
from mixedmi.simulation.hazards import Hazard, midpoints
from mixedmi.simulation.scenarios import Scenario, resolve
from mixedmi.simulation.simulated import Simulated
from mixedmi.spec import Spec
from mixedmi.trial import Covariate, Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome, VisitType
from mixedmi.trial.censoring import censor, end_at_death

VISITS = np.array([0.0, 3.0, 6.0, 9.0, 12.0])
HORIZON = 12.0
HAZARD_STEPS = 24
ARMS = ("Control", "Treatment")
VISIT_LABELS = ("Baseline", "Month 3", "Month 6", "Month 9", "Month 12")

APPROACH_RATES = np.array([0.5, 0.15])
PLATEAU_ROOT = np.linalg.cholesky([[0.1, 0.05], [0.05, 0.1]])
RESIDUAL_SD = 0.4
# The chance of leaving at each visit among those still there: shares of 15%, 20% and 25% of all subjects.
INDEPENDENT_DROPOUT = np.array([0.0, 0.15, 0.2 / 0.85, 0.25 / 0.65])
SHARE_OF_FIRST_LEAVERS_AT_BASELINE = 0.15
MAX_EVENTS_A_SUBJECT = 10_000

VISIT_OUTCOMES: dict[VisitType, tuple[str, tuple[str, ...]]] = {
    "continuous": ("Continuous outcome (Y3)", ()),
    "binary": ("Binary outcome (Y4)", ("No", "Yes")),
    "ordinal": ("Ordinal outcome", ("Minimal", "Mild", "Moderate", "Severe")),
    "nominal": ("Nominal outcome", ("Type A", "Type B", "Type C")),
}
RECURRENT_LABEL = "Recurrent events (Y2)"


@dataclass(frozen=True, eq=False)
class Latent:
    arm: np.ndarray  # (subjects,)
    covariate: np.ndarray  # (subjects,)
    plateaus: np.ndarray  # (subjects, 2) behind the continuous and the binary outcome


def simulate(scenario: str | Scenario = "paper", *, seed: int = 1, **changes: Any) -> Simulated:
    """Simulate one trial, both as it is observed and had nobody dropped out.

    Args:
        scenario: The name of one of `SCENARIOS`, or a `Scenario`.
        seed: One seed gives one trial.
        changes: Fields of the scenario to change, such as `subjects=200`.

    Returns:
        The observed `trial` and the `complete` one. `tables()` gives data frames, which `spec` describes.

    Example:
        >>> from mixedmi.simulation import simulate
        >>> simulated = simulate("terminal", seed=7, subjects=800, gaps=0.05)
        >>> simulated.trial.size, list(simulated.tables())
        (800, ['subjects', 'visits', 'events'])
    """
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    return draw_trial(resolve(scenario, **changes), np.random.default_rng(seed))


def draw_trial(scenario: Scenario, random: np.random.Generator) -> Simulated:
    complete = draw_complete(scenario, random)
    missed = np.zeros((scenario.subjects, len(VISITS)), dtype=bool)
    missed[:, 1:-1] = random.random((scenario.subjects, len(VISITS) - 2)) < scenario.gaps
    return Simulated(censor(complete, _dropout_times(scenario, complete, missed, random), missed), complete)


def draw_complete(scenario: Scenario, random: np.random.Generator) -> Trial:
    """A trial in which nobody drops out."""
    arm = random.integers(2, size=scenario.subjects)
    effects = np.outer(arm, [scenario.continuous_effect, scenario.binary_effect])
    plateaus = effects + random.standard_normal((scenario.subjects, 2)) @ PLATEAU_ROOT.T
    latent = Latent(arm, random.standard_normal(scenario.subjects).round(3), plateaus)
    trial = Trial(
        spec=_spec(scenario.terminal, scenario.categorical, scenario.covariate_recorded, scenario.by_arm),
        ids=_ids(scenario.subjects).copy(deep=False),
        arm=arm,
        arms=ARMS,
        covariates=(Covariate("x", latent.covariate),) if scenario.covariate_recorded else (),
        times=VISITS[1:],
        visit_labels=VISIT_LABELS,
        outcomes=(*_event_outcomes(scenario, latent, random), *_visit_outcomes(scenario, latent, random)),
    )
    return end_at_death(trial) if scenario.terminal else trial


def _approach(times: np.ndarray) -> np.ndarray:
    """(2, times) the share of each plateau that has been reached."""
    return -np.expm1(-np.outer(APPROACH_RATES, times))


def _event_outcomes(scenario: Scenario, latent: Latent, random: np.random.Generator) -> list[Outcome]:
    slopes = np.array([scenario.hazard_on_continuous, scenario.hazard_on_binary])
    shape = np.exp((latent.plateaus * slopes) @ _approach(midpoints(HORIZON, HAZARD_STEPS)))
    risk = (scenario.hazard_on_covariate + slopes.sum()) * latent.covariate

    level = scenario.event_rate * np.exp(risk + scenario.event_effect * latent.arm)
    first = _recorded(Hazard(level[:, None] * shape, HORIZON).first_events(random))

    level = scenario.recurrent_rate * np.exp(risk + scenario.recurrent_effect * latent.arm)
    if scenario.frailty:
        level *= random.gamma(1 / scenario.frailty, scenario.frailty, len(level))
    # No subject comes near the cap in a plausible scenario; it bounds the work in an absurd one.
    hazard = Hazard(np.minimum(level[:, None] * shape, MAX_EVENTS_A_SUBJECT / HORIZON), HORIZON)
    subject, time = (
        hazard.renewal_events(random) if scenario.clock_restarts else hazard.poisson_events(random)
    )

    label = _event_label(scenario.terminal)
    return [
        TimeToEvent("event", label, np.minimum(first, HORIZON), first <= HORIZON, scenario.terminal),
        Recurrent("recurrent", RECURRENT_LABEL, np.full(len(first), HORIZON), subject, _recorded(time)),
    ]


def _visit_outcomes(scenario: Scenario, latent: Latent, random: np.random.Generator) -> list[Outcome]:
    first, second = latent.covariate[:, None] + latent.plateaus.T[:, :, None] * _approach(VISITS)[:, None]
    noise = random.normal(0, RESIDUAL_SD, (2, *first.shape))
    values: dict[VisitType, np.ndarray] = {
        "continuous": (first + noise[0]).round(3),
        "binary": second + noise[1] >= 0,
    }
    if scenario.categorical:
        values["ordinal"] = np.digitize(first + second + random.logistic(size=first.shape), [-2.0, 0.0, 1.5])
        utilities = np.stack([np.zeros_like(first), first, -second])
        values["nominal"] = (utilities + random.gumbel(size=utilities.shape)).argmax(axis=0)
    scheduled = np.ones(len(VISITS), dtype=bool)
    return [
        VisitOutcome(kind, label, kind, values[kind].astype(float), scheduled, levels)
        for kind, (label, levels) in VISIT_OUTCOMES.items()
        if kind in values
    ]


def _dropout_times(
    scenario: Scenario, complete: Trial, missed: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """(subjects,) Each decision to leave rests on a visit that was attended, so data is missing at random."""
    leaves = random.random(missed[:, :-1].shape) < _dropout_chances(scenario, complete)
    leaves &= ~missed[:, :-1]
    if scenario.dropout != "any_time":
        leaves[:, 0] = False
    visit = leaves.argmax(axis=1)
    time = VISITS[visit]
    if scenario.dropout == "any_time":
        delay = _recorded(random.random(len(time)) * np.diff(VISITS)[visit])
        at_once = (visit == 0) & (random.random(len(time)) < SHARE_OF_FIRST_LEAVERS_AT_BASELINE)
        time = np.where(at_once, 0.0, (time + delay).round(4))
    return np.where(leaves.any(axis=1), time, HORIZON)


def _dropout_chances(scenario: Scenario, complete: Trial) -> np.ndarray:
    """(subjects, visits) at baseline and every visit but the last."""
    if scenario.dropout == "independent":
        return INDEPENDENT_DROPOUT
    _, recurrent, continuous, binary, *_ = complete.outcomes
    assert isinstance(continuous, VisitOutcome) and isinstance(binary, VisitOutcome)
    slope = scenario.dropout_on_continuous * continuous.values + scenario.dropout_on_binary * binary.values
    if scenario.dropout_on_count and isinstance(recurrent, Recurrent):
        counts = np.log1p(recurrent.counts(complete.times))
        slope[:, 1:] += scenario.dropout_on_count * (counts - counts.mean(axis=0))
    return np.nan_to_num(expit(scenario.dropout_intercept + scenario.dropout_dependence * slope[:, :-1]))


def _recorded(times: np.ndarray) -> np.ndarray:
    """Rounded up to four decimals, which keeps each time in its interval."""
    return np.ceil(times * 1e4) / 1e4


def _event_label(terminal: bool) -> str:
    return "Death (Y1)" if terminal else "Time to event (Y1)"


@lru_cache(maxsize=4)
def _ids(subjects: int) -> pd.DataFrame:
    width = len(str(subjects))
    return pd.DataFrame({"subject": [f"S{number:0{width}d}" for number in range(1, subjects + 1)]})


@lru_cache
def _spec(terminal: bool, categorical: bool, covariate: bool, by_arm: bool) -> Spec:
    event = {"name": "event", "label": _event_label(terminal), "type": "time_to_event", "table": "subjects"}
    event_columns = {"time": "event_month", "status": "event", "event": [1], "terminal": terminal}
    recurrent = {"name": "recurrent", "label": RECURRENT_LABEL, "type": "recurrent", "table": "events"}
    measured = [
        {"name": kind, "label": label, "type": kind, "levels": levels}
        | {"table": "visits", "visit": "visit", "value": kind}
        for kind, (label, levels) in list(VISIT_OUTCOMES.items())[: 4 if categorical else 2]
    ]
    return Spec.from_dict(
        {
            "tables": {name: f"{name}.csv" for name in ("subjects", "visits", "events")},
            "subjects": {"table": "subjects", "id": "subject", "arm": "arm", "reference": ARMS[0]}
            | {"covariates": ["x"] if covariate else [], "follow_up": "follow_up_month"},
            "visits": {"times": VISITS[1:].tolist(), "labels": VISIT_LABELS[1:]}
            | {"baseline_label": VISIT_LABELS[0], "unit": "months"},
            "outcomes": [event | event_columns, recurrent | {"time": "month"}, *measured],
            "imputation": {"by_arm": by_arm or "auto"},
        }
    )
