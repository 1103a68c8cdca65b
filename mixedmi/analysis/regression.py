"""The regression that each type of outcome gets, fitted to every data set."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixedmi.analysis.adjustment import Term
from mixedmi.analysis.arrays import tally
from mixedmi.analysis.covariates import Adjustment
from mixedmi.analysis.design import Batch, Design
from mixedmi.analysis.models.fit import Fit
from mixedmi.analysis.models.linear import fit_linear
from mixedmi.analysis.models.logistic import fit_logistic
from mixedmi.analysis.models.negative_binomial import Counts, fit_negative_binomial
from mixedmi.analysis.models.partial_likelihood import Histories, fit_partial_likelihood
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, VisitOutcome
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData
from mixedmi.trial.pauses import ever_at_risk


@dataclass(frozen=True, eq=False)
class Fitted:
    """One regression at one visit. The last few arrays are those of `Fit`."""

    values: np.ndarray  # (sets, effects) NaN where there is no estimate
    covariance: np.ndarray  # (sets, effects, effects)
    n: np.ndarray  # (sets, arms, subgroups)
    eligible: np.ndarray  # (sets, subjects) who has the outcome, whether or not they have the terms
    point: np.ndarray
    open: np.ndarray
    infinite: np.ndarray
    events: np.ndarray
    df: np.ndarray
    is_poisson: np.ndarray

    @property
    def variances(self) -> np.ndarray:
        return np.einsum("sii->si", self.covariance)


def is_partial(outcome: Outcome, settings: Analysis) -> bool:
    """Whether the model compares subjects within risk sets, and so can have strata of its own."""
    return outcome.type == "time_to_event" or (outcome.type == "recurrent" and settings.rate_model == "lwyy")


def uses_efron(outcome: Outcome, settings: Analysis) -> bool:
    """Counts for each period are all tied, and nobody leaves a risk set for having one."""
    return settings.ties == "efron" and not (isinstance(outcome, Recurrent) and outcome.periods is not None)


def design_for(data: DataSets, outcome: Outcome, settings: Analysis, within: Term | None = None) -> Design:
    adjustment = Adjustment.of(data.trial, outcome, settings)
    terms, strata = adjustment.terms(data), adjustment.factors(data)
    if not is_partial(outcome, settings):
        terms, strata = terms + strata, []
    if within and within.name not in [term.name for term in strata]:
        terms = [within, *(term for term in terms if term.name != within.name)]
    return Design(data.trial, terms, strata, within)


def regress(data: DataSets, outcome: Outcome, settings: Analysis, design: Design, column: int) -> Fitted:
    """At the visit in this column; a model of events covers all of follow-up."""
    held, parts = data.outcomes[outcome.name], []
    cells = len(data.trial.arms) * design.groups
    events = int(held.counts[0].sum()) if isinstance(held, RecurrentData) else 0
    for batch in design.batches(data.sets, events):
        fit, eligible = _MODELS[outcome.type](batch, outcome, held, settings, column)
        n = tally(np.where(eligible & batch.complete, batch.cell, cells), cells + 1)[:, :-1]
        each = (np.broadcast_to(value, len(n)) for value in (fit.events, fit.df, fit.is_poisson))
        n = n.reshape(len(n), -1, design.groups)
        parts.append((*fit.effects(design.effects), n, eligible, fit.point, fit.open, fit.infinite, *each))
    return Fitted(*map(np.concatenate, zip(*parts, strict=True)))


def _of_values(
    batch: Batch, outcome: VisitOutcome, held: VisitData, settings: Analysis, column: int
) -> tuple[Fit, np.ndarray]:
    values = held.values[batch.sets, :, column]
    measured = ~np.isnan(values)
    if outcome.levels:
        return fit_logistic(batch.matrix, values, measured & batch.complete, len(outcome.levels)), measured
    return fit_linear(batch.matrix, values, measured & batch.complete), measured


def _of_first_events(
    batch: Batch, outcome: TimeToEvent, held: TimeToEventData, settings: Analysis, column: int
) -> tuple[Fit, np.ndarray]:
    time, event = held.time[batch.sets], held.event[batch.sets]
    event = event if outcome.entry is None else event & ever_at_risk(outcome.entry, time)
    histories, everybody = Histories(time, outcome.pauses, np.flatnonzero(event), time[event]), time >= 0
    used, efron = everybody & batch.complete, uses_efron(outcome, settings)
    return fit_partial_likelihood(batch.matrix, histories, batch.stratum, used, efron, False), everybody


def _of_repeated_events(
    batch: Batch, outcome: Recurrent, held: RecurrentData, settings: Analysis, column: int
) -> tuple[Fit, np.ndarray]:
    own = _of_sets(held, batch.sets)
    exposure = own.time_at_risk(outcome)
    used = (exposure > 0) & batch.complete
    if is_partial(outcome, settings):
        sets, subjects = used.shape
        observed = np.arange(sets)[:, None] * subjects + outcome.subject
        unit = np.append(observed, own.drawn_set.astype(np.intp) * subjects + own.drawn_subject)
        histories = Histories(
            own.end, own.unwatched(outcome), unit, np.append(np.tile(outcome.time, sets), own.drawn_time)
        )
        fit = fit_partial_likelihood(
            batch.matrix, histories, batch.stratum, used, uses_efron(outcome, settings), True
        )
        return fit, exposure > 0
    counts = np.einsum("snv->sn", own.counts, dtype=np.intp, casting="unsafe") * used
    # With the arm alone, those who are followed to the end form one group an arm.
    kind = batch.cell[0, :, None] == np.arange(batch.matrix.shape[2] + 1 if batch.is_bare else 0)
    grouped = Counts.of(batch.matrix, counts, used * exposure / (exposure.max() or 1), kind)
    return fit_negative_binomial(grouped), exposure > 0


def _of_sets(held: RecurrentData, sets: slice) -> RecurrentData:
    drawn = (sets.start <= held.drawn_set) & (held.drawn_set < sets.stop)
    events = held.drawn_set[drawn] - sets.start, held.drawn_subject[drawn], held.drawn_time[drawn]
    return RecurrentData(held.end[sets], held.counts[sets], *events, held.missed)


_MODELS: dict[str, Callable[[Batch, Any, Any, Analysis, int], tuple[Fit, np.ndarray]]] = {
    "continuous": _of_values,
    "binary": _of_values,
    "ordinal": _of_values,
    "time_to_event": _of_first_events,
    "recurrent": _of_repeated_events,
}
