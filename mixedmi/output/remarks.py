"""The sentences that go with figures and tables."""

from collections.abc import Collection, Iterator

from mixedmi.analysis import CONTRASTS, Results
from mixedmi.analysis.cumulative_incidence import competes_with_death
from mixedmi.analysis.descriptions import WEIGHTING, effect_model
from mixedmi.analysis.estimands import estimand_sentence
from mixedmi.analysis.means import level_scores
from mixedmi.messages.phrases import quoted
from mixedmi.sensitivity.descriptions import is_at_random
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome, titles
from mixedmi.trial.populations import Among, among

_ESTIMATORS = {
    "survival": "Event-free probabilities are Kaplan-Meier estimates.",
    "cumulative_incidence": "Cumulative incidence is Aalen and Johansen's estimate.",
    "rmst_difference": "RMST is the restricted mean time without the event.",
    "mcf": "Curves are mean numbers of events per subject, with robust standard errors.",
}
_MMRM_MODELS = {
    "adjusted": "MMRM gives least-squares means, from the observed values of this outcome.",
    "visit_only": "MMRM gives visit means within each arm, from the observed values of this outcome, with no "
    "adjustment for baseline or covariates.",
}


def remarks(results: Results, name: str) -> list[str]:
    """What a reader needs in order to take an outcome's figure and tables the right way."""
    outcome, analysis = results.trial.outcome(name), results.spec.analysis
    rows = results.estimates[results.estimates["outcome"] == name]
    methods, estimands = set(rows["method"]), set(rows.loc[rows["method"] != "mmrm", "estimand"])
    sentences = about_methods(results, methods)
    if results.trial.plan or results.trial.cutoff is not None:
        sentences.insert(0, f"Estimand: {estimand_sentence(results.trial, name)}")
    if "mmrm" in methods:
        sentences.append(_MMRM_MODELS[analysis.mmrm_model])
    sentences += [text for estimand, text in _ESTIMATORS.items() if estimand in estimands]
    if not estimands.isdisjoint(CONTRASTS[outcome.type]):
        sentences.append(effect_model(results.trial, outcome, analysis))
    if "adjusted_mean" in set(rows["estimand"]):
        sentences += _about_adjusted_means(results, outcome)
    if isinstance(outcome, VisitOutcome) and outcome.levels and "mean" in estimands:
        low, *_, high = level_scores(outcome)
        scored = f"{low:g} for {quoted(outcome.levels[0])} to {high:g} for {quoted(outcome.levels[-1])}"
        sentences.append(f"Scores run from {scored}.")
    if isinstance(outcome, VisitOutcome) and outcome.change and outcome.scheduled[0]:
        sentences.append("Baseline is not plotted, since the values are changes from it.")
    return sentences + about_time_at_risk(outcome) + _about_death(results.trial, outcome)


def _about_adjusted_means(results: Results, outcome: Outcome) -> Iterator[str]:
    yield WEIGHTING
    if len(results.trial.arms) > 1 and results.spec.analysis.contrasts:
        yield "They subtract to the treatment effect, as unadjusted means need not."
    if isinstance(outcome, VisitOutcome) and outcome.course[0]:
        yield "Their lines start from the mean baseline of all subjects."


def short_name(results: Results, method: str) -> str:
    """For a figure. The star on an MMRM that is unlike the other methods is explained by `about_methods`."""
    return titles.METHODS[method] + ("*" if method == "mmrm" and _mmrm_caveats(results) else "")


def _mmrm_caveats(results: Results) -> list[str]:
    unadjusted = results.spec.analysis.mmrm_model == "visit_only"
    caveats = ["not adjusted for baseline or covariates"] if unadjusted else []
    return caveats + (["as if alive: it carries subjects on past death"] if results.trial.terminal else [])


def about_methods(results: Results, methods: Collection[str]) -> list[str]:
    """What each of these methods rests on, in as few words as a figure's note can hold."""
    sentences = []
    if results.spec.subjects.discontinuation:
        sentences.append("Data after stopping treatment is set aside for every method.")
    if "mi" in methods:
        sentences.append(_about_imputation(results))
    if "naive" in methods:
        sentences.append("Naive uses the observed data alone.")
    if "mmrm" in methods and (caveats := _mmrm_caveats(results)):
        sentences.append(f"MMRM* is {', and '.join(caveats)}.")
    return sentences


def _about_imputation(results: Results) -> str:
    settings = results.spec.imputation
    assumed = "assuming" if is_at_random(results.trial) else "under the chosen departures from"
    if results.spec.analysis.inference == "rubin":
        return f"MI pools {settings.m:,} imputations by Rubin's rules, {assumed} missing at random."
    return f"MI is by bootstrap, {assumed} missing at random."


def about_time_at_risk(outcome: Outcome) -> list[str]:
    if isinstance(outcome, VisitOutcome):
        return []
    if isinstance(outcome, Recurrent) and outcome.periods is not None:
        return ["Events were counted for each period, so the mean count steps up at the visits."]
    if outcome.pauses is None:
        return []
    if isinstance(outcome, TimeToEvent):
        return ["Subjects who entered late are at risk only from then on (left truncation)."]
    return ["Only time at risk counts, and the time between a subject's rows is not imputed."]


def _about_death(trial: Trial, outcome: Outcome) -> list[str]:
    if not trial.terminal or trial.terminal == (outcome,):
        return []
    death = " or ".join(quoted(terminal.label) for terminal in trial.terminal)
    if isinstance(outcome, Recurrent):
        return [f"No events are counted after {death} (the Ghosh-Lin mean)."]
    if isinstance(outcome, TimeToEvent):
        text = (
            f"A competing terminal event ({death}) counts as censoring, except in the cumulative incidence."
        )
        return [text] if competes_with_death(trial, outcome) else []
    if (who := among(trial, outcome)) is Among.ALL:
        return [f"Subjects count as failures after {death}."]
    also = ", and those who had failed before it" if who is Among.SURVIVORS_AND_FAILURES else ""
    return [f"MI and naive are{who.value}: subjects without {death} by that visit{also}."]
