"""What the example trials share: ids, whole study days, and withdrawal between visits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit

from mixedmi.simulation.hazards import Hazard
from mixedmi.spec import Spec, VisitOutcomeSpec
from mixedmi.trial import Covariate, Outcome, Trial, VisitOutcome

SEXES = ("Female", "Male")


def assemble(
    spec: Spec,
    study: str,
    arms: tuple[str, ...],
    arm: np.ndarray,
    covariates: Sequence[Covariate],
    outcomes: Sequence[Outcome],
) -> Trial:
    ids = pd.DataFrame({spec.subjects.id[0]: [f"{study}-{1001 + number}" for number in range(len(arm))]})
    labels = (spec.visits.baseline_label, *spec.visits.labels)
    return Trial(
        spec, ids, arm, arms, tuple(covariates), np.array(spec.visits.times), labels, tuple(outcomes)
    )


def measured(spec: Spec, name: str, values: np.ndarray) -> VisitOutcome:
    """The outcome `name` of the analysis file, measured at baseline and at every visit."""
    outcome = spec.outcome(name)
    assert isinstance(outcome, VisitOutcomeSpec)
    scheduled = np.ones(values.shape[1], dtype=bool)
    return VisitOutcome(
        name, str(outcome.label), outcome.type, values.astype(float), scheduled, outcome.levels
    )


def event_days(
    rates: np.ndarray, last_day: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The subject and study day of each event, at most one a day, from daily rates (subjects, steps)."""
    subject, time = Hazard(rates, last_day).poisson_events(random)
    return np.divmod(np.unique(subject * (last_day + 1) + np.ceil(time).astype(int)), last_day + 1)


def leaving_days(log_odds: np.ndarray, visit_days: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """(subjects,) a day strictly between two visits, from the log odds (subjects, visits) of leaving in each
    interval; infinite for those who stay. `visit_days` starts at 0."""
    leaves = random.random(log_odds.shape) < expit(log_odds)
    interval = leaves.argmax(axis=1)
    day = random.integers(visit_days[interval] + 1, visit_days[interval + 1])
    return np.where(leaves.any(axis=1), day, np.inf)
