"""An endpoint that has no value for each subject: outcomes in the order in which they decide a pair."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from mixedmi.spec.plan import HierarchySpec, TierSpec
from mixedmi.trial.outcomes import Outcome, Recurrent, VisitOutcome


@dataclass(frozen=True, eq=False)
class Tier:
    outcome: Outcome
    higher: bool  # whether the higher value, the higher count or the later event wins
    margin: float  # the least difference that decides; 0 is any difference
    column: int  # the visit at which a value is compared; for events, the last

    @classmethod
    def of(cls, settings: TierSpec, outcome: Outcome, column_times: np.ndarray) -> Self:
        if settings.time is not None:
            column = int(np.abs(column_times - settings.time).argmin())
        elif isinstance(outcome, VisitOutcome):
            column = int(np.flatnonzero(outcome.scheduled)[-1])
        else:
            column = len(column_times) - 1
        higher = settings.better == "higher" if settings.better else not isinstance(outcome, Recurrent)
        return cls(outcome, higher, settings.margin, column)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    name: str
    label: str
    tiers: tuple[Tier, ...]
    type: Literal["hierarchy"] = "hierarchy"

    @classmethod
    def of(cls, settings: HierarchySpec, outcomes: Mapping[str, Outcome], column_times: np.ndarray) -> Self:
        tiers = tuple(Tier.of(tier, outcomes[tier.outcome], column_times) for tier in settings.tiers)
        return cls(settings.name, settings.label or settings.name, tiers)


Endpoint = Outcome | Hierarchy
