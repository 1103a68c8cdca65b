"""Negative binomial regression, in which a count's variance is mean + dispersion * mean**2.

Standard errors use the expected information with the dispersion held fixed, as `glm.nb` does.
"""

from dataclasses import dataclass, replace

import numpy as np

from mixedmi.analysis.arrays import ratio, tally
from mixedmi.analysis.models.fit import RIDGE, Fit, climb, predicted, products, totals, with_intercept
from mixedmi.imputation.models.newton import Evaluation

_NEGLIGIBLE_EXCESS = 1e-6  # of a count's variance over its mean, as a share of the mean


@dataclass(frozen=True, eq=False)
class Counts:
    """Subjects in groups, each of which shares a row of the design and an exposure."""

    design: np.ndarray  # (sets or 1, groups, columns)
    size: np.ndarray  # (groups,)
    exposure: np.ndarray  # (sets, groups) of each member
    events: np.ndarray  # (sets, groups) in all
    exceeding: np.ndarray  # (sets, largest count + 1) subjects with more than 0, 1, ... events

    @classmethod
    def of(cls, design: np.ndarray, counts: np.ndarray, exposure: np.ndarray, kind: np.ndarray) -> "Counts":
        """From (sets, subjects) arrays. Those of one (subjects, kinds) kind share their row, and are grouped
        if their exposure is always 1.
        """
        members = kind * (exposure == 1).all(axis=0)[:, None]
        alone = np.flatnonzero(~members.any(axis=1))
        return cls(
            with_intercept(design[:, np.append(kind.argmax(axis=0), alone)]),
            np.append(members.sum(axis=0), np.ones(len(alone))),
            np.hstack([np.ones((len(counts), kind.shape[1])), exposure[:, alone]]),
            np.hstack([counts @ members, counts[:, alone]]).astype(float),
            counts.shape[1] - tally(counts, counts.max() + 1).cumsum(axis=1),
        )

    def take(self, sets: np.ndarray) -> "Counts":
        design = self.design if len(self.design) == 1 else self.design[sets]
        return Counts(design, self.size, self.exposure[sets], self.events[sets], self.exceeding[sets])

    def means(self, point: np.ndarray) -> np.ndarray:
        """(sets, groups) each member's expected count."""
        return self.exposure * np.exp(predicted(self.design, point).clip(max=300))

    def poisson(self, point: np.ndarray) -> Evaluation:
        expected = self.size * self.means(point)
        value = (totals(self.design, self.events) * point).sum(axis=1) - expected.sum(axis=1)
        return value, totals(self.design, self.events - expected), products(self.design, expected)

    def overdispersed(self, point: np.ndarray) -> Evaluation:
        """In the coefficients, then the log dispersion."""
        dispersion, events = np.exp(point[:, -1:]), self.events
        scaled = dispersion * self.means(point[:, :-1])
        log_spread, share = np.log1p(scaled), scaled / (1 + scaled)
        shape = self.size / dispersion
        pull = (events + shape) * share
        ladder = dispersion * np.arange(self.exceeding.shape[1])
        value = (self.exceeding * np.log1p(ladder)).sum(axis=1) - ((events + shape) * log_spread).sum(axis=1)
        value += (totals(self.design, events) * point[:, :-1]).sum(axis=1)
        rungs = self.exceeding * ladder / (1 + ladder)
        slope = rungs.sum(axis=1) + (shape * log_spread - pull).sum(axis=1)

        weight = pull * (1 - share)
        among, mixed = products(self.design, weight), totals(self.design, weight - shape * share)[:, None]
        bend = (shape * (log_spread - 2 * share) + weight).sum(axis=1) - (rungs / (1 + ladder)).sum(axis=1)
        # Away from the optimum the likelihood is not concave in the dispersion; the floor keeps steps uphill.
        shared = (mixed @ Fit.of(mixed[:, 0], among).covariance * mixed).sum(axis=(1, 2))
        corner = np.maximum(bend, shared + np.abs(slope) / 2 + 1e-12)[:, None, None]
        information = np.block([[among, mixed.transpose(0, 2, 1)], [mixed, corner]])
        return value, np.column_stack([totals(self.design, events - pull), slope]), information


def fit_negative_binomial(counts: Counts) -> Fit:
    """Counts that are not overdispersed get the Poisson limit."""
    events = counts.events.sum(axis=1)
    start = np.zeros((len(events), counts.design.shape[2]))
    start[:, -1] = np.log(ratio(np.maximum(events, 0.5), counts.exposure @ counts.size, otherwise=1))
    point, dispersion = climb(counts.poisson, start), np.zeros((len(events), 1))
    means = counts.means(point)
    squares = means**2 @ counts.size
    # Twice the score for the dispersion at zero: the sum of (count - mean)**2 - count.
    pairs = counts.exceeding @ np.arange(counts.exceeding.shape[1])
    excess = 2 * pairs - 2 * (counts.events * means).sum(axis=1) + squares
    over = (excess > _NEGLIGIBLE_EXCESS * events) & (events > 0)
    if over.any():
        start = np.column_stack([point[over], np.log(excess[over] / squares[over])])
        found = climb(counts.take(over).overdispersed, start, np.append(np.full(len(point.T), RIDGE), 0))
        point[over], dispersion[over] = found[:, :-1], np.exp(found[:, -1:])
    means = counts.means(point)
    fit = Fit.of(point, products(counts.design, counts.size * means / (1 + dispersion * means)), events)
    return replace(fit, is_poisson=~over & (events > 0))
