"""The lessons' trial: a year of a drug or placebo in type 2 diabetes, and the ways in which subjects leave.

HbA1c is normal, and each value depends on the past only through the one before. The rates of events depend
on the HbA1c at the last visit. So the imputation's models are right, and any bias is the lesson's own.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from mixedmi.analysis import estimate, pool
from mixedmi.simulation.examples.parts import assemble, measured
from mixedmi.simulation.hazards import Hazard
from mixedmi.spec import Spec
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.censoring import end_at_death
from mixedmi.trial.datasets import DataSets

Mechanism = Literal["MCAR", "MAR", "MNAR"]

HBA1C, HYPOGLYCAEMIA, ADMISSION, DEATH = "HbA1c", "Hypoglycaemia", "Admission", "Death"
PLACEBO, DRUG = ARMS = ("Placebo", "Drug")
MONTHS = np.array([0.0, 3.0, 6.0, 9.0, 12.0])
END = 12.0
MEANS = np.array([[8.5, 8.45, 8.4, 8.35, 8.3], [8.5, 8.1, 7.75, 7.45, 7.2]])  # by arm and visit
SD, CARRY_OVER = 1.0, 0.8
STRONG = 2.5  # the log odds of leaving, for each point of HbA1c
RISK_SLOPE = 0.9  # the log hazard of admission and of death, for each point of HbA1c

_OUTCOMES: dict[str, dict[str, Any]] = {
    HBA1C: {
        "type": "continuous",
        "label": "HbA1c (%)",
        "visit": "VISIT",
        "value": "HBA1C",
        "model": "normal",
    },
    HYPOGLYCAEMIA: {"type": "recurrent", "time": "HYPO_MONTH"},
    ADMISSION: {"type": "time_to_event", "time": "ADMISSION_MONTH", "status": "ADMITTED", "event": [1]},
    DEATH: {"type": "time_to_event", "time": "LAST_MONTH", "status": "DIED", "event": [1], "terminal": True},
}


def glucose_trial(subjects: int, random: np.random.Generator, arms: Sequence[str] = ARMS) -> Trial:
    """A trial of HbA1c alone, in which nobody leaves."""
    arm = np.arange(subjects) % len(arms)
    departures = random.normal(0, SD, (subjects, len(MONTHS)))
    for visit in range(1, len(MONTHS)):
        fresh = np.sqrt(1 - CARRY_OVER**2) * departures[:, visit]
        departures[:, visit] = CARRY_OVER * departures[:, visit - 1] + fresh
    values = MEANS[[ARMS.index(name) for name in arms]][arm] + departures
    spec = _spec([HBA1C], arms[0], seed=int(random.integers(2**31)))
    return assemble(spec, "T2D", tuple(arms), arm, [], [measured(spec, HBA1C, values)])


def with_events(
    trial: Trial, names: Sequence[str], random: np.random.Generator, risk_slope: float = RISK_SLOPE
) -> Trial:
    """High HbA1c brings admission and death, and low HbA1c brings hypoglycaemia."""
    excess = hba1c(trial)[:, :-1] - MEANS[0, 0]

    def first(name: str, monthly_rate: float) -> TimeToEvent:
        time = Hazard(monthly_rate * np.exp(risk_slope * excess), END).first_events(random)
        return TimeToEvent(name, name, np.minimum(time, END), time <= END, terminal=name == DEATH)

    frailty = random.gamma(2, 0.5, (trial.size, 1))
    episodes = Hazard(0.2 * frailty * np.exp(-0.4 * excess), END).poisson_events(random)
    events: dict[str, Outcome] = {
        HYPOGLYCAEMIA: Recurrent(HYPOGLYCAEMIA, HYPOGLYCAEMIA, np.full(trial.size, END), *episodes),
        ADMISSION: first(ADMISSION, 0.035),
        DEATH: first(DEATH, 0.012),
    }
    spec = _spec([HBA1C, *names], trial.arms[0], trial.spec.imputation.seed)
    return end_at_death(
        replace(trial, spec=spec, outcomes=(*trial.outcomes, *(events[name] for name in names)))
    )


def leaving_times(
    values: np.ndarray,
    mechanism: Mechanism,
    share: float,
    random: np.random.Generator,
    strength: float = STRONG,
) -> np.ndarray:
    """(subjects,) a time soon after each leaver's last visit, and infinity for those who stay.

    The same number leave after months 3, 6 and 9: those with the strongest urge, which is part chance and
    part HbA1c. Under MAR that is the value just seen, and under MNAR the one that was to be seen next.
    """
    times, visits = np.full(len(values), np.inf), range(1, len(MONTHS) - 1)
    for visit in visits:
        cause = {"MCAR": np.zeros(len(values)), "MAR": values[:, visit], "MNAR": values[:, visit + 1]}[
            mechanism
        ]
        urge = strength * cause + random.logistic(size=len(values))
        present = np.flatnonzero(np.isinf(times) & ~np.isnan(urge))
        leavers = present[np.argsort(-urge[present])[: round(share * len(values) / len(visits))]]
        times[leavers] = MONTHS[visit] + random.uniform(0.1, 1.0, len(leavers))
    return times


def hba1c(trial: Trial) -> np.ndarray:
    """(subjects, 1 + visits)."""
    outcome = trial.outcome(HBA1C)
    assert isinstance(outcome, VisitOutcome)
    return outcome.values


def with_hba1c(trial: Trial, values: np.ndarray) -> Trial:
    """A trial of HbA1c alone, with these values in place of its own."""
    return replace(trial, outcomes=(measured(trial.spec, HBA1C, values),))


def with_settings(trial: Trial, **imputation: object) -> Trial:
    return replace(trial, spec=trial.spec.updated(imputation=imputation))


def mean_course(data: DataSets | Trial, arm: str = DRUG) -> np.ndarray:
    """(1 + visits,) an arm's mean HbA1c, as the analysis estimates it."""
    data = DataSets.observed(data) if isinstance(data, Trial) else data
    means = pool(estimate(data, outcomes=[HBA1C], estimands=["mean"]), "")
    return means.loc[means["arm"] == arm, "estimate"].to_numpy()


def _spec(names: Sequence[str], reference: str, seed: int) -> Spec:
    return Spec.from_dict(
        {
            "subjects": {"id": "SUBJID", "arm": "ARM", "reference": reference, "follow_up": "LAST_MONTH"},
            "visits": {"times": MONTHS[1:].tolist(), "labels": [f"Month {month:g}" for month in MONTHS[1:]]}
            | {"baseline_label": "Baseline", "unit": "months"},
            "outcomes": [{"name": name} | _OUTCOMES[name] for name in names],
            "imputation": {"m": 20, "seed": seed, "history": "last"},
        }
    )
