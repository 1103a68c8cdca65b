"""A two-year trial in heart failure: death, hospital admissions and NYHA class, driven by one severity."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mixedmi.simulation.examples.parts import SEXES, assemble, event_days, leaving_days, measured
from mixedmi.simulation.hazards import Hazard, midpoints
from mixedmi.simulation.simulated import Simulated
from mixedmi.spec import Spec
from mixedmi.trial import Covariate, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.censoring import censor, end_at_death

ARMS = ("Placebo", "Active")
SUBJECTS = 900
WEEKS = np.array([0, 16, 32, 52, 78, 104])
LAST_DAY = 728
CLASS_CUTS = (-1.9, 0.5, 2.5)
REASONS = ("Withdrew consent", "Lost to follow-up", "Adverse event")


def make() -> Simulated:
    random = np.random.default_rng(1)
    complete = end_at_death(_had_all_survived(random))
    nyha = complete.outcome("NYHA")
    assert isinstance(nyha, VisitOutcome)
    log_odds = -3.9 + 0.95 * np.nan_to_num(nyha.values[:, :-1])
    left = leaving_days(log_odds, WEEKS * 7, random) / 7
    reason = np.where(left < complete.death, random.choice(REASONS, SUBJECTS, p=[0.5, 0.3, 0.2]), "")
    complete = replace(complete, attributes=pd.DataFrame({"WITHDRAWAL_REASON": reason}))
    return Simulated(censor(complete, left), complete)


def _had_all_survived(random: np.random.Generator) -> Trial:
    spec = _spec()
    arm = random.permutation(np.arange(SUBJECTS) % 2)
    age = (40 + 52 * random.beta(4, 3.5, SUBJECTS)).round()
    ejection_fraction = (12 + 28 * random.beta(4, 2.2, SUBJECTS)).round()
    start = 0.025 * (age - 68) - 0.06 * (ejection_fraction - 30) + random.normal(0, 0.85, SUBJECTS)
    change = 0.35 - 0.55 * arm + random.normal(0, 0.7, SUBJECTS)

    def severity(days: np.ndarray) -> np.ndarray:
        return start[:, None] - np.outer(change, np.expm1(-days / 250))

    course = severity(midpoints(LAST_DAY, 52))
    death_day = np.ceil(Hazard(0.00034 * np.exp(0.7 * course), LAST_DAY).first_events(random))
    frailty = random.gamma(2, 0.5, (SUBJECTS, 1))
    subject, day = event_days(0.0011 * frailty * np.exp(0.55 * course), LAST_DAY, random)
    nyha = np.digitize(severity(WEEKS * 7) + random.logistic(0, 0.35, (SUBJECTS, len(WEEKS))), CLASS_CUTS)

    death, admissions = (str(spec.outcome(name).label) for name in ("DEATH", "ADMISSION"))
    outcomes = (
        TimeToEvent(
            "DEATH", death, np.minimum(death_day, LAST_DAY) / 7, death_day <= LAST_DAY, terminal=True
        ),
        Recurrent("ADMISSION", admissions, np.full(SUBJECTS, 104.0), subject, day / 7),
        measured(spec, "NYHA", nyha),
    )
    sex = Covariate("SEX", (random.random(SUBJECTS) < 0.74).astype(float), SEXES)
    return assemble(
        spec, "HF", ARMS, arm, [Covariate("AGE", age), sex, Covariate("LVEF", ejection_fraction)], outcomes
    )


def _spec() -> Spec:
    return Spec.from_dict(
        {
            "tables": {name: f"{name}.csv" for name in ("subjects", "visits", "admissions")},
            "subjects": {"table": "subjects", "id": "SUBJID", "arm": "TREATMENT", "reference": ARMS[0]}
            | {"covariates": ["AGE", "SEX", "LVEF"], "follow_up": "LAST_DAY", "unit": "days"},
            "visits": {"times": WEEKS[1:].tolist(), "labels": [f"Week {week}" for week in WEEKS[1:]]}
            | {"baseline_label": "Baseline", "unit": "weeks"},
            "outcomes": [
                {"name": "DEATH", "label": "Death", "type": "time_to_event", "terminal": True}
                | {"table": "subjects", "time": "LAST_DAY", "status": "DIED", "event": [1], "unit": "days"},
                {"name": "ADMISSION", "label": "Hospital admissions", "type": "recurrent"}
                | {"table": "admissions", "time": "DAY", "unit": "days"},
                {"name": "NYHA", "label": "NYHA class", "type": "ordinal", "levels": ["I", "II", "III", "IV"]}
                | {"table": "visits", "visit": "VISIT", "value": "NYHA"},
            ],
            "derived": [
                {"name": "BENEFIT", "label": "Death, admissions, then NYHA class", "type": "hierarchy"}
                | {
                    "tiers": [
                        {"outcome": "DEATH"},
                        {"outcome": "ADMISSION"},
                        {"outcome": "NYHA", "better": "lower"},
                    ]
                }
            ],
        }
    )
