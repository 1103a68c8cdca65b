"""Every method's estimates on one simulated trial."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from mixedmi.analysis import RATIOS, Estimates, Row, combine, estimate, estimate_curves
from mixedmi.analysis.estimates import AT_MEAN_COVARIATES
from mixedmi.analysis.estimators import ESTIMANDS, MMRM_TYPES
from mixedmi.analysis.intervals import limits, p_values
from mixedmi.analysis.mmrm import mmrm_estimates
from mixedmi.imputation import impute
from mixedmi.messages import InputError
from mixedmi.simulation import simple_methods
from mixedmi.simulation.generator import HORIZON, VISITS
from mixedmi.simulation.simulated import Simulated
from mixedmi.spec import Spec
from mixedmi.trial import Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets

EARLIER_MONTHS = np.arange(HORIZON)
STUDIED = ESTIMANDS - AT_MEAN_COVARIATES - {"mean_change", "mcf_ratio", "cumulative_incidence"}


class Answer(NamedTuple):
    """One method's answer for one trial. Ratios and their limits are on the log scale."""

    rows: tuple[Row, ...]
    numbers: np.ndarray  # (5, rows) estimate, standard error, lower and upper limit, p-value


def study_estimates(data: DataSets, contrasts: bool = True) -> Estimates:
    """Every estimand at the last visit, then each arm's course before it."""
    measured = [outcome.name for outcome in data.trial.outcomes if isinstance(outcome, VisitOutcome)]
    parts = (
        estimate(data, estimands=STUDIED, times=[HORIZON], contrasts=contrasts),
        estimate(data, outcomes=measured, estimands=STUDIED, times=VISITS[:-1].tolist(), contrasts=False),
        estimate_curves(data, EARLIER_MONTHS),
    )
    return Estimates.joined(parts, data.sets)


@dataclass(frozen=True, eq=False)
class _Replicate:
    simulated: Simulated
    spec: Spec

    def complete(self) -> Answer:
        return self._as_observed(self.simulated.complete)

    def naive(self) -> Answer:
        return self._as_observed(self.simulated.trial)

    def complete_cases(self) -> Answer:
        return self._as_observed(simple_methods.complete_cases(self.simulated.trial))

    def locf(self) -> Answer:
        return self._as_observed(simple_methods.carried_forward(self.simulated.trial))

    def mean_imputation(self) -> Answer:
        return self._as_observed(simple_methods.mean_imputed(self.simulated.trial))

    def mmrm(self) -> Answer:
        trial = self.simulated.trial
        outcome = trial.outcome("continuous")
        assert isinstance(outcome, VisitOutcome)
        estimates = mmrm_estimates(trial, outcome, self.spec.analysis)
        if np.isnan(estimates.values).all():
            raise InputError(*(note.text for note in estimates.notes))
        return self._answer(estimates)

    def mi(self) -> Answer:
        return self._answer(self._imputed)

    def single(self) -> Answer:
        """The first imputation, analysed as if it had been observed."""
        imputed = self._imputed
        return self._answer(replace(imputed, values=imputed.values[:1], variances=imputed.variances[:1]))

    def reduced(self) -> Answer:
        apart = self.spec.imputation.model_copy(update={"dependence": "reduced"})
        return replace(self, spec=self.spec.model_copy(update={"imputation": apart})).mi()

    @cached_property
    def _imputed(self) -> Estimates:
        return self._estimates(impute(self.simulated.trial, self.spec).data)

    def _as_observed(self, trial: Trial) -> Answer:
        return self._answer(self._estimates(DataSets.observed(trial)))

    def _estimates(self, data: DataSets) -> Estimates:
        return study_estimates(data, self.spec.analysis.contrasts)

    def _answer(self, estimates: Estimates) -> Answer:
        pooled = combine(estimates)
        bounds = limits(estimates, pooled, self.spec.analysis.confidence)
        with np.errstate(divide="ignore"):
            np.log(bounds, out=bounds, where=[row.estimand in RATIOS for row in estimates.rows])
        numbers = np.array([pooled.estimate, pooled.se, *bounds, p_values(estimates, pooled)])
        return Answer(estimates.rows, numbers)


METHODS: dict[str, Callable[[_Replicate], Answer]] = {
    "complete": _Replicate.complete,
    "naive": _Replicate.naive,
    "complete_cases": _Replicate.complete_cases,
    "locf": _Replicate.locf,
    "mean_imputation": _Replicate.mean_imputation,
    "mmrm": _Replicate.mmrm,
    "mi": _Replicate.mi,
    "reduced": _Replicate.reduced,
    "single": _Replicate.single,
}
_ONLY_FOR = {
    "locf": simple_methods.CARRIED_TYPES,
    "mean_imputation": simple_methods.AVERAGED_TYPES,
    "mmrm": MMRM_TYPES,
}


def applies(method: str, row: Row) -> bool:
    """Whether a method has anything to say of this row. A scenario's visit outcomes are named by type."""
    return method not in _ONLY_FOR or row.outcome in _ONLY_FOR[method]


def answers(
    simulated: Simulated, spec: Spec, methods: Sequence[str], rows: Sequence[Row]
) -> dict[str, np.ndarray | str]:
    """Each method's numbers for these rows, (5, rows), or the message with which it failed."""
    replicate = _Replicate(simulated, spec)
    column = {row: position for position, row in enumerate(rows)}
    found: dict[str, np.ndarray | str] = {}
    for method in methods:
        try:
            answer = METHODS[method](replicate)
        except InputError as error:
            found[method] = " ".join(error.problems)
        except Exception as error:
            found[method] = f"{type(error).__name__}: {error}"
        else:
            found[method] = numbers = np.full((5, len(rows)), np.nan)
            wanted = [row in column for row in answer.rows]
            numbers[:, [column[row] for row in compress(answer.rows, wanted)]] = answer.numbers[:, wanted]
    return found
