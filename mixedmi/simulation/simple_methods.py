"""Simple ways round missing data, for lessons and studies. Each gives a trial to analyse as if observed."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from mixedmi.analysis.arrays import ratio
from mixedmi.messages import InputError
from mixedmi.trial import Outcome, Trial, VisitOutcome

CARRIED_TYPES = frozenset({"continuous", "binary", "ordinal", "nominal"})
AVERAGED_TYPES = frozenset({"continuous"})


def complete_cases(trial: Trial) -> Trial:
    """The subjects of whom nothing is missing, in any outcome. What follows a death is not missing."""
    complete = ~np.any([_lacks_data(trial, outcome) for outcome in trial.outcomes], axis=0)
    if len(np.unique(trial.arm[complete])) < len(trial.arms):
        raise InputError("An arm has no subject with complete data.")
    return trial.take(np.flatnonzero(complete))


def carried_forward(trial: Trial) -> Trial:
    """Each missing value at a visit is the subject's last observed one, which may be the baseline."""

    def last_observed(values: np.ndarray) -> np.ndarray:
        columns = np.where(np.isnan(values), 0, np.arange(values.shape[1]))
        return np.take_along_axis(values, np.maximum.accumulate(columns, axis=1), axis=1)

    return _filled(trial, CARRIED_TYPES, last_observed)


def mean_imputed(trial: Trial) -> Trial:
    """Each missing measurement is the mean of those observed in the subject's arm at that visit."""

    def arm_means(values: np.ndarray) -> np.ndarray:
        arms = [values[trial.arm == arm] for arm in range(len(trial.arms))]
        means = [ratio(np.nansum(own, axis=0), np.isfinite(own).sum(axis=0)) for own in arms]
        return np.array(means)[trial.arm]

    return _filled(trial, AVERAGED_TYPES, arm_means)


def _lacks_data(trial: Trial, outcome: Outcome) -> np.ndarray:
    if isinstance(outcome, VisitOutcome):
        return np.asarray(trial.wanted(outcome).any(axis=1))
    return trial.known_until(outcome) < trial.times[-1]


def _filled(trial: Trial, types: Collection[str], stand_ins: Callable[[np.ndarray], np.ndarray]) -> Trial:
    def filled(outcome: Outcome) -> Outcome:
        if not isinstance(outcome, VisitOutcome) or outcome.type not in types:
            return outcome
        values = np.where(trial.wanted(outcome), stand_ins(outcome.values), outcome.values)
        return replace(outcome, values=values)

    return replace(trial, outcomes=tuple(map(filled, trial.outcomes)))
