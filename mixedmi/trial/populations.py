"""Who is in an outcome's estimate at a visit, where death or a strategy leaves some subjects out."""

from enum import Enum

import numpy as np

from mixedmi.trial import Endpoint, Trial, VisitOutcome


class Among(Enum):
    """What death does to an estimate. Each value follows the estimate's name."""

    ALL = ""  # nobody dies, it is no estimate at a visit, or a rule counts all the dead as failures
    SURVIVORS = " among survivors"
    SURVIVORS_AND_FAILURES = " among survivors and earlier failures"  # who died after a composite event


def among(trial: Trial, outcome: Endpoint) -> Among:
    if (
        not trial.terminal
        or not isinstance(outcome, VisitOutcome)
        or non_responder_score(trial, outcome.name)
    ):
        return Among.ALL
    if trial.plan is None:
        return Among.SURVIVORS
    due = outcome.scheduled & (trial.column_times <= trial.ends(outcome)[:, None])
    failed = np.isfinite(outcome.values[due & ~trial.alive(trial.death)])
    if not failed.any():
        return Among.SURVIVORS
    return Among.ALL if failed.all() else Among.SURVIVORS_AND_FAILURES


def non_responder_score(trial: Trial, name: str) -> str | None:
    """The score of the responder of this name, if a missing value of it is no response."""
    for each in trial.spec.derived:
        if each.name == name and each.type == "responder" and each.missing == "non_responder":
            return each.of
    return None


def ended_by_strategy(trial: Trial, outcome: VisitOutcome) -> np.ndarray:
    """(subjects,) whom the while-on-treatment strategy leaves out of the outcome's last visit."""
    if trial.plan is None:
        return np.zeros(trial.size, dtype=bool)
    ends = trial.last_visit_before(outcome, trial.plan.handling[outcome.name].ends)
    return ends < trial.column_times[outcome.scheduled][-1]
