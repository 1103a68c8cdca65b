"""The outcome whose delta moves an estimate: its own or, for a hierarchy, that of one of its tiers."""

from dataclasses import dataclass, replace

import numpy as np

from mixedmi.analysis import Row
from mixedmi.sensitivity.deltas import Scale, dropouts, scale_of
from mixedmi.trial import Hierarchy, Outcome, TimeToEvent, Trial, titles
from mixedmi.trial.hierarchy import Tier


@dataclass(frozen=True, eq=False)
class Lever:
    outcome: Outcome
    scale: Scale
    direction: int  # whether the estimate rises (1) or falls (-1) with the delta of its own arm
    dropouts: np.ndarray  # (subjects,) whom the delta moves

    @classmethod
    def of(cls, trial: Trial, row: Row, tier: str | None = None) -> "Lever":
        endpoint = trial.endpoint(row.outcome)
        if not isinstance(endpoint, Hierarchy):
            direction = -1 if row.estimand in ("survival", "rmst", "rmst_difference") else 1
            return cls(endpoint, scale_of(trial, endpoint), direction, dropouts(trial, endpoint, row.time))
        chosen = _tier(trial, endpoint, tier, row.arm)
        outcome, scale = chosen.outcome, scale_of(trial, chosen.outcome)
        named = replace(scale, what=f"{titles.outcomes(trial)[outcome.name]} {scale.what}")
        # A higher hazard is an earlier time.
        direction = 1 if chosen.higher != isinstance(outcome, TimeToEvent) else -1
        return cls(outcome, named, direction, _dropouts(trial, chosen))


def shifted_outcome(trial: Trial, name: str, arm: str | None = None) -> Outcome:
    """The outcome that gets a delta for the endpoint of this name, unless a tier is chosen."""
    endpoint = trial.endpoint(name)
    return _tier(trial, endpoint, None, arm).outcome if isinstance(endpoint, Hierarchy) else endpoint


def _tier(trial: Trial, hierarchy: Hierarchy, name: str | None, arm: str | None) -> Tier:
    """By default the first that has dropouts in the arm or, failing that, in any arm."""
    tiers = [tier for tier in hierarchy.tiers if name in (None, tier.outcome.name)]
    own = trial.arm == (trial.arm_position(arm) if arm else -1)
    return max(tiers, key=lambda tier: (_dropouts(trial, tier)[own].any(), _dropouts(trial, tier).any()))


def _dropouts(trial: Trial, tier: Tier) -> np.ndarray:
    return dropouts(trial, tier.outcome, trial.column_times[tier.column])
