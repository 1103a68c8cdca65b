"""What a model is called, what it is, and what a reader of its coefficients must know."""

from collections.abc import Iterator

import numpy as np

from mixedmi.messages import Note
from mixedmi.messages.phrases import all_of, counted, listed
from mixedmi.own_model.regression import Regression
from mixedmi.own_model.responses import response_rows
from mixedmi.trial import TimeToEvent, VisitOutcome, titles


def title(regression: Regression) -> str:
    """ "HbA1c at Week 26: Linear regression"."""
    trial, columns = regression.data.trial, regression.columns
    response = titles.outcomes(trial)[regression.outcome.name]
    if columns is not None and not regression.family.repeated:
        response += f" at {titles.visit(trial, trial.column_times[columns[0]])}"
    return f"{response}: {regression.family.title}"


def description(regression: Regression) -> str:
    family, outcome = regression.family, regression.outcome
    terms = [" × ".join(variable.name for variable in term) for term in regression.terms]
    sentences = [f"Fitted by {family.library} on {all_of(terms) or 'an intercept alone'}."]
    if strata := [variable.name for variable in regression.strata]:
        sentences.append(f"It is stratified by {all_of(strata)}.")
    if family.repeated:
        sentences.append(f"The working correlation is {regression.correlation}. Standard errors are robust.")
    if isinstance(outcome, VisitOutcome) and outcome.type == "binary":
        sentences.append(f"The odds are those of {listed(outcome.levels[1:])}.")
    if outcome.type == "recurrent":
        sentences.append("The exposure is the time at risk.")
    if any(len(term) > 1 for term in regression.terms):
        sentences.append(
            "Where terms interact, each one's coefficient holds with the other at 0 or in its first category."
        )
    return " ".join(sentences)


def model_notes(observed: Regression, completed: Regression | None) -> Iterator[Note]:
    trial, outcome = observed.data.trial, observed.outcome
    if completed:
        yield from _left_out("MI", completed)
        yield from _beyond_the_imputation(completed)
    yield from _left_out("The naive fit", observed)
    if later := [variable.name for variable in observed.variables if variable.column]:
        yield Note(
            "warning",
            f"With {listed(later)} as a term, an arm's coefficient is not the effect of treatment.",
            details="Treatment can change what is measured after baseline, so the model shows association.",
        )
    if trial.terminal and isinstance(outcome, VisitOutcome):
        yield Note("info", "The model is of survivors: values after death are neither observed nor imputed.")
    if isinstance(outcome, TimeToEvent) and trial.terminal not in ((), (outcome,)):
        yield Note("info", "A competing terminal event counts as censoring, so the hazard is cause-specific.")


def _left_out(method: str, regression: Regression) -> Iterator[Note]:
    """Says who has no place in the model for a reason other than a missing response, in the first set."""

    def leaves_out(count: int) -> str:
        return f"{method} leaves out {counted(count, 'subject')}"

    rows = response_rows(regression.data, 0, regression.outcome, regression.columns)
    if regression.columns is None and (count := int(np.isnan(rows.y).sum())):
        yield Note("info", f"{leaves_out(count)} with no time at risk.")
    if regression.family.log_time and (count := int((rows.y == 0).sum())):
        yield Note("warning", f"{leaves_out(count)} whose time is 0, which has no logarithm.")
    rows = rows.take(~np.isnan(rows.y))
    lacking = {v.name: np.isnan(v.at(0, rows.subject, rows.visit)) for v in regression.variables}
    if names := [name for name, blank in lacking.items() if blank.any()]:
        count = len(np.unique(rows.subject[np.any(list(lacking.values()), axis=0)]))
        yield Note("warning", f"{leaves_out(count)} with a blank in {listed(names)}.")


def _beyond_the_imputation(regression: Regression) -> Iterator[Note]:
    """Imputed values bear no relation that the imputation's models lack, so they dilute it."""
    if unused := [variable.name for variable in regression.variables if variable.kind == "unimputed"]:
        yield Note(
            "warning",
            f"The imputation did not use {listed(unused)}, so MI understates its effect.",
            details="Add it to the covariates, and impute again.",
        )
    if any(sum(variable.kind != "visit" for variable in term) > 1 for term in regression.terms):
        yield Note(
            "warning",
            "MI understates an interaction unless the imputation holds it too.",
            details="It holds the arm's interactions with the plan's subgroups, and with every predictor "
            "where its models are fitted by arm.",
        )
