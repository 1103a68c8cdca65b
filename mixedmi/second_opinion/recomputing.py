"""How each kind of naive estimate is computed again, from the trial's arrays and the analysis's settings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from mixedmi.analysis.covariates import Adjustment
from mixedmi.own_model import fitters
from mixedmi.own_model.families import FAMILIES, Family
from mixedmi.own_model.regression import Regression
from mixedmi.own_model.responses import response_rows, visit_columns
from mixedmi.own_model.variables import Variable, arm_name
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Outcome, Recurrent, VisitOutcome
from mixedmi.trial.datasets import DataSets

Numbers = dict[tuple[int, float], tuple[float, float]]
"""By an arm's position and a time, an estimate and its standard error. A ratio is its logarithm."""

_MODELS = {
    "continuous": ("ANCOVA", "mean_difference", FAMILIES["continuous"]["linear"]),
    "binary": ("Logistic regression", "odds_ratio", FAMILIES["binary"]["logistic"]),
    "ordinal": ("Proportional odds", "odds_ratio", FAMILIES["ordinal"]["ordinal"]),
    "recurrent": ("Negative binomial", "rate_ratio", FAMILIES["recurrent"]["negative_binomial"]),
    "time_to_event": ("Cox", "hazard_ratio", FAMILIES["time_to_event"]["cox"]),
}


@dataclass(frozen=True)
class Check:
    analysis: str
    estimand: str
    library: str
    compute: Callable[[], Numbers]
    time: float | None = None  # the one visit that it is for


def checks_of(data: DataSets, outcome: Outcome, settings: Analysis) -> Iterator[Check]:
    """`data` is the observed data. Nothing is computed yet."""
    trial = data.trial
    if outcome.type == "time_to_event":
        yield Check("Kaplan-Meier", "survival", "lifelines", partial(_kaplan_meier, data, outcome))
    if outcome.type not in _MODELS or not settings.contrasts or len(trial.arms) == 1:
        return
    (analysis, estimand, family), adjustment = _MODELS[outcome.type], Adjustment.of(trial, outcome, settings)
    compute: Callable[[Regression], Numbers] = _arm_effects
    if outcome.type == "time_to_event" and settings.ties == "breslow":
        family = replace(family, fit=fitters.cox_with_breslow_ties, library="statsmodels")
    elif outcome.type == "binary" and adjustment.strata and not adjustment.has_terms:
        analysis, family, compute = "Mantel-Haenszel", replace(family, stratified=True), _mantel_haenszel
    elif outcome.type == "recurrent" and settings.rate_model == "lwyy":
        analysis, compute = "LWYY", _no_lwyy
    regression = _regression(data, outcome, family, adjustment)
    check = Check(analysis, estimand, family.library, partial(compute, regression))
    if not isinstance(outcome, VisitOutcome):
        yield check
        return
    for column in visit_columns(trial, outcome):
        at_visit = replace(regression, columns=np.array([column]))
        yield replace(check, compute=partial(compute, at_visit), time=_time(at_visit))


def _regression(data: DataSets, outcome: Outcome, family: Family, adjustment: Adjustment) -> Regression:
    trial, held = data.trial, {covariate.name: covariate for covariate in data.trial.covariates}
    terms = [Variable(arm_name(trial), "arm", trial.arm[None], trial.arms)]
    if adjustment.baseline:
        terms.append(Variable("baseline", "outcome", _baseline(adjustment.baseline)[None]))
    terms += [Variable(n, "covariate", held[n].values[None], held[n].levels) for n in adjustment.covariates]
    strata = tuple(_categories(name, held[name].values) for name in adjustment.strata)
    if not family.stratified:
        terms, strata = [*terms, *strata], ()
    return Regression(data, outcome, family, None, tuple((term,) for term in terms), strata)


def _baseline(outcome: VisitOutcome | Recurrent) -> np.ndarray:
    """As the manual gives it: a category by its rank, and a count as log(1 + count), or else their mean."""
    if isinstance(outcome, VisitOutcome):
        return outcome.values[:, 0]
    logs = np.log1p(np.asarray(outcome.baseline))
    return np.where(np.isnan(logs), np.nanmean(logs), logs)


def _categories(name: str, values: np.ndarray) -> Variable:
    distinct = np.unique(values[~np.isnan(values)])
    codes = np.where(np.isnan(values), np.nan, np.searchsorted(distinct, values))
    return Variable(name, "covariate", codes[None], tuple(map(str, distinct)))


def _time(regression: Regression) -> float:
    return float(
        regression.data.trial.column_times[-1 if regression.columns is None else regression.columns[0]]
    )


def _arm_effects(regression: Regression) -> Numbers:
    fit, first = regression.fit(0), int(regression.family.intercept)
    pairs = list(zip(fit.values, np.sqrt(fit.variances), strict=True))[first:]
    return {(arm, _time(regression)): pairs[arm - 1] for arm in range(1, len(regression.data.trial.arms))}


def _mantel_haenszel(regression: Regression) -> Numbers:
    from statsmodels.stats.contingency_tables import StratifiedTable

    trial, rows, found = regression.data.trial, regression.rows(0), {}
    assert rows.stratum is not None
    counts = np.zeros((len(trial.arms), 2, rows.stratum.max() + 1))
    np.add.at(counts, (trial.arm[rows.subject], rows.y.astype(int), rows.stratum), 1)
    for arm in range(1, len(trial.arms)):
        pair = counts[[0, arm]]
        table = StratifiedTable(pair[..., pair.any(axis=(0, 1))])
        found[arm, _time(regression)] = table.logodds_pooled, table.logodds_pooled_se
    return found


def _no_lwyy(regression: Regression) -> Numbers:
    raise fitters.FailedFit("only the negative binomial rate ratio is computed again")


def _kaplan_meier(data: DataSets, outcome: Outcome) -> Numbers:
    from lifelines import KaplanMeierFitter

    trial, rows = data.trial, response_rows(data, 0, outcome, None)
    found: Numbers = {}
    rows, visits = fitters.on_ranks(rows.take(~np.isnan(rows.y)), trial.times)
    for arm in np.unique(trial.arm[rows.subject]).tolist():
        own = rows.take(trial.arm[rows.subject] == arm)
        curve = KaplanMeierFitter(alpha=2 * special.ndtr(-1)).fit(own.y, own.event, entry=own.entry)
        at = np.searchsorted(curve.timeline, visits, side="right") - 1
        survival, upper = (
            curve.survival_function_.to_numpy()[at, 0],
            curve.confidence_interval_.to_numpy()[at, 1],
        )
        # Its limits lie one standard error away on the log-log scale, which gives Greenwood's back.
        errors = survival * np.log(survival) * np.log(np.log(upper) / np.log(survival))
        pairs = zip(survival, np.where(np.isin(survival, (0, 1)), 0, errors), strict=True)
        found |= {(arm, time): pair for time, pair in zip(trial.times.tolist(), pairs, strict=True)}
    return found
