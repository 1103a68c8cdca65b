"""The report's account of the methods, from the settings and from what the model log says was done."""

from collections.abc import Iterator

import pandas as pd

from mixedmi.analysis import RATIOS, Results
from mixedmi.analysis.covariates import Adjustment
from mixedmi.analysis.descriptions import effect_models, subgroup_model
from mixedmi.analysis.margins import margins
from mixedmi.analysis.wins.tier_titles import rules
from mixedmi.diagnostics.dropout import follow_up
from mixedmi.imputation import Imputed
from mixedmi.inference.anova import IMPUTATIONS
from mixedmi.messages.phrases import all_of, counted
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.output.remarks import about_time_at_risk
from mixedmi.sensitivity import Bootstrapped, describe_assumptions
from mixedmi.sensitivity.descriptions import describe_strategies, is_at_random
from mixedmi.spec import VisitOutcomeSpec
from mixedmi.trial import Trial, VisitOutcome, titles

_DEPENDENCE = {
    "full": "the history of every outcome",
    "reduced": "the history of outcomes of its own kind (events and visit outcomes ignored each other)",
    "biomarkers_first": "the history of the visit outcomes and, if it was for an event, of the events",
}
_HISTORIES = {
    "full": "every earlier visit",
    "compact": "the baseline, the last value and the mean of those between",
    "last": "the last visit only",
    "own": "the outcome's own baseline and last value only",
    "minimal": "the outcome's own last value, without the covariates",
    "none": "neither history nor covariates",
}
_GAPS = {
    "chained": "given the later data too",
    "past_only": "from the earlier visits only",
    "interpolate": "by interpolation between the neighbouring values",
}
_DEGREES_OF_FREEDOM = {"kenward_roger": "Kenward-Roger", "satterthwaite": "Satterthwaite"}


def methods_paragraphs(results: Results) -> list[str]:
    imputation = _imputation(results.imputed) if results.imputed else ["No data was imputed."]
    return [" ".join([*imputation, *_estimand(results.trial)]), " ".join(_analysis(results))]


def _imputation(imputed: Imputed) -> Iterator[str]:
    trial, log = imputed.trial, imputed.model_log
    settings = trial.spec.imputation
    if not log["imputed"].any():
        yield "Nothing was missing, so every completed data set is the observed data."
        return
    yield (
        f"Missing data was imputed {settings.m:,} times (seed {settings.seed}) by the {settings.method} "
        "method, one interval between visits after another."
    )
    if not is_at_random(trial):
        yield f"After dropout the following was assumed. {describe_assumptions(trial, settings.assumptions)}"
    else:
        yield "It was assumed to be missing at random."
    fitted = log[(log["stage"] == "dropout") & (log["history"] != "")]
    if len(fitted):
        yield from _predictors(trial, fitted)
        yield from _models(trial, fitted)
        yield from _method(trial, fitted)
    for row in log[log["stage"] == "derived"].itertuples():
        yield f"Within each imputation, {titles.outcomes(trial)[row.outcome]} was derived as {row.notes}."
    yield from _gaps(trial, log[(log["stage"] == "gaps") & (log["imputed"] > 0)])
    if dropped := int((log["dropped"] != "").sum()):
        yield f"Constant or collinear predictors were dropped from {counted(dropped, 'model')}."
    if capped := int(log["capped"].sum()):
        yield f"A cap or bound held {counted(capped, 'draw')}, over all imputations."


def _predictors(trial: Trial, fitted: pd.DataFrame) -> Iterator[str]:
    settings, labels = trial.spec.imputation, titles.outcomes(trial)
    several_arms = len(trial.arms) > 1
    by_arm = (
        settings.by_arm
        if several_arms and (settings.by_arm != "auto" or settings.method == "stabilised")
        else False
    )
    terms = ["arm"] if several_arms and by_arm is not True else []
    terms += [covariate.name for covariate in trial.covariates]
    if several_arms and by_arm is not True:
        terms += [f"arm by {name}" for name in trial.spec.analysis.subgroups]
    terms.append(_DEPENDENCE[settings.dependence] if len(labels) > 1 else "the outcome's history")
    apart = "was fitted within each arm and " if by_arm is True else ""
    yield f"Each model {apart}could use {all_of(terms)}."
    if by_arm == "auto":
        shared = fitted.groupby(["outcome", "time"])["group"].agg(lambda groups: (groups == "all").any())
        yield f"Of {len(shared)} models, {(~shared).sum()} had the data to be fitted within each arm."
    for name, others in settings.predictors.items():
        sources = all_of(labels[other] for other in others if other != name) or "no other outcome"
        yield f"As an exception, {labels[name]} was predicted from its own history and from {sources}."


def _models(trial: Trial, fitted: pd.DataFrame) -> Iterator[str]:
    used = []
    for name, label in titles.outcomes(trial).items():
        if models := list(fitted.loc[fitted["outcome"] == name, "model"].unique()):
            used.append(f"{' or '.join(models)} for {label}{_on_scale(trial, name)}")
    yield f"The models were: {'; '.join(used)}."
    if poisson := int(fitted["notes"].str.contains("no overdispersion").sum()):
        yield f"For want of overdispersion, counts were drawn as Poisson in {counted(poisson, 'model')}."
    histories = fitted["history"].value_counts()
    if len(histories) == 1:
        yield f"As history they took {_HISTORIES[histories.index[0]]}."
    else:
        parts = [f"{histories[key]} took {text}" for key, text in _HISTORIES.items() if key in histories]
        yield f"The history was cut to what the data supports. Of {len(fitted)} models, {'; '.join(parts)}."


def _method(trial: Trial, fitted: pd.DataFrame) -> Iterator[str]:
    """What sets the method apart, as far as it bears on this trial."""
    joint = len(trial.outcomes) > 1
    if trial.spec.imputation.method == "published":
        yield "Fits were by maximum likelihood."
        if joint:
            yield "Within an interval the outcomes were drawn independently, given the history."
        return
    if fitted["model"].str.contains("logi|odds|Cox|Gill").any():
        yield "The slopes of logit and rate models had weak normal priors."
    if fitted["model"].str.contains("Cox|Gill").any():
        yield "Events were drawn in continuous time, over a baseline hazard that followed the data."
    if fitted["notes"].str.contains("later data informs").any():
        yield "Where one outcome stopped and others went on, its draws were conditioned on their later data."
    if joint and any(isinstance(outcome, VisitOutcome) for outcome in trial.outcomes):
        yield "A visit outcome could also depend on what was drawn before it in the same interval."


def _on_scale(trial: Trial, name: str) -> str:
    outcome = trial.spec.outcome(name)
    if not isinstance(outcome, VisitOutcomeSpec):
        return ""
    bounds = {"at least": outcome.minimum, "at most": outcome.maximum}
    parts = ["on the log scale"] if outcome.log else []
    parts += [f"{words} {bound:g}" for words, bound in bounds.items() if bound is not None]
    return f" ({', '.join(parts)})" if parts else ""


def _gaps(trial: Trial, filled: pd.DataFrame) -> Iterator[str]:
    settings = trial.spec.imputation
    if gaps := int(follow_up(trial).has_gap.sum()):
        subjects = counted(gaps, "subject")
        yield f"Visits missed before an observed one ({subjects}) were filled {_GAPS[settings.gaps]}."
    if at_baseline := int(filled.loc[filled["time"] == 0, "imputed"].sum()):
        values = counted(at_baseline, "value")
        yield f"Missing baselines and covariates ({values}) were imputed given the later data."


def _estimand(trial: Trial) -> Iterator[str]:
    for outcome in trial.outcomes:
        yield from (f"{titles.outcomes(trial)[outcome.name]}: {text}" for text in about_time_at_risk(outcome))
    if trial.spec.intercurrent_events or trial.cutoff is not None:
        yield f"The estimands were these. {describe_strategies(trial)}"
    if names := [titles.outcomes(trial)[o.name] for o in trial.outcomes[len(trial.measured.outcomes) :]]:
        yield f"{all_of(names)} {'were' if names[1:] else 'was'} derived within each completed data set."
    if column := trial.spec.subjects.discontinuation:
        yield f"Data after treatment was stopped ({column}) was set aside: the hypothetical strategy."
    if trial.terminal:
        death = " or ".join(outcome.label for outcome in trial.terminal)
        yield f"Nothing exists after the terminal event ({death}), whether it was observed or imputed."


def _analysis(results: Results) -> Iterator[str]:
    trial, settings, rows = results.trial, results.spec.analysis, results.estimates
    methods = set(rows["method"])
    if methods - {"mmrm"}:
        shown = dict.fromkeys(PRESENTATIONS[outcome.type] for outcome in trial.outcomes)
        yield f"Within each arm, the analysis summarised {'; '.join(kind.summary for kind in shown)}."
        if (rows["estimand"] == "cumulative_incidence").any():
            yield (
                "An event that competes with a terminal one also has Aalen and Johansen's cumulative "
                "incidence."
            )
        if (rows["versus"] != "").any():
            yield f"Each arm was compared with {titles.arm(trial, trial.arms[0])}."
            yield from effect_models(trial, settings)
        if not results.subgroups.empty:
            yield f"Effects were also estimated by {all_of(settings.subgroups)}. {subgroup_model(settings)}"
        for hierarchy in (each for each in trial.hierarchies if (rows["outcome"] == each.name).any()):
            yield f"{hierarchy.label} was analysed by win statistics, with U-statistic variances."
            yield rules(trial, hierarchy)
    for margin in margins(trial, settings) if settings.contrasts else ():
        yield (
            f"Non-inferiority for {titles.endpoints(trial)[margin.outcome]} was judged by the "
            f"{'upper' if margin.worse > 0 else 'lower'} limit of its "
            f"{titles.ESTIMANDS[margin.estimand].lower()}, against {margin.text}."
        )
    if "mi" in methods:
        yield _pooling(results)
    if "naive" in methods:
        yield "The naive estimates come from the observed data alone."
    if "mmrm" in methods:
        yield _mmrm(results)
    yield f"Intervals are two-sided at {settings.confidence * 100:g}%, with no adjustment for multiplicity."


def _adjusted_for(results: Results) -> list[str]:
    """The terms of the MMRM, besides arm and visit."""
    trial, baseline = results.trial, "baseline by visit"
    continuous = [o for o in trial.outcomes if isinstance(o, VisitOutcome) and o.type == "continuous"]
    measured = [outcome.label for outcome in continuous if outcome.scheduled[0]]
    if len(measured) < len(continuous):
        baseline += f" (for {all_of(measured)})"
    chosen = [Adjustment.of(trial, outcome, results.spec.analysis) for outcome in continuous[:1]]
    return ([baseline] if measured else []) + [
        name for each in chosen for name in each.covariates + each.strata
    ]


def _pooling(results: Results) -> str:
    if not isinstance(results, Bootstrapped):
        ratios = " and ratios on the log scale" if results.estimates["estimand"].isin(RATIOS).any() else ""
        return f"MI estimates were pooled by Rubin's rules, with Barnard-Rubin degrees of freedom{ratios}."
    failed = f", of which {results.failed:,} could not be imputed" if results.failed else ""
    return (
        "MI estimates are means over the imputations. Their standard errors come from "
        f"{results.spec.analysis.bootstrap_samples:,} bootstrap samples within arm{failed}, with "
        f"{IMPUTATIONS} imputations of each."
    )


def _mmrm(results: Results) -> str:
    settings, trial = results.spec.analysis, results.trial
    means = "a mean for each visit, within each arm"
    if settings.mmrm_model == "adjusted":
        first = "arm by visit" if len(trial.arms) > 1 else "visit"
        means = f"terms for {all_of([first, *_adjusted_for(results)])}"
    warned = any(note.level == "warning" and note.text.startswith("MMRM") for note in results.notes)
    return (
        f"The mixed model for repeated measures (MMRM) had {means}. It was fitted to the observed values "
        f"by REML, with an unstructured covariance and {_DEGREES_OF_FREEDOM[settings.mmrm_df]} degrees of "
        f"freedom{', except as the warnings say' if warned else ''}."
    )
