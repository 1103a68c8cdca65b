"""What the designs are made of. A trial has two equal arms, and each outcome its own follow-up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mixedmi import Spec, Trial
from mixedmi.trial import Covariate, Outcome, Pauses, Recurrent, TimeToEvent, VisitOutcome
from mixedmi.trial.censoring import censor, end_at_death

ARMS = ("Control", "Active")
_KEYS: dict[type, dict[str, Any]] = {
    VisitOutcome: {"visit": "visit", "value": "value"},
    TimeToEvent: {"time": "time", "status": "status", "event": [1]},
    Recurrent: {"time": "time"},
}


@dataclass(frozen=True, eq=False)
class Pair:
    observed: Trial
    complete: Trial


class Maker:
    """Collects a trial's complete outcomes, and how far each is seen."""

    def __init__(self, subjects: int, seed: int, times: Sequence[float]) -> None:
        self.size, self.rng, self.times = subjects, np.random.default_rng(seed), np.array(times, dtype=float)
        self.active, self.columns = np.arange(subjects) % 2, np.append(0, self.times)
        self.end = float(self.times[-1])
        self._outcomes: list[tuple[Outcome, np.ndarray, np.ndarray | None, Mapping[str, Any]]] = []

    def series(self, correlation: float | np.ndarray) -> np.ndarray:
        """(subjects, 1 + visits) standard normal values, each correlated thus with the one before."""
        values = self.rng.standard_normal((len(self.columns), self.size))
        for column in range(1, len(values)):
            values[column] = correlation * values[column - 1] + np.sqrt(1 - correlation**2) * values[column]
        return values.T

    def effect(self, size: float) -> np.ndarray:
        """(subjects, 1 + visits) a shift of the active arm after baseline."""
        return size * np.outer(self.active, self.columns > 0)

    def leaving(self, log_odds: np.ndarray) -> np.ndarray:
        """(subjects,) a time just after the first visit at which a subject decides to leave."""
        leaves = self.rng.random((self.size, len(self.times))) < special.expit(log_odds[:, :-1])
        return np.where(leaves, self.columns[:-1] + 0.01, np.inf).min(axis=1)

    def waits(self, rate: np.ndarray | float, shape: float = 1.0) -> np.ndarray:
        """(subjects,) Weibull times whose cumulative hazard is (rate × time) ** shape."""
        return self.rng.weibull(shape, self.size) / rate

    def stepwise_waits(self, rates: np.ndarray) -> np.ndarray:
        """(subjects,) first events under hazards (subjects, visits) that are constant between visits."""
        reached = self.columns[:-1] + self.rng.standard_exponential(rates.shape) / rates
        return np.where(reached <= self.times, reached, np.inf).min(axis=1)

    def scattered(self, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The subjects of a Poisson number of events, and a uniform number for each event."""
        subject = np.repeat(np.arange(self.size), self.rng.poisson(expected))
        return subject, self.rng.random(len(subject))

    def earliest(self, subject: np.ndarray, time: np.ndarray) -> np.ndarray:
        first = np.full(self.size, np.inf)
        np.minimum.at(first, subject, time)
        return first

    def measure(
        self,
        name: str,
        values: np.ndarray,
        until: np.ndarray | float = np.inf,
        missed: np.ndarray | None = None,
        dated: np.ndarray | None = None,
        **keys: Any,
    ) -> None:
        """Whole numbers from 0 with `levels` among the keys make a binary or ordinal outcome."""
        levels = tuple(keys.get("levels", ()))
        scheduled = np.ones(len(self.columns), dtype=bool)
        outcome = VisitOutcome(name, name, "continuous", values.astype(float), scheduled, levels, dated=dated)
        outcome = replace(outcome, type="binary" if len(levels) == 2 else "ordinal") if levels else outcome
        self._add(outcome, until, missed, keys)

    def event(
        self, name: str, time: np.ndarray, until: np.ndarray | float = np.inf, terminal: bool = False
    ) -> None:
        self._add(
            TimeToEvent(name, name, np.minimum(time, self.end), time <= self.end, terminal), until, None, {}
        )

    def events(
        self,
        name: str,
        subject: np.ndarray,
        time: np.ndarray,
        until: np.ndarray | float = np.inf,
        pauses: Pauses | None = None,
    ) -> None:
        order = np.lexsort((time, subject))
        order, end = order[time[order] <= self.end], np.full(self.size, self.end)
        self._add(Recurrent(name, name, end, subject[order], time[order], pauses=pauses), until, None, {})

    def periods(
        self, name: str, counts: np.ndarray, death: np.ndarray, until: np.ndarray, missed: np.ndarray
    ) -> None:
        self._add(
            Recurrent.of_periods(name, name, counts.astype(float), self.times, death), until, missed, {}
        )

    def _add(
        self, outcome: Outcome, until: np.ndarray | float, missed: np.ndarray | None, keys: Mapping[str, Any]
    ) -> None:
        self._outcomes.append((outcome, np.broadcast_to(until, self.size), missed, keys))

    def pair(self, covariate: np.ndarray | None = None, **imputation: Any) -> Pair:
        described = [
            {"name": o.name, "type": o.type, **_KEYS[type(o)], **keys} for o, _, _, keys in self._outcomes
        ]
        settings = {"subjects": {"id": "id", "arm": "arm"}, "visits": {"times": self.times.tolist()}}
        spec = Spec.from_dict(settings | {"outcomes": described, "imputation": imputation})
        covariates = () if covariate is None else (Covariate("x", covariate),)
        outcomes = tuple(outcome for outcome, *_ in self._outcomes)
        ids = pd.DataFrame({"id": range(self.size)})
        complete = end_at_death(
            Trial(spec, ids, self.active, ARMS, covariates, self.times, spec.visits.names, outcomes)
        )
        seen = (censor(complete, until, missed).outcome(o.name) for o, until, missed, _ in self._outcomes)
        return Pair(replace(complete, outcomes=tuple(seen)), complete)
