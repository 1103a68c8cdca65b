"""A one-year trial of two insulins in type 1 diabetes, shaped like the application of Wang et al."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mixedmi.messages.label_keys import as_label
from mixedmi.simulation.examples.parts import SEXES, assemble, event_days, leaving_days, measured
from mixedmi.simulation.hazards import midpoints
from mixedmi.simulation.simulated import Simulated
from mixedmi.spec import Spec
from mixedmi.trial import Covariate, Recurrent, Trial
from mixedmi.trial.censoring import censor
from mixedmi.trial.plan import Occurrences
from mixedmi.trial.strategies import planned

ARMS = ("Standard insulin", "New insulin")
ARM_SIZES = (449, 663)
WEEKS = np.array([0, 4, 12, 26, 52])
LAST_DAY = 364
SHARE_FOLLOWED_AFTER_STOPPING = 0.45


@dataclass(frozen=True)
class Lab:
    """A laboratory value that is log-normal about its typical level. Spreads and changes are in logs."""

    label: str
    typical: float
    decimals: int
    between_subjects: float
    within_subject: float
    standard_change: tuple[float, ...]  # at each visit after baseline
    new_against_standard: tuple[float, ...]


LABS = {
    "HBA1C": Lab(
        "HbA1c (%)", 7.8, 1, 0.11, 0.06, (-0.04, -0.06, -0.05, -0.03), (-0.015, -0.04, -0.04, -0.03)
    ),
    "FSG": Lab(
        "Fasting serum glucose (mg/dL)", 160, 0, 0.22, 0.33, (-0.08,) * 4, (-0.12, -0.16, -0.17, -0.17)
    ),
    "ALT": Lab("Alanine transaminase (U/L)", 20, 0, 0.38, 0.24, (0, 0, 0.01, 0.01), (0.26, 0.27, 0.25, 0.24)),
    "TRIG": Lab("Triglycerides (mg/dL)", 76, 0, 0.40, 0.28, (-0.02, 0, 0.01, 0.03), (0.22, 0.22, 0.2, 0.19)),
}
LAB_CORRELATION = np.array([[1, 0.5, 0.1, 0.25], [0.5, 1, 0.1, 0.2], [0.1, 0.1, 1, 0.3], [0.25, 0.2, 0.3, 1]])
CARRY_OVER = 0.5  # the correlation of a subject's departures from their own level at successive visits


def make() -> Simulated:
    random = np.random.default_rng(1)
    arm = random.permutation(np.repeat([0, 1], ARM_SIZES))
    labs = _log_labs(arm, random)
    complete = _on_treatment(arm, labs, random)
    stop = leaving_days(_log_odds_of_stopping(complete, labs), WEEKS * 7, random)
    followed = random.random(len(arm)) < SHARE_FOLLOWED_AFTER_STOPPING
    attributes = pd.DataFrame(
        {
            "STOP_DAY": [as_label(day) if day < np.inf else "" for day in stop],
            "STOP_REASON": np.where(stop < np.inf, _reasons(arm, random), ""),
            "FOLLOWED_OFF_TREATMENT": np.where(stop < np.inf, np.where(followed, "Y", "N"), ""),
        }
    )
    complete = replace(_off_treatment(complete, labs, stop), attributes=attributes)
    recorded, stopped = (
        censor(complete, np.where(followed, np.inf, stop / 7)),
        [Occurrences(stop / 7, stop / 7)],
    )
    return Simulated(planned(recorded, stopped), planned(complete, stopped), recorded)


def _log_labs(arm: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """(labs, subjects, 1 + visits) the log of each value over its typical level, on treatment throughout."""
    shocks = (
        random.standard_normal((len(arm), 1 + len(WEEKS), len(LABS))) @ np.linalg.cholesky(LAB_CORRELATION).T
    )
    level, departures = shocks[:, :1], shocks[:, 1:]
    for visit in range(1, len(WEEKS)):
        fresh = np.sqrt(1 - CARRY_OVER**2) * departures[:, visit]
        departures[:, visit] = CARRY_OVER * departures[:, visit - 1] + fresh
    return np.stack(
        [
            lab.between_subjects * level[..., k]
            + lab.within_subject * departures[..., k]
            + np.r_[0, lab.standard_change]
            + np.outer(arm, np.r_[0, lab.new_against_standard])
            for k, lab in enumerate(LABS.values())
        ]
    )


def _on_treatment(arm: np.ndarray, labs: np.ndarray, random: np.random.Generator) -> Trial:
    """Hypoglycaemia is commoner with tight control and during titration, most of all on the new insulin."""
    spec, size = _spec(), len(arm)
    titration = np.exp(-midpoints(LAST_DAY, 52) / 70)
    own_rate = 0.09 * random.gamma(1.4, 1 / 1.4, size) * np.exp(-2.5 * labs[0].mean(axis=1))
    rates = own_rate[:, None] * (1 + np.outer(0.3 + 0.55 * arm, titration))
    subject, day = event_days(rates, LAST_DAY, random)
    hypoglycaemia = Recurrent("HYPO", str(spec.outcome("HYPO").label), np.full(size, 52.0), subject, day / 7)
    covariates = [
        Covariate("AGE", (18 + 58 * random.beta(2, 2.8, size)).round()),
        Covariate("SEX", (random.random(size) < 0.58).astype(float), SEXES),
    ]
    values = [measured(spec, name, _reported(name, log)) for name, log in zip(LABS, labs, strict=True)]
    return assemble(spec, "DM", ARMS, arm, covariates, [*values, hypoglycaemia])


def _log_odds_of_stopping(trial: Trial, labs: np.ndarray) -> np.ndarray:
    """(subjects, visits) from the last visit's HbA1c and ALT and the last interval's hypoglycaemia."""
    hypoglycaemia = trial.outcome("HYPO")
    assert isinstance(hypoglycaemia, Recurrent)
    counts = np.log1p(hypoglycaemia.counts(trial.times)[:, :-1])
    burden = np.c_[np.zeros(trial.size), counts - counts.mean(axis=0)]
    usual = np.array([-3.7, -3.1, -2.85, -2.55]) + 0.35 * trial.arm[:, None]
    return usual + 4 * labs[0, :, :-1] + 0.5 * labs[2, :, :-1] + 0.6 * burden


def _off_treatment(trial: Trial, labs: np.ndarray, stop: np.ndarray) -> Trial:
    """After stopping, the laboratory values lose what the study insulin had changed."""
    stopped = stop[:, None] < WEEKS * 7
    outcomes = []
    for (name, lab), log in zip(LABS.items(), labs, strict=True):
        change = np.r_[0, lab.standard_change] + np.outer(trial.arm, np.r_[0, lab.new_against_standard])
        outcomes.append(measured(trial.spec, name, _reported(name, log - stopped * change)))
    return replace(trial, outcomes=(*outcomes, trial.outcome("HYPO")))


def _reasons(arm: np.ndarray, random: np.random.Generator) -> np.ndarray:
    adverse = random.random(len(arm)) < 0.15 + 0.2 * arm
    others = random.choice(["Subject's decision", "Physician's decision"], len(arm), p=[0.75, 0.25])
    return np.where(adverse, "Adverse event", others)


def _reported(name: str, log: np.ndarray) -> np.ndarray:
    return np.round(LABS[name].typical * np.exp(log), LABS[name].decimals)


def _spec() -> Spec:
    labs = [
        {"name": name, "label": lab.label, "type": "continuous", "log": name != "HBA1C"}
        | {"table": "visits", "visit": "VISIT", "value": name}
        for name, lab in LABS.items()
    ]
    hypoglycaemia = {"name": "HYPO", "label": "Symptomatic hypoglycaemia", "type": "recurrent"}
    stopped, responder = {"name": "Stopped treatment"}, {"name": "TARGET", "label": "HbA1c below 7%"}
    policy = {"strategy": "treatment_policy", "then": "retrieved_dropout"}
    scenarios = [
        {"name": "Treatment policy", "intercurrent_events": [stopped | policy]},
        {"name": "Hypothetical", "intercurrent_events": [stopped | {"strategy": "hypothetical"}]},
    ]
    return Spec.from_dict(
        {
            "tables": {name: f"{name}.csv" for name in ("subjects", "visits", "hypoglycaemia")},
            "subjects": {"table": "subjects", "id": "SUBJID", "arm": "TREATMENT", "reference": ARMS[0]}
            | {"covariates": ["AGE", "SEX"], "follow_up": "LAST_DAY", "unit": "days"},
            "visits": {"times": WEEKS[1:].tolist(), "labels": [f"Week {week}" for week in WEEKS[1:]]}
            | {"baseline_label": "Baseline", "unit": "weeks"},
            "outcomes": [*labs, hypoglycaemia | {"table": "hypoglycaemia", "time": "DAY", "unit": "days"}],
            "intercurrent_events": [stopped | {"time": "STOP_DAY"} | policy],
            "derived": [responder | {"type": "responder", "of": "HBA1C", "below": 7}],
            "sensitivity": {"scenarios": scenarios, "effects": [{"outcome": "HBA1C"}, {"outcome": "TARGET"}]},
            "imputation": {"m": 100, "by_arm": True},
            "analysis": {"mmrm_model": "visit_only"},
        }
    )
