"""The MMRM of one continuous outcome: its mean model, its least-squares means and their differences."""

from dataclasses import replace
from functools import partial

import numpy as np

from mixedmi.analysis.adjustment import Term, incomplete_notes, redundant_notes
from mixedmi.analysis.arrays import arm_indicators, arm_members, ratio
from mixedmi.analysis.covariates import adjustment_terms
from mixedmi.analysis.estimates import Block, Estimates, paired
from mixedmi.analysis.mmrm import reml
from mixedmi.analysis.mmrm.covariance import STEP_DOWN
from mixedmi.analysis.mmrm.inference import infer
from mixedmi.analysis.mmrm.likelihood import Likelihood
from mixedmi.analysis.mmrm.patterns import NotFitted, Patterns
from mixedmi.messages import Note
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets


def mmrm_estimates(trial: Trial, outcome: VisitOutcome, settings: Analysis) -> Estimates:
    """Means and differences at the outcome's visits after baseline, from the observed values."""
    columns = np.flatnonzero(outcome.scheduled[1:]) + 1
    terms = adjustment_terms(DataSets.observed(trial), outcome, settings)
    model = partial(_adjusted, terms) if settings.mmrm_model == "adjusted" else _within_arms
    means, differences = model(
        trial, outcome, outcome.values[:, columns], settings.mmrm_df == "kenward_roger"
    )
    times = trial.times[columns - 1]
    parts = [means.named(trial, outcome.name, "mean", times)]
    if settings.mmrm_model == "adjusted":
        parts.append(means.named(trial, outcome.name, "adjusted_mean", times))
        if outcome.course[0]:
            used = _analysed(terms, outcome.values[:, columns])
            change = replace(means, values=means.values - ratio(outcome.values[used, 0].sum(), used.sum()))
            parts.append(change.named(trial, outcome.name, "adjusted_change", times))
    if settings.contrasts:
        parts.append(differences.named(trial, outcome.name, "mean_difference", times))
    return Estimates.joined(parts, 1)


def _analysed(terms: list[Term], response: np.ndarray) -> np.ndarray:
    """(subjects,) who has a value after baseline, and every term of the adjusted model."""
    known = [~np.isnan(term.values[0]) for term in terms]
    return np.all([~np.isnan(response).all(axis=1), *known], axis=0)


def _adjusted(
    terms: list[Term], trial: Trial, outcome: VisitOutcome, response: np.ndarray, kenward_roger: bool
) -> tuple[Block, Block]:
    """Arm by visit, baseline by visit, and the covariates."""
    name, indicators = f"The model of {outcome.label}", arm_indicators(trial)
    used = _analysed(terms, response)
    notes = incomplete_notes(name, terms, ~np.isnan(response).all(axis=1))
    values = np.hstack([indicators, *(term.columns(slice(1), np.arange(trial.size))[0] for term in terms)])

    arms, present = len(trial.arms), ~np.isnan(response[used]).all(axis=0)
    crossed = arms + int(outcome.scheduled[0])
    source, by_visit = _layout(values.shape[1], crossed, present.sum())
    results = np.full((3, 2 * arms - 1, len(present)), np.nan)
    try:
        fitted = _step_down(
            response[used][:, present], values[used][:, source], by_visit, crossed, name, notes
        )
    except NotFitted as reason:
        notes.append(_failure(name, reason))
    else:
        notes += redundant_notes(name, terms, np.bincount(source, fitted.data.spectrum.redundant)[arms:] > 0)
        combinations = _combinations(arms, values[used, arms:].mean(axis=0), source, by_visit)
        results[:, :, present] = infer(fitted, combinations, kenward_roger).reshape(3, 2 * arms - 1, -1)
        if np.isnan(results).all():
            notes.append(_failure(name, NotFitted("there are too few subjects for its covariates")))

    estimate, variance, df = results[:, None]
    n = (used @ indicators)[None, :, None]
    means = Block(estimate[:, :arms], variance[:, :arms], n, df[:, :arms], notes=tuple(notes))
    return means, Block(estimate[:, arms:], variance[:, arms:], paired(n), df[:, arms:])


def _layout(values: int, crossed: int, visits: int) -> tuple[np.ndarray, np.ndarray]:
    """Each column's subject value, and the (visits, columns) visit values. The first few vary by visit."""
    source = np.concatenate([np.repeat(np.arange(crossed), visits), np.arange(crossed, values)])
    return source, np.hstack([np.tile(np.eye(visits), crossed), np.ones((visits, values - crossed))])


def _combinations(arms: int, centre: np.ndarray, source: np.ndarray, by_visit: np.ndarray) -> np.ndarray:
    """(rows, columns) each arm's mean at each visit, then each other arm's difference from the reference."""
    typical = np.hstack([np.eye(arms), np.tile(centre, (arms, 1))])
    wanted = np.vstack([typical, typical[1:] - typical[0]])
    return (wanted[:, None, source] * by_visit).reshape(-1, len(source))


def _within_arms(
    trial: Trial, outcome: VisitOutcome, response: np.ndarray, kenward_roger: bool
) -> tuple[Block, Block]:
    """A mean for each visit and a covariance of its own in each arm."""
    notes: list[Note] = []
    results = np.full((3, len(trial.arms), response.shape[1]), np.nan)
    measured = ~np.isnan(response).all(axis=1)
    for arm, members in enumerate(arm_members(trial)):
        name, values = (
            f"The model of {outcome.label} in {trial.arms[arm]}",
            response[members[measured[members]]],
        )
        present = ~np.isnan(values).all(axis=0)
        visits = np.eye(present.sum())
        try:
            fitted = _step_down(
                values[:, present], np.ones((len(values), len(visits))), visits, 1, name, notes
            )
        except NotFitted as reason:
            notes.append(_failure(name, reason))
        else:
            results[:, arm, present] = infer(fitted, visits, kenward_roger)

    estimate, variance, df = results[:, None]
    means = Block(
        estimate, variance, (measured @ arm_indicators(trial))[None, :, None], df, notes=tuple(notes)
    )
    welch_df = ratio(paired(variance) ** 2, paired(variance**2 / df))
    return means, replace(means.differences(), df=welch_df)


def _step_down(
    response: np.ndarray,
    by_subject: np.ndarray,
    by_visit: np.ndarray,
    crossed: int,
    name: str,
    notes: list[Note],
) -> Likelihood:
    """The fit with the first covariance structure that converges. Adds to the notes if others did not."""
    if response.size == 0:
        raise NotFitted("there is nobody to analyse")
    data, failed = Patterns.of(response, by_subject, by_visit, crossed), []
    for structure in STEP_DOWN:
        try:
            fitted = reml.fit(data, structure)
        except NotFitted:
            failed.append(structure.name)
            continue
        if failed:
            text = f"{name} uses {structure.name} covariance: {' and '.join(failed)} did not converge."
            notes.append(Note("warning", text))
        return fitted
    raise NotFitted("it does not converge with any covariance structure")


def _failure(name: str, reason: NotFitted) -> Note:
    return Note(
        "warning", f"{name} is not fitted, and its estimates are blank.", details=f"The reason: {reason}."
    )
