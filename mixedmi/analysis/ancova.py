"""Adjusted means and their differences, from one linear model a visit of all arms and the covariates."""

from dataclasses import replace

import numpy as np

from mixedmi.analysis.adjustment import (
    Spectrum,
    Term,
    incomplete_notes,
    redundant_notes,
)
from mixedmi.analysis.arrays import arm_indicators, ratio
from mixedmi.analysis.covariates import adjustment_terms
from mixedmi.analysis.estimates import Block, paired
from mixedmi.spec.settings import Analysis
from mixedmi.trial import VisitOutcome
from mixedmi.trial.datasets import DataSets

_MOST_DESIGN_CELLS = 20_000_000  # held at once, over the sets of a batch


def ancova(
    data: DataSets, outcome: VisitOutcome, values: np.ndarray, settings: Analysis, columns: np.ndarray
) -> dict[str, Block]:
    """Each estimand of the model, from (sets, subjects, 1 + visits) values, at the given columns."""
    terms = adjustment_terms(data, outcome, settings)
    indicators = arm_indicators(data.trial)
    width = indicators.shape[1] + sum(term.width for term in terms)
    step = max(_MOST_DESIGN_CELLS // (width * (width + data.trial.size)), 1)
    source = adjustment_terms(DataSets.observed(data.source), outcome, settings) if data.source else []
    batches = []
    for start in range(0, data.sets, step):
        batch = values[start : start + step]
        own_terms = [replace(term, values=term.values[start : start + step]) for term in terms]
        design = _Design(indicators, own_terms, len(batch), source)
        fits = [design.fit(batch[:, :, column], batch[:, :, 0]) for column in columns]
        batches.append([np.stack(part, axis=-1) for part in zip(*fits, strict=True)])
    value, variance, n, df, start_value, redundant = map(np.concatenate, zip(*batches, strict=True))
    model = f"The ANCOVA of {outcome.label}"
    notes = incomplete_notes(model, terms, ~np.isnan(values[0][:, columns]).all(axis=1))
    notes += redundant_notes(model, terms, np.max(redundant, axis=(0, 2)))
    arms = indicators.shape[1]
    means = Block(value[:, :arms], variance[:, :arms], n, df[:, None], notes=tuple(notes))
    return {
        "adjusted_mean": means,
        # The model conditions on baseline, so taking its mean away adds no variance.
        "adjusted_change": replace(means, values=means.values - start_value[:, None]),
        "mean_difference": replace(means, values=value[:, arms:], variances=variance[:, arms:], n=paired(n)),
    }


class _Design:
    """One column for each arm, then the terms. Subjects who are alike in every set are handled once.

    A bootstrap sample's means stand at the mean terms of its `source`, which their variance takes as fixed.
    """

    def __init__(self, indicators: np.ndarray, terms: list[Term], sets: int, source: list[Term]) -> None:
        self.indicators, self.terms, self.sets = indicators, terms, sets
        self.fixed = [own.centre(other.values[0]) for own, other in zip(terms, source, strict=False)]
        self.complete = np.ones((sets, len(indicators)), dtype=bool)
        self.imputed = np.zeros(len(indicators), dtype=bool)
        for term in terms:
            self.complete &= ~np.isnan(term.values)
            self.imputed |= (term.values != term.values[0]).any(axis=0)
        self.first = self._rows(1, np.arange(len(indicators)))[0]

    def _rows(self, sets: int, subjects: np.ndarray) -> np.ndarray:
        """(sets, subjects, columns)"""
        arms = np.tile(self.indicators[subjects], (sets, 1, 1))
        return np.concatenate([arms, *(term.columns(slice(sets), subjects) for term in self.terms)], axis=-1)

    def _products(self, response: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(sets or 1, columns, columns) X'X and (sets, columns) X'y, for a response that is 0 if unused."""
        alike = used.all(axis=0) & ~self.imputed
        rows = self.first * alike[:, None]
        gram, cross = (rows.T @ rows)[None], response @ rows
        varying = np.flatnonzero(used.any(axis=0) & ~alike)
        if len(varying):
            rows = self._rows(self.sets, varying)
            rows *= used[:, varying, None]
            gram = gram + rows.transpose(0, 2, 1) @ rows
            cross += (response[:, None, varying] @ rows)[:, 0]
        return gram, cross

    def fit(self, values: np.ndarray, baseline: np.ndarray) -> tuple[np.ndarray, ...]:
        """The means and then the differences, their variances, the arms' sizes, the df, the mean baseline,
        and the redundant columns, for (sets, subjects) values.
        """
        used = self.complete & ~np.isnan(values)
        origin = values.flat[used.argmax()]
        response = np.where(used, values - origin, 0)
        gram, cross = self._products(response, used)
        spectrum = Spectrum.of(gram)
        arms = self.indicators.shape[1]
        totals = gram[:, :arms].sum(axis=1, keepdims=True)
        centre = ratio(totals, totals[..., :arms].sum(axis=-1, keepdims=True), otherwise=0)
        centre[..., :arms] = 0
        if self.fixed:
            move = np.concatenate([np.zeros(arms), *self.fixed]) - centre
            centre += move - move @ spectrum.null @ spectrum.null.transpose(0, 2, 1)
        typical = centre + np.eye(gram.shape[-1])[:arms]
        contrasts = np.concatenate([typical, typical[:, 1:] - typical[:, :1]], axis=1)
        weights = contrasts @ spectrum.whitener
        scores = (cross[:, None] @ spectrum.whitener)[:, 0]

        n = np.broadcast_to(np.einsum("sii->si", gram)[:, :arms], (self.sets, arms))
        df = n.sum(axis=1) - spectrum.kept.sum(axis=1)
        total = np.einsum("si,si->s", response, response)
        residual = total - (scores**2).sum(axis=1)
        residual[residual < 1e-12 * total] = 0  # an exact fit, but for rounding
        blank = np.where(spectrum.can_estimate(contrasts), 0, np.nan)
        value = (weights @ scores[..., None])[..., 0] + blank
        value[:, :arms] += origin
        variance = ratio(residual, df)[:, None] * (weights**2).sum(axis=-1) + blank
        # Only the spread of a bootstrap sample's changes is used, and a fixed baseline adds none.
        start_value = ratio(baseline.sum(axis=1, where=used), n.sum(axis=1)) * (not self.fixed)
        return value, variance, n, df, start_value, spectrum.redundant[:, arms:] & used.any(axis=1)[:, None]
