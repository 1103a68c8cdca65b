"""How the estimates were made, in sentences for the pages and the report."""

from collections import defaultdict

from mixedmi.analysis.covariates import BASELINE, Adjustment
from mixedmi.analysis.regression import is_partial, uses_efron
from mixedmi.messages.phrases import all_of, lower_first
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Outcome, Recurrent, Trial, titles

WEIGHTING = (
    "Adjusted means average the model's predictions over the subjects whom that method analyses, all arms "
    "together: baseline and covariates stand at their means, and categories count by their observed shares."
)
_MODELS = {  # what is estimated, by what, and what stays unadjusted
    "time_to_event": ("The hazard ratio is from a Cox model", "the RMST difference"),
    "recurrent": ("The rate ratio is from a negative binomial model", "the ratio of mean counts"),
    "continuous": ("MI and naive mean differences are from ANCOVA", ""),
    "binary": ("The odds ratio is from a logistic model", ""),
    "ordinal": ("The odds ratio is from a proportional odds model", ""),
}
_LWYY = "The rate ratio is from the LWYY model (Andersen-Gill with a robust standard error)"
_STANDARDISED = (
    "The odds ratio is conditional on these. Adjusted proportions average the model's predictions over all "
    "analysed subjects, and the risk difference is theirs, with Ye's variance."
)


def effect_model(trial: Trial, outcome: Outcome, settings: Analysis) -> str:
    """Which model gives an outcome's treatment effects, and what they are adjusted for."""
    if outcome.type not in _MODELS:
        return ""
    adjustment, (model, plain) = Adjustment.of(trial, outcome, settings), _MODELS[outcome.type]
    terms, strata = [*_baseline(outcome, adjustment), *adjustment.covariates], list(adjustment.strata)
    if outcome.type == "binary" and not terms:
        if not strata:
            return "The risk difference and odds ratio are unadjusted."
        return (
            f"The risk difference and odds ratio are Mantel-Haenszel's, stratified by {all_of(strata)}; the "
            "difference has Sato's variance."
        )
    if not is_partial(outcome, settings):
        parts = [f"{model} on {all_of(['arm', *terms, *strata])}."]
    else:
        within = f", stratified by {all_of(strata)}" if strata else ""
        ties = "Efron" if uses_efron(outcome, settings) else "Breslow"
        model = _LWYY if isinstance(outcome, Recurrent) else model
        parts = [f"{model} on {all_of(['arm', *terms])}{within}, with {ties}'s method for ties."]
    if outcome.type == "binary":
        parts.append(_STANDARDISED)
    if plain and adjustment:
        parts.append(f"The curves and {plain} are unadjusted.")
    return " ".join(parts)


def effect_models(trial: Trial, settings: Analysis) -> list[str]:
    """The same for every outcome, by their labels. Outcomes that are analysed alike share an entry."""
    labels: dict[str, list[str]] = defaultdict(list)
    for outcome in trial.outcomes:
        labels[effect_model(trial, outcome, settings)].append(titles.outcomes(trial)[outcome.name])
    return [f"For {all_of(own)}, {lower_first(text)}" for text, own in labels.items() if text]


def _baseline(outcome: Outcome, adjustment: Adjustment) -> list[str]:
    if adjustment.baseline is None:
        return []
    name = {"recurrent": "log(1 + the baseline count)", "ordinal": "the baseline category's rank"}.get(
        adjustment.baseline.type, BASELINE
    )
    return [name if adjustment.baseline.name == outcome.name else f"{name} of {adjustment.baseline.label}"]


def subgroup_model(settings: Analysis) -> str:
    pooling = "the D1 rule" if settings.inference == "rubin" else "the bootstrap's covariance"
    return (
        "Each subgroup column has one model, which adds its interaction with arm to the terms of the main "
        f"effect. The interaction has a Wald test over all arms, for MI by {pooling}. No test is adjusted "
        "for multiplicity."
    )
