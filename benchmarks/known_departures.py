"""Trials whose dropouts go on in a known way, drawn with NumPy alone.

Each outcome depends on the arm, a covariate and its own last value. Subjects leave after a visit, more often
if the covariate or the first outcome's last value is high. Only the active arm's dropouts depart from this.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from mixedmi import Spec, Trial
from mixedmi.spec.settings import Assumption
from mixedmi.trial import Covariate, Outcome, Recurrent, TimeToEvent, VisitOutcome
from mixedmi.trial.censoring import censor

ARMS = ("Control", "Active")
LEVELS = {"continuous": (), "binary": ("0", "1"), "ordinal": ("0", "1", "2", "3"), "nominal": ("A", "B", "C")}
ARM_EFFECT = -0.7


@dataclass(frozen=True)
class Truth:
    """What the active arm's dropouts really do."""

    delta: float = 0.0
    carries: bool = False  # a continuous outcome's delta feeds its later values
    copies_reference: bool = False

    def assumptions(self, kinds: Sequence[str]) -> list[Assumption]:
        strategy = "copy_reference" if self.copies_reference else "mar"
        keys = {"arms": ["Active"], "strategy": strategy, "delta": self.delta, "delta_carries": self.carries}
        return [Assumption.model_validate({"outcome": kind, **keys}) for kind in kinds]


def draw(kinds: Sequence[str], truth: Truth, subjects: int, visits: int, seed: int) -> tuple[Trial, Trial]:
    """The trial as observed, and as it really went on. Each outcome is named after its type."""
    random = np.random.default_rng(seed)
    arm, covariate = np.arange(subjects) % 2, random.standard_normal(subjects)
    values = {kind: np.zeros((subjects, 1 + visits)) for kind in kinds}
    until = np.full(subjects, float(visits))
    for visit in range(visits + 1):
        departed = (until < visit) & (arm == 1)
        treated = arm * (visit > 0) * ~(departed & truth.copies_reference)
        for kind, held in values.items():
            shift = truth.delta * departed * (kind != "continuous" or truth.carries)
            last = held[:, visit - 1] if visit else np.zeros(subjects)
            held[:, visit] = _step(kind, 0.5 * covariate + ARM_EFFECT * treated + shift, last, random)
        seen = values[kinds[0]][:, visit] if kinds[0] in LEVELS else 0
        leaves = random.random(subjects) < expit(-1.5 + 0.4 * covariate + 0.3 * seen)
        until = np.where(leaves, np.minimum(until, visit), until)
    if "continuous" in values and not truth.carries:
        values["continuous"] += truth.delta * (np.arange(visits + 1) > until[:, None]) * arm[:, None]
    complete = Trial(
        _spec(kinds, visits).updated(imputation={"seed": seed}),
        pd.DataFrame({"id": np.arange(subjects)}),
        arm,
        ARMS,
        (Covariate("x", covariate),),
        np.arange(1.0, visits + 1),
        tuple(map(str, range(visits + 1))),
        tuple(_outcome(kind, held, random) for kind, held in values.items()),
    )
    return censor(complete, until), complete


def _step(kind: str, linear: np.ndarray, last: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A visit's value; for an interval of length 1, its count or its waiting time."""
    size = len(linear)
    if kind == "continuous":
        return linear + 0.6 * last + random.standard_normal(size)
    if kind == "binary":
        return random.random(size) < expit(linear + last - 0.3)
    if kind == "ordinal":
        return np.digitize(linear + 0.5 * last + random.logistic(size=size), [-1.0, 0.3, 1.6])
    if kind == "nominal":
        utilities = np.stack([np.zeros(size), 2 * linear, -linear]) + (last == np.arange(3)[:, None])
        return (utilities + random.gumbel(size=(3, size))).argmax(axis=0)
    if kind == "recurrent":
        return random.poisson(0.8 * np.exp(linear))
    return random.exponential(1 / (0.3 * np.exp(linear)))


def _outcome(kind: str, values: np.ndarray, random: np.random.Generator) -> Outcome:
    subjects, visits = len(values), values.shape[1] - 1
    if kind == "time_to_event":
        time = np.where(values[:, 1:] < 1, np.arange(visits) + values[:, 1:], np.inf).min(axis=1)
        return TimeToEvent(kind, kind, np.minimum(time, visits), np.isfinite(time))
    if kind == "recurrent":
        subject, interval = np.divmod(
            np.repeat(np.arange(subjects * visits), values[:, 1:].ravel().astype(int)), visits
        )
        time = interval + 1 - random.random(len(subject))
        order = np.lexsort((time, subject))
        return Recurrent(kind, kind, np.full(subjects, float(visits)), subject[order], time[order])
    return VisitOutcome(kind, kind, kind, values, np.ones(visits + 1, dtype=bool), LEVELS[kind])  # type: ignore[arg-type]


def _spec(kinds: Sequence[str], visits: int) -> Spec:
    columns: dict[str, dict[str, object]] = {
        "time_to_event": {"time": "time", "status": "status", "event": [1]},
        "recurrent": {"time": "at"},
    }
    columns |= {kind: {"visit": "visit", "value": kind, "levels": LEVELS[kind]} for kind in LEVELS}
    return Spec.from_dict(
        {
            "subjects": {"id": "id", "arm": "arm", "reference": ARMS[0], "covariates": ["x"]},
            "visits": {"times": list(range(1, visits + 1))},
            "outcomes": [{"name": kind, "type": kind, **columns[kind]} for kind in kinds],
            "analysis": {"methods": ["mi"]},
        }
    )
