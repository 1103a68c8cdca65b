"""Fit the user's own models to a trial's completed data sets and its observed data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mixedmi.analysis import Results
from mixedmi.messages import InputError, Progress, no_progress, stage
from mixedmi.own_model.families import Family
from mixedmi.own_model.pooled_fits import PooledFits, attempts, pool_fits
from mixedmi.own_model.regression import Regression
from mixedmi.own_model.remarks import description, model_notes, title
from mixedmi.spec.models import Model
from mixedmi.trial.datasets import DataSets


@dataclass(frozen=True, eq=False)
class FittedModel:
    title: str
    description: str
    family: Family
    confidence: float
    fits: PooledFits


FittedModels = Mapping[Model, FittedModel | InputError]
"""Each model's fit, or why it does not suit the trial."""


def fit_model(results: Results, model: Model, *, progress: Progress = no_progress) -> FittedModel:
    """Fit `model` to each completed data set of `results`, if there are any, and to the observed data."""
    observed = Regression.of(model, DataSets.observed(results.trial))
    completed = Regression.of(model, results.imputed.data) if results.imputed else None
    each = attempts(completed.fit, completed.data.sets, progress) if completed else []
    (naive,) = attempts(observed.fit, 1, no_progress)
    confidence = results.spec.analysis.confidence
    fits = pool_fits(each, naive, confidence)
    fits = replace(fits, notes=(*fits.notes, *model_notes(observed, completed)))
    return FittedModel(title(observed), description(observed), observed.family, confidence, fits)


def fit_models(
    results: Results,
    models: Sequence[Model],
    known: FittedModels | None = None,
    *,
    progress: Progress = no_progress,
) -> FittedModels:
    """Those that are not `known` already are fitted. One that does not suit the trial stops no other."""
    found = dict(known or {})
    pending = [model for model in dict.fromkeys(models) if model not in found]
    for done, model in enumerate(pending):
        own = stage(progress, done / len(pending), (done + 1) / len(pending))
        try:
            found[model] = fit_model(results, model, progress=own)
        except InputError as error:
            found[model] = InputError(*(f"The model of {model.response}: {text}" for text in error.problems))
    return {model: found[model] for model in models}
