"""How much of an outcome is missing in each arm."""

import numpy as np

from mixedmi.diagnostics.dropout import Status, follow_up
from mixedmi.messages import formats
from mixedmi.trial import Endpoint, Hierarchy, Trial, VisitOutcome

ABOUT_MISSING = (
    "Missing is the share of an arm with no value at that visit or, for events, with follow-up cut short."
)
_MISSING = (Status.GAP, Status.DROPPED_OUT)


def missing_shares(trial: Trial, name: str) -> dict[str, float]:
    """The share of each arm that lacks an outcome at its last visit. A death is not missing data."""
    lacking = _lacking(trial, trial.endpoint(name))
    return {label: float(lacking[trial.arm == arm].mean()) for arm, label in enumerate(trial.arms)}


def _lacking(trial: Trial, endpoint: Endpoint, column: int | None = None) -> np.ndarray:
    """(subjects,) a hierarchy is lacking where any of its tiers is."""
    if isinstance(endpoint, Hierarchy):
        return np.max([_lacking(trial, tier.outcome, tier.column) for tier in endpoint.tiers], axis=0)
    followed = follow_up(trial, endpoint.name)
    if isinstance(endpoint, VisitOutcome):
        return np.isin(followed.status[:, column or np.flatnonzero(followed.scheduled)[-1]], _MISSING)
    return followed.dropped_out | followed.has_gap


def nothing_missing(trial: Trial) -> bool:
    """Whether every outcome is known throughout, with every baseline and covariate."""
    followed = follow_up(trial)
    gaps = followed.dropped_out.any() or followed.has_gap.any() or (followed.status == Status.GAP).any()
    return not gaps and not any(np.isnan(covariate.values).any() for covariate in trial.covariates)


def share_text(share: float) -> str:
    """A percentage that never rounds a few to none, or most to all."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else formats.percent(share)
