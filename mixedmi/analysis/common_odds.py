"""The common odds ratio of a higher category, from one proportional odds model of all arms a visit."""

import numpy as np
from scipy import special

from mixedmi.analysis.effects import linked_to_reference, maximum_likelihood_effects
from mixedmi.analysis.estimates import Block, paired
from mixedmi.imputation.models.newton import Evaluation, Objective


def common_odds_ratios(counts: np.ndarray) -> Block:
    """Log odds ratios with observed-information variances, from (sets, arms, times, levels) counts."""
    sets, arms, times, levels = counts.shape
    tables = counts.transpose(0, 2, 1, 3).reshape(-1, arms, levels)
    highest = np.where(tables > 0, np.arange(levels), -1).max(axis=-1)
    lowest = np.where(tables > 0, np.arange(levels), levels).min(axis=-1)
    linked = linked_to_reference(highest[:, :, None] > lowest[:, None, :])
    tables = tables * linked[..., None]

    # An empty category has no cut-point, so tables are fitted in groups with as many categories.
    occurs = tables.any(axis=1)
    tables = np.take_along_axis(tables, np.argsort(~occurs, axis=1, kind="stable")[:, None], axis=2)
    categories = occurs.sum(axis=1) * linked[:, 1:].any(axis=1)
    fits = np.full((2, len(tables), arms - 1), np.nan)
    for size in np.unique(categories[categories > 0]):
        group = categories == size
        fits[:, group] = _fit(tables[group, :, :size], linked[group, 1:])
    effect, variance = fits.reshape(2, sets, times, arms - 1).swapaxes(2, 3)
    return Block(effect, variance, paired(counts.sum(axis=-1)))


def _fit(tables: np.ndarray, linked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cumulative = tables.sum(axis=1).cumsum(axis=1)
    start = np.hstack([special.logit(cumulative[:, :-1] / cumulative[:, -1:]), np.zeros(linked.shape)])
    return maximum_likelihood_effects(_likelihood(tables), start, linked)


def _likelihood(tables: np.ndarray) -> Objective:
    """Of (fits, arms, categories) counts, where logit P(category <= k) = cut-point k - the arm's effect."""
    fits, arms, categories = tables.shape
    cuts = categories - 1
    design = np.hstack([np.tile(np.eye(cuts), (arms, 1)), -np.repeat(np.eye(arms)[:, 1:], cuts, axis=0)])
    by_arm = design.reshape(arms, cuts, -1)

    def evaluate(point: np.ndarray) -> Evaluation:
        cumulative = special.expit(point @ design.T).reshape(fits, arms, cuts)
        share = np.diff(cumulative, prepend=0, append=1)
        density = cumulative * (1 - cumulative)
        pull = -density * np.diff(tables / share)
        slopes = np.diff(density[..., None] * by_arm, axis=2, prepend=0, append=0)
        slopes = (slopes * (np.sqrt(tables) / share)[..., None]).reshape(fits, arms * categories, -1)
        bend = (pull * (1 - 2 * cumulative)).reshape(fits, 1, -1)
        information = slopes.transpose(0, 2, 1) @ slopes - (design.T * bend) @ design
        return (tables * np.log(share)).sum(axis=(1, 2)), pull.reshape(fits, -1) @ design, information

    return evaluate
