"""The arrays that hold a trial's intercurrent events, and what they do to each outcome."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from mixedmi.spec.plan import IntercurrentEvent
from mixedmi.trial.outcomes import Outcome


@dataclass(frozen=True, eq=False)
class _BySubject:
    def take(self, subjects: np.ndarray) -> Self:
        return replace(self, **{each.name: getattr(self, each.name)[subjects] for each in fields(self)})


@dataclass(frozen=True, eq=False)
class Occurrences(_BySubject):
    """When each subject had the event of one entry in the analysis file. Infinite is never.

    The two times differ for an event that is known only by the first visit that it affects.
    """

    time: np.ndarray  # (subjects,) what comes later than this is after the event
    known_by: np.ndarray  # (subjects,) when it had surely happened


Entry = tuple[IntercurrentEvent, Occurrences]


@dataclass(frozen=True, eq=False)
class Handling(_BySubject):
    """For one outcome, the (subjects,) time after which each strategy acts. Infinite is never."""

    hypothetical: np.ndarray  # later data is set aside and imputed
    ends: np.ndarray  # later data is set aside, and nothing is imputed
    policy: np.ndarray  # later data is analysed, and what is missing is imputed as `then` says
    then: np.ndarray
    failed: np.ndarray  # later values are `failure`, and an event happens at `failed_by`
    failed_by: np.ndarray
    failure: np.ndarray  # for a subject with no composite event, what an imputed death would give


@dataclass(frozen=True, eq=False)
class Plan:
    """What lies between the outcomes as they were recorded and as they are analysed."""

    occurrences: tuple[Occurrences, ...]  # one for each of the analysis file's intercurrent events
    handling: Mapping[str, Handling]  # by the name of an outcome or a derived endpoint
    recorded: tuple[Outcome, ...]  # the mapped outcomes
    kept: tuple[Outcome, ...]  # the same, less what the strategies set aside

    def take(self, subjects: np.ndarray) -> "Plan":
        return Plan(
            tuple(each.take(subjects) for each in self.occurrences),
            {name: each.take(subjects) for name, each in self.handling.items()},
            tuple(outcome.take(subjects) for outcome in self.recorded),
            tuple(outcome.take(subjects) for outcome in self.kept),
        )
