"""Treatment effects that are ratios or risk differences, given an outcome's covariates and strata."""

import numpy as np

from mixedmi.analysis.adjustment import incomplete_notes
from mixedmi.analysis.covariates import Adjustment
from mixedmi.analysis.design import Design
from mixedmi.analysis.estimates import Block, paired
from mixedmi.analysis.mantel_haenszel import mantel_haenszel
from mixedmi.analysis.regression import Fitted, design_for, regress
from mixedmi.analysis.regression_notes import regression_notes, stratum_notes
from mixedmi.analysis.standardised import standardised_risks
from mixedmi.messages import Note
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Outcome, VisitOutcome
from mixedmi.trial.datasets import DataSets

_NAMES = {"time_to_event": "The Cox model of", "recurrent": "The rate ratio for"}


def model_ratios(data: DataSets, outcome: Outcome, settings: Analysis, columns: np.ndarray) -> Block:
    """The log hazard, rate or odds ratios of the outcome's regression, at these columns."""
    return _ratios(*_fits(data, outcome, settings, columns)[1:])


def binary_effects(
    data: DataSets, outcome: VisitOutcome, values: np.ndarray, settings: Analysis, columns: np.ndarray
) -> dict[str, Block]:
    """Mantel-Haenszel's with strata alone, and else the logistic model's."""
    adjustment = Adjustment.of(data.trial, outcome, settings)
    if not adjustment.has_terms:
        return _stratified(Design(data.trial, [], adjustment.factors(data)), outcome, values[:, :, columns])
    design, fits, notes = _fits(data, outcome, settings, columns)
    visits = [standardised_risks(design, fit, values[:, :, c]) for fit, c in zip(fits, columns, strict=True)]
    risks, covariance = (np.stack(part, axis=-1) for part in zip(*visits, strict=True))
    variances, n = np.einsum("saat->sat", covariance), np.stack([fit.n[..., 0] for fit in fits], axis=-1)
    spread = paired(variances) - 2 * covariance[:, 0, 1:]
    return {
        "adjusted_proportion": Block(risks, _if_possible(variances), n, notes=notes),
        "risk_difference": Block(risks[:, 1:] - risks[:, :1], _if_possible(spread), paired(n), notes=notes),
        "odds_ratio": _ratios(fits, notes),
    }


def _if_possible(variances: np.ndarray) -> np.ndarray:
    """Ye's variance is a difference, which a handful of subjects can make negative."""
    return np.where(variances >= 0, variances, np.nan)


def _fits(
    data: DataSets, outcome: Outcome, settings: Analysis, columns: np.ndarray
) -> tuple[Design, list[Fitted], tuple[Note, ...]]:
    design = design_for(data, outcome, settings)
    fits = [regress(data, outcome, settings, design, column) for column in columns]
    model = f"{_NAMES.get(outcome.type, 'The logistic model of')} {outcome.label}"
    return design, fits, regression_notes(model, outcome, settings, design, fits)


def _ratios(fits: list[Fitted], notes: tuple[Note, ...]) -> Block:
    each = [(fit.values, fit.variances, paired(fit.n[..., 0])) for fit in fits]
    values, variances, n = np.stack(each, axis=-1)
    return Block(values, variances, n, notes=notes)


def _stratified(design: Design, outcome: VisitOutcome, values: np.ndarray) -> dict[str, Block]:
    found = np.stack([mantel_haenszel(design, visit) for visit in np.moveaxis(values, -1, 0)], axis=-1)
    model, measured = f"The Mantel-Haenszel analysis of {outcome.label}", ~np.isnan(values[0])
    notes = (
        *incomplete_notes(model, design.strata, measured.any(axis=1)),
        *stratum_notes(model, design, measured[:, -1]),
    )
    return {
        "risk_difference": Block(found[0], found[1], found[4], notes=notes),
        "odds_ratio": Block(found[2], found[3], found[4], notes=notes),
    }
