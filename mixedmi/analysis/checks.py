"""Analysis settings that this trial cannot meet. Those that are faults are found before it is imputed."""

from collections.abc import Iterator

import pandas as pd

from mixedmi.analysis.covariates import Adjustment, categories, covariate_named
from mixedmi.analysis.margins import margin_of
from mixedmi.analysis.regression import is_partial
from mixedmi.messages import InputError, Note
from mixedmi.messages.phrases import quoted, series
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Trial

MAX_SUBGROUP_LEVELS = 20
MAX_COEFFICIENTS = 200


def check_analysis(trial: Trial, settings: Analysis) -> None:
    problems = [*_subgroups(trial, settings), *_sizes(trial, settings)]
    for name in settings.margins:
        try:
            margin_of(trial, settings, name)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)


def idle_notes(settings: Analysis, estimates: pd.DataFrame, has_subgroups: bool) -> Iterator[Note]:
    """On the settings that went unused."""
    compared = set(estimates.loc[estimates["versus"] != "", "outcome"])
    unused = ["the subgroups"] if settings.subgroups and not has_subgroups else []
    unused += [f"the margin of {quoted(name)}" for name in settings.margins if name not in compared]
    if unused:
        yield Note(
            "warning",
            f"There is no treatment effect for {series(unused, shown=3)}.",
            details="Effects need two arms, `contrasts`, and a method that suits the outcome.",
        )


def _subgroups(trial: Trial, settings: Analysis) -> Iterator[str]:
    for name in settings.subgroups:
        count = len(categories(covariate_named(trial, name)))
        if count > MAX_SUBGROUP_LEVELS:
            yield (
                f"Subgroup column {quoted(name)} has {count:,} values, and the limit is "
                f"{MAX_SUBGROUP_LEVELS}. Group them in a column of their own."
            )
        elif count == 1:
            yield f"Subgroup column {quoted(name)} is the same for every subject. Choose another."


def _sizes(trial: Trial, settings: Analysis) -> Iterator[str]:
    """Least squares takes any number of coefficients; the other models are fitted step by step."""
    for outcome in trial.outcomes:
        adjustment = Adjustment.of(trial, outcome, settings)
        if outcome.type in ("continuous", "nominal") or not settings.contrasts:
            continue
        count = sum(max(len(covariate_named(trial, name).levels) - 1, 1) for name in adjustment.covariates)
        if not is_partial(outcome, settings):
            count += sum(len(categories(covariate_named(trial, name))) - 1 for name in adjustment.strata)
        if count > MAX_COEFFICIENTS:
            yield (
                f"The covariates and strata would give the model of {quoted(outcome.name)} {count:,} "
                f"coefficients, and the limit is {MAX_COEFFICIENTS}. Adjust for fewer, or pool their "
                "categories."
            )
            return
