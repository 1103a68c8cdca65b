"""A trial with ten visits and one outcome of each of the six types, about a third of which drops out."""

import numpy as np

from mixedmi.simulation.examples.parts import SEXES, assemble, event_days, leaving_days, measured
from mixedmi.simulation.hazards import Hazard
from mixedmi.spec import Spec
from mixedmi.trial import Covariate, Outcome, Recurrent, TimeToEvent, Trial
from mixedmi.trial.censoring import censor

DAYS = np.arange(11) * 28
LAST_DAY = 280
LEVELS = {"continuous": [], "binary": [0, 1], "ordinal": [1, 2, 3, 4], "nominal": ["A", "B", "C"]}


def large_trial(subjects: int, gaps: float = 0.0) -> Trial:
    """Each value at a visit between baseline and the last is missing with chance `gaps`."""
    random = np.random.default_rng(1)
    spec, shape = _spec(), (subjects, len(DAYS))
    arm, age = random.integers(2, size=subjects), random.normal(60, 10, subjects)
    drift = np.cumsum(random.normal(0, 0.25, shape), axis=1) - np.outer(arm, 0.5 * DAYS / LAST_DAY)
    severity = (0.03 * (age - 60) + random.normal(0, 0.7, subjects))[:, None] + drift

    values = {
        "continuous": severity + random.normal(0, 0.5, shape),
        "binary": severity + random.logistic(size=shape) > 0,
        "ordinal": np.digitize(severity + random.logistic(size=shape), [-1.5, 0, 1.5]),
        "nominal": (np.multiply.outer([0, 0.7, -0.7], severity) + random.gumbel(size=(3, *shape))).argmax(0),
    }
    missed = {name: (random.random(shape) < gaps) & (DAYS % LAST_DAY > 0) for name in values}
    risk = np.exp(0.5 * severity[:, :-1])
    first = Hazard(0.0013 * risk, LAST_DAY).first_events(random)
    subject, day = event_days(0.008 * risk * random.gamma(2, 0.5, (subjects, 1)), LAST_DAY, random)
    outcomes: tuple[Outcome, ...] = (
        TimeToEvent("event", "event", np.minimum(first, LAST_DAY), first <= LAST_DAY),
        Recurrent("recurrent", "recurrent", np.full(subjects, float(LAST_DAY)), subject, day.astype(float)),
        *(measured(spec, name, np.where(missed[name], np.nan, values[name])) for name in values),
    )
    covariates = [Covariate("age", age), Covariate("sex", random.integers(2, size=subjects) * 1.0, SEXES)]
    complete = assemble(spec, "L", ("Control", "Treatment"), arm, covariates, outcomes)
    return censor(complete, leaving_days(-3.2 + 0.5 * values["continuous"][:, :-1], DAYS, random))


def _spec() -> Spec:
    at_visits = [
        {"name": kind, "label": kind, "type": kind, "levels": levels, "visit": "day", "value": kind}
        for kind, levels in LEVELS.items()
    ]
    return Spec.from_dict(
        {
            "subjects": {"id": "subject", "arm": "arm", "reference": "Control", "covariates": ["age", "sex"]},
            "visits": {"times": DAYS[1:].tolist(), "labels": DAYS[1:].tolist(), "unit": "days"},
            "outcomes": [
                {"name": "event", "type": "time_to_event", "time": "time", "status": "status", "event": [1]},
                {"name": "recurrent", "type": "recurrent", "time": "day"},
                *at_visits,
            ],
            "imputation": {"m": 100},
        }
    )
