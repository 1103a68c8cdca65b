"""Which baseline, covariates and strata an outcome's treatment effects are adjusted for."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mixedmi.analysis.adjustment import Term
from mixedmi.messages import InputError
from mixedmi.messages.label_keys import as_label, label_key
from mixedmi.messages.phrases import quoted
from mixedmi.spec.plan import ResponderSpec
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Covariate, Outcome, Recurrent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, VisitData

BASELINE = "the baseline value"


@dataclass(frozen=True, eq=False)
class Adjustment:
    baseline: VisitOutcome | Recurrent | None  # the outcome whose baseline is used
    covariates: tuple[str, ...]  # as the trial spells them; a stratum is not among them
    strata: tuple[str, ...]

    @classmethod
    def of(cls, trial: Trial, outcome: Outcome, settings: Analysis) -> "Adjustment":
        """Without `adjust_for`, only a continuous outcome is adjusted, and for all of the covariates."""
        strata, baseline = _spelt(trial, settings.strata), _with_baseline(trial, outcome)
        if settings.adjust_for is not None:
            chosen = _spelt(trial, settings.adjust_for)
        elif outcome.type == "continuous":
            added = set(map(label_key, trial.spec.added_factors))
            chosen = tuple(c.name for c in trial.covariates if label_key(c.name) not in added)
        else:
            baseline, chosen = None, ()
        return cls(baseline, tuple(name for name in chosen if name not in strata), strata)

    @property
    def has_terms(self) -> bool:
        return bool(self.baseline or self.covariates)

    def __bool__(self) -> bool:
        return self.has_terms or bool(self.strata)

    def terms(self, data: DataSets) -> list[Term]:
        """The baseline first, if there is one, and then the covariates."""
        found = [_baseline_term(data, self.baseline)] if self.baseline else []
        for covariate, values in (_held(data, name) for name in self.covariates):
            found.append(Term(quoted(covariate.name), values, len(covariate.levels)))
        return found

    def factors(self, data: DataSets) -> list[Term]:
        return [factor(data, name) for name in self.strata]


def adjustment_terms(data: DataSets, outcome: Outcome, settings: Analysis) -> list[Term]:
    """The terms of a model that takes the strata as factors."""
    adjustment = Adjustment.of(data.trial, outcome, settings)
    return adjustment.terms(data) + adjustment.factors(data)


def covariate_named(trial: Trial, name: str) -> Covariate:
    for covariate in trial.covariates:
        if label_key(covariate.name) == label_key(name):
            return covariate
    raise InputError(
        f"The analysis needs {quoted(name)}, which was not read with this trial. "
        "Read and impute the trial again with these settings."
    )


def categories(covariate: Covariate) -> tuple[str, ...]:
    """Its levels or, if it was read as a number, its distinct values."""
    if not covariate.levels and np.isnan(covariate.values).any():
        raise InputError(
            f"{quoted(covariate.name)} was read as a number and has missing values, so it cannot form "
            "strata or subgroups. Read and impute the trial again with these settings."
        )
    return covariate.levels or tuple(map(as_label, np.unique(covariate.values)))


def factor(data: DataSets, name: str) -> Term:
    """A covariate as positions in its `categories`. A bootstrap sample has those of its source."""
    whole, values = covariate_named(data.source or data.trial, name), _held(data, name)[1]
    if not whole.levels:
        values = np.searchsorted(np.unique(whole.values), values).astype(float)
    return Term(quoted(whole.name), values, len(categories(whole)))


def _spelt(trial: Trial, names: Iterable[str]) -> tuple[str, ...]:
    return tuple(covariate_named(trial, name).name for name in names)


def _held(data: DataSets, name: str) -> tuple[Covariate, np.ndarray]:
    covariate = covariate_named(data.trial, name)
    return covariate, data.covariates[data.trial.covariates.index(covariate)]


def _with_baseline(trial: Trial, outcome: Outcome) -> VisitOutcome | Recurrent | None:
    """A responder's baseline is that of its score."""
    for endpoint in trial.spec.derived:
        if isinstance(endpoint, ResponderSpec) and endpoint.name == outcome.name:
            outcome = trial.outcome(endpoint.of)
    if isinstance(outcome, Recurrent):
        return None if outcome.baseline is None else outcome
    return outcome if isinstance(outcome, VisitOutcome) and outcome.scheduled[0] else None


def _baseline_term(data: DataSets, outcome: VisitOutcome | Recurrent) -> Term:
    """A category enters as its rank, and a count as log(1 + count)."""
    held = data.outcomes[outcome.name]
    if isinstance(held, VisitData):
        return Term(BASELINE, held.values[:, :, 0])
    assert isinstance(outcome, Recurrent) and outcome.baseline is not None
    # Baseline counts are not imputed. With randomisation, their mean can stand in for them without bias.
    values = np.log1p(outcome.baseline)
    return Term(BASELINE, np.broadcast_to(np.nan_to_num(values, nan=np.nanmean(values)), data.death.shape))
