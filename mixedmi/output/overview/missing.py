"""How much of an outcome is missing in each arm."""

import numpy as np

from mixedmi.diagnostics.dropout import Status, follow_up
from mixedmi.messages import formats
from mixedmi.trial import Endpoint, Hierarchy, Trial, VisitOutcome
from mixedmi.trial.populations import non_responder_score

ABOUT_MISSING = (
    "Missing is the share with no value of those due at that visit or, for events, with follow-up cut short."
)


def missing_shares(trial: Trial, name: str) -> dict[str, float]:
    """The share of each arm that lacks an outcome at its last visit, of those in whom it is due."""
    lacking, due = _lacking(trial, trial.endpoint(name))
    return {
        label: float(lacking[trial.arm == arm].sum() / max(due[trial.arm == arm].sum(), 1))
        for arm, label in enumerate(trial.arms)
    }


def _lacking(trial: Trial, endpoint: Endpoint, column: int | None = None) -> np.ndarray:
    """(2, subjects) who lacks it, and of whom it is due. A hierarchy is lacking where any of its tiers is."""
    if isinstance(endpoint, Hierarchy):
        return np.max([_lacking(trial, tier.outcome, tier.column) for tier in endpoint.tiers], axis=0)
    followed = follow_up(trial, _as_measured(trial, endpoint.name))
    if not isinstance(endpoint, VisitOutcome):
        return np.array([followed.dropped_out | followed.has_gap, np.ones(trial.size, dtype=bool)])
    status = followed.status[:, column or np.flatnonzero(endpoint.scheduled)[-1]]
    lacking = np.isin(status, (Status.GAP, Status.DROPPED_OUT))
    return np.array([lacking, lacking | (status == Status.OBSERVED)])


def _as_measured(trial: Trial, name: str) -> str:
    """The outcome whose blanks count. A value that is taken as no response is missing all the same."""
    return non_responder_score(trial, name) or name


def nothing_missing(trial: Trial) -> bool:
    """Whether every outcome is known throughout, with every baseline and covariate."""
    followed = follow_up(trial)
    gaps = followed.dropped_out.any() or followed.has_gap.any() or (followed.status == Status.GAP).any()
    return not gaps and not any(np.isnan(covariate.values).any() for covariate in trial.covariates)


def share_text(share: float) -> str:
    """A percentage that never rounds a few to none, or most to all."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else formats.percent(share)
