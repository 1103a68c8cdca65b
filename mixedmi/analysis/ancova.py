"""Differences in means from one linear model a visit: all arms, the outcome's baseline and the covariates."""

from dataclasses import replace

import numpy as np

from mixedmi.analysis.adjustment import (
    Spectrum,
    Term,
    adjustment_terms,
    incomplete_notes,
    redundant_notes,
)
from mixedmi.analysis.arrays import arm_indicators, ratio
from mixedmi.analysis.estimates import Block, paired
from mixedmi.trial import VisitOutcome
from mixedmi.trial.datasets import DataSets

_MOST_DESIGN_CELLS = 20_000_000  # held at once, over the sets of a batch


def ancova(data: DataSets, outcome: VisitOutcome, values: np.ndarray, columns: np.ndarray) -> Block:
    """From (sets, subjects, 1 + visits) values, at the given columns."""
    terms = adjustment_terms(data, outcome)
    indicators = arm_indicators(data.trial)
    width = indicators.shape[1] + sum(term.width for term in terms)
    step = max(_MOST_DESIGN_CELLS // (width * (width + data.trial.size)), 1)
    batches = []
    for start in range(0, data.sets, step):
        batch = values[start : start + step]
        own_terms = [replace(term, values=term.values[start : start + step]) for term in terms]
        design = _Design(indicators, own_terms, len(batch))
        fits = [design.fit(batch[:, :, column]) for column in columns]
        batches.append([np.stack(part, axis=-1) for part in zip(*fits, strict=True)])
    difference, variance, n, df, redundant = map(np.concatenate, zip(*batches, strict=True))
    model = f"The ANCOVA of {outcome.label}"
    notes = incomplete_notes(model, terms, ~np.isnan(values[0][:, columns]).all(axis=1))
    notes += redundant_notes(model, terms, np.max(redundant, axis=(0, 2)))
    return Block(difference, variance, paired(n), df[:, None], notes=tuple(notes))


class _Design:
    """One column for each arm, then the terms. Subjects who are alike in every set are handled once."""

    def __init__(self, indicators: np.ndarray, terms: list[Term], sets: int) -> None:
        self.indicators, self.terms, self.sets = indicators, terms, sets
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

    def fit(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """Differences, variances, arm sizes, df and redundant columns, for (sets, subjects) values."""
        used = self.complete & ~np.isnan(values)
        response = np.where(used, values - values.flat[used.argmax()], 0)
        gram, cross = self._products(response, used)
        spectrum = Spectrum.of(gram)
        arms = self.indicators.shape[1]
        contrasts = np.eye(gram.shape[-1])[1:arms] - np.eye(gram.shape[-1])[0]
        weights = contrasts @ spectrum.whitener
        scores = (cross[:, None] @ spectrum.whitener)[:, 0]

        n = np.broadcast_to(np.einsum("sii->si", gram)[:, :arms], (self.sets, arms))
        df = n.sum(axis=1) - spectrum.kept.sum(axis=1)
        total = np.einsum("si,si->s", response, response)
        residual = total - (scores**2).sum(axis=1)
        residual[residual < 1e-12 * total] = 0  # an exact fit, but for rounding
        blank = np.where(spectrum.can_estimate(contrasts), 0, np.nan)
        difference = (weights @ scores[..., None])[..., 0] + blank
        variance = ratio(residual, df)[:, None] * (weights**2).sum(axis=-1) + blank
        return difference, variance, n, df, spectrum.redundant[:, arms:] & used.any(axis=1)[:, None]
