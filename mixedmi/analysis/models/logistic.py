"""Logistic regression of a binary or ordered outcome, in which logit P(above cut k) = intercept k + x'b."""

import numpy as np
from scipy import special

from mixedmi.analysis.arrays import tally
from mixedmi.analysis.models.fit import Fit, climb, predicted, products, totals
from mixedmi.imputation.models.newton import Evaluation, Objective


def fit_logistic(design: np.ndarray, values: np.ndarray, used: np.ndarray, levels: int) -> Fit:
    """From (sets, subjects) positions in the levels. The point ends in the lowest cut's intercept."""
    codes = np.where(used, values, levels).astype(np.intp)
    counts, width = tally(codes, levels + 1)[:, :-1], design.shape[2]
    point, information = np.zeros((len(codes), width + 1)), np.zeros((len(codes), width + 1, width + 1))
    # An empty category has no cut, so sets are fitted in groups that show the same categories.
    patterns, pattern = np.unique(counts > 0, axis=0, return_inverse=True)
    for number in np.flatnonzero(patterns.sum(axis=1) > 1):
        sets, occurs = pattern.ravel() == number, patterns[number]
        ranks, shown = np.append(occurs.cumsum() - 1, -1)[codes[sets]], counts[sets][:, occurs]
        likelihood = _likelihood(design if len(design) == 1 else design[sets], ranks, shown)
        above = 1 - shown.cumsum(axis=1)[:, :-1] / shown.sum(axis=1, keepdims=True)
        found = climb(likelihood, np.hstack([np.zeros((len(shown), width)), special.logit(above)]))
        with np.errstate(all="ignore"):
            whole = likelihood(found)[2]
        point[sets], information[sets] = found[:, : width + 1], _without_last(whole, width + 1)
    return Fit.of(point, information, counts.sum(axis=1) - counts.max(axis=1))


def _without_last(information: np.ndarray, kept: int) -> np.ndarray:
    """The information on the first coefficients, when the others are estimated too."""
    mixed = information[:, :kept, kept:]
    others = Fit.of(np.zeros(mixed.shape[::2]), information[:, kept:, kept:]).covariance
    return information[:, :kept, :kept] - mixed @ others @ mixed.transpose(0, 2, 1)


def _likelihood(design: np.ndarray, ranks: np.ndarray, counts: np.ndarray) -> Objective:
    """Of (sets, subjects) ranks, -1 for those left out, and their (sets, categories) counts.

    A category's probability is P(above its lower cut) × P(below its upper cut) × (1 - exp(-their distance)).
    """
    (sets, categories), width = counts.shape, design.shape[2]
    cuts, inner = np.arange(categories - 1), counts[:, 1:-1]
    own = (ranks[:, None] == np.arange(categories)[:, None]).astype(float)  # (sets, categories, subjects)
    distance = -np.diff(np.eye(len(cuts)), axis=0)
    if categories == 2:  # each subject has one cut, so one pass is enough
        sides = [(own[:, 1] - own[:, 0], own.sum(axis=1, keepdims=True))]
    else:
        sides = [(own[:, 1:].sum(axis=1), own[:, 1:]), (-own[:, :-1].sum(axis=1), own[:, :-1])]

    def evaluate(point: np.ndarray) -> Evaluation:
        linear, intercepts = predicted(design, point[:, :width]), point[:, width:]
        gaps = intercepts @ distance.T
        odds = 1 / np.expm1(gaps)
        value, on_cuts = (inner * np.log(-np.expm1(-gaps))).sum(axis=1), (inner * odds) @ distance
        pulls, weights = np.zeros(linear.shape), np.zeros((sets, len(cuts), linear.shape[1]))
        for sign, at_cut in sides:
            towards = sign * (linear + (intercepts[:, None] @ at_cut)[:, 0])
            chance = 1 / (1 + np.exp(-towards.clip(-700)))
            value += (np.abs(sign) * np.log(chance)).sum(axis=1)
            pull = sign * (1 - chance)
            pulls += pull
            on_cuts += (at_cut @ pull[..., None])[..., 0]
            weights += at_cut * (chance * (1 - chance))[:, None]
        among = (distance.T * (inner * odds * (1 + odds))[:, None]) @ distance
        among[:, cuts, cuts] += weights.sum(axis=2)
        mixed = weights @ design
        information = np.block(
            [[products(design, weights.sum(axis=1)), mixed.transpose(0, 2, 1)], [mixed, among]]
        )
        return value, np.hstack([totals(design, pulls), on_cuts]), information

    return evaluate
