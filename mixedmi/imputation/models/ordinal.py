"""Proportional odds, for an ordinal outcome: P(category <= c) = sigmoid(cut[c] - linear predictor)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mixedmi.imputation.models import centring
from mixedmi.imputation.models.categories import Categorical
from mixedmi.imputation.models.fit import (
    Fit,
    column_totals,
    gram,
    multiply,
    posterior_mode,
    predict_each,
    prior_precision,
    sigmoid,
)
from mixedmi.imputation.models.newton import Evaluation, Objective


@dataclass(frozen=True, eq=False)
class ProportionalOdds(Categorical):
    slopes: np.ndarray  # (terms, 1, imputations)
    cuts: np.ndarray  # (categories - 1, imputations) increasing

    def draw(self, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(rows, imputations) categories."""
        latent = linear[0] + rng.logistic(size=linear.shape[1:])
        return (latent > self.cuts[:, None]).sum(axis=0)

    def cumulative(self, linear: np.ndarray) -> np.ndarray:
        return sigmoid(self.cuts[:, None] - linear)

    def moved(self, step: np.ndarray) -> "ProportionalOdds":
        """The distances between cut-points change by a factor, which keeps them in order."""
        count, width = len(self.cuts), np.maximum(np.diff(self.cuts, axis=0), 1e-9)
        width *= np.exp(np.clip(np.diff(step[:count], axis=0) / width, -1, 1))
        cuts = np.cumsum(np.vstack([self.cuts[:1], width]), axis=0)
        cuts += (self.cuts + step[:count] - cuts).mean(axis=0)
        return ProportionalOdds(self.slopes + step[count:, None], cuts)


def fit(
    design: np.ndarray, response: np.ndarray, slope_sd: float | None = None, start: np.ndarray | None = None
) -> Fit:
    """`response` is (fits, rows) of categories from 0 up, each of which occurs in every fit."""
    cuts, terms = int(response.max()), design.shape[2] - 1
    if start is None:
        cumulative = np.cumsum(np.bincount(response[0]))[:-1] / response.shape[1]
        start = np.concatenate([special.logit(cumulative), np.zeros(terms)])[None]
    return posterior_mode(
        lambda which: _likelihood(design[which, :, 1:], response[which], cuts),
        len(design),
        start,
        prior_precision(cuts, terms, slope_sd),
        slice(cuts, None),
    )


def _likelihood(predictors: np.ndarray, response: np.ndarray, cuts: int) -> Objective:
    """A category's probability factors as sigmoid(upper) * sigmoid(-lower) * (1 - exp(lower - upper))."""
    member = (response[:, None] == np.arange(cuts + 1)[:, None]).astype(float)  # (fits, categories, rows)
    below, above = member[:, :-1], member[:, 1:]  # the rows whose upper, or lower, limit each cut is
    between = member[:, 1:-1].sum(axis=2)
    difference = np.diff(np.eye(cuts), axis=0)
    limit = response + (cuts + 2) * np.arange(len(response))[:, None]

    def evaluate(point: np.ndarray) -> Evaluation:
        edge = np.full((len(point), 1), np.inf)
        limits = np.hstack([-edge, point[:, :cuts], edge]).ravel()
        linear = multiply(predictors, point[:, cuts:])
        upper, lower = sigmoid(limits[limit + 1] - linear), sigmoid(linear - limits[limit])
        width = np.diff(point[:, :cuts], axis=1)
        value = np.log(upper * lower).sum(axis=1) + (between * np.log(-np.expm1(-width))).sum(axis=1)
        push = 1 / np.expm1(width)
        on_cuts = multiply(below, 1 - upper) - multiply(above, 1 - lower) + (between * push) @ difference
        upper_weight, lower_weight = upper * (1 - upper), lower * (1 - lower)
        weights = below * upper_weight[:, None] + above * lower_weight[:, None]
        among_cuts = (difference.T * (between * push * (1 + push))[:, None]) @ difference
        among_cuts += weights.sum(axis=2)[..., None] * np.eye(cuts)
        mixed = -weights @ predictors
        information = np.block(
            [[among_cuts, mixed], [mixed.transpose(0, 2, 1), gram(predictors, upper_weight + lower_weight)]]
        )
        return value, np.hstack([on_cuts, column_totals(predictors, upper - lower)]), information

    return evaluate


def scores(intercepts: np.ndarray, linear: np.ndarray, response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's gradient in the cut-points (..., cuts) and in `linear` (..., 1)."""
    count, category = len(intercepts), response[..., None]
    limits = np.concatenate([[-np.inf], intercepts, [np.inf]])
    upper, lower = sigmoid(limits[category + 1] - linear), sigmoid(linear - limits[category])
    push, cuts = (1 / np.expm1(np.maximum(np.diff(limits), 1e-2)))[category], np.arange(count)
    return (category == cuts) * (1 - upper + push) - (category == cuts + 1) * (
        1 - lower + push
    ), upper - lower


def sample(
    fitted: Fit, design: np.ndarray, imputations: int, rng: np.random.Generator, recentre: bool = False
) -> ProportionalOdds:
    count = fitted.slopes.start
    estimate, deviations = fitted.estimate[fitted.serving(imputations)], fitted.deviations(imputations, rng)
    drawn = estimate + deviations
    # Drawing the distances between cut-points on the log scale keeps them in order.
    width = np.diff(estimate[:, :count], axis=1)
    width *= np.exp(np.diff(deviations[:, :count], axis=1) / width)
    cuts = np.cumsum(np.hstack([drawn[:, :1], width]), axis=1).T
    if recentre:
        drawn[:, count:] *= centring.sharpening(fitted, design, imputations)
        predictors = centring.thinned(design)[..., 1:]
        shares = centring.drawn_shares(fitted, *_shares(fitted, predictors), deviations)
        linear = predict_each(predictors, drawn[:, count:])
        wanted = np.cumsum(shares, axis=1).T
        solved = [centring.intercept_for(wanted[cut], -linear, cuts[cut]) for cut in range(count)]
        cuts = np.maximum.accumulate(solved, axis=0)
    return ProportionalOdds(drawn.T[count:, None], cuts)


def _shares(fitted: Fit, predictors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fitted share of each category, and its derivative in the parameters."""
    count = fitted.slopes.start
    linear = multiply(predictors, fitted.estimate[:, count:])
    cumulative = sigmoid(fitted.estimate[:, :count, None] - linear[:, None])
    density = cumulative * (1 - cumulative) / predictors.shape[1]
    gradient = np.concatenate([density.sum(axis=2)[..., None] * np.eye(count), -density @ predictors], axis=2)
    return (
        np.diff(cumulative.mean(axis=2), axis=1, prepend=0, append=1),
        np.diff(gradient, axis=1, prepend=0, append=0),
    )
