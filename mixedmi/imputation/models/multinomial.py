"""Multinomial logit, for a nominal outcome. The first category is the base."""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.models import centring
from mixedmi.imputation.models.categories import Categorical
from mixedmi.imputation.models.fit import Fit, gram, posterior_mode, predict_each, prior_precision
from mixedmi.imputation.models.newton import Evaluation, Objective

CENTRING_CYCLES = 20


@dataclass(frozen=True, eq=False)
class Multinomial(Categorical):
    slopes: np.ndarray  # (terms, categories - 1, imputations)
    intercepts: np.ndarray  # (categories - 1, imputations)

    def draw(self, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(rows, imputations) categories, from the slopes' part (categories - 1, rows, imputations)."""
        odds = _odds(self.intercepts[:, None] + linear)
        remaining = rng.random(linear.shape[1:]) * (1 + odds.sum(axis=0)) - 1
        drawn = np.zeros(remaining.shape, dtype=int)
        for category_odds in odds:
            drawn += remaining > 0
            remaining -= category_odds
        return drawn

    def cumulative(self, linear: np.ndarray) -> np.ndarray:
        odds = _odds(self.intercepts[:, None] + linear)
        earlier = 1 + np.cumsum(odds, axis=0)
        return np.concatenate([np.ones_like(odds[:1]), earlier[:-1]]) / earlier[-1]

    def moved(self, step: np.ndarray) -> "Multinomial":
        step = step.reshape(-1, *self.intercepts.shape)
        return Multinomial(self.slopes + step[1:], self.intercepts + step[0])


def fit(
    design: np.ndarray, response: np.ndarray, slope_sd: float | None = None, start: np.ndarray | None = None
) -> Fit:
    """`response` is (fits, rows) of categories from 0 up."""
    others, columns = int(response.max()), design.shape[2]

    def likelihood(which: slice) -> Objective:
        rows = design[which]
        member = response[which, None] == np.arange(1, others + 1)[:, None]

        def evaluate(point: np.ndarray) -> Evaluation:
            linear = _linear(rows, point)
            odds = _odds(linear)
            total = 1 + odds.sum(axis=1)
            probability = odds / total[:, None]
            information = np.empty((len(rows), columns, others, columns, others))
            for one, other in zip(*np.triu_indices(others), strict=True):
                block = gram(rows, probability[:, one] * (float(one == other) - probability[:, other]))
                information[:, :, one, :, other] = information[:, :, other, :, one] = block
            return (
                (member * np.minimum(linear, 300)).sum(axis=(1, 2)) - np.log(total).sum(axis=1),
                ((member - probability) @ rows).transpose(0, 2, 1).reshape(point.shape),
                information.reshape(*point.shape, -1),
            )

        return evaluate

    start = np.zeros((1, columns * others)) if start is None else start
    precision = prior_precision(others, (columns - 1) * others, slope_sd)
    return posterior_mode(likelihood, len(design), start, precision, slice(others, None))


def scores(intercepts: np.ndarray, linear: np.ndarray, response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's gradient in the intercepts and in `linear`, both (..., categories - 1)."""
    others = linear.shape[-1]
    odds = _odds(intercepts + linear)
    each = (response[..., None] == np.arange(1, others + 1)) - odds / (1 + odds @ np.ones((others, 1)))
    return each, each


def sample(
    fitted: Fit, design: np.ndarray, imputations: int, rng: np.random.Generator, recentre: bool = False
) -> Multinomial:
    deviations = fitted.deviations(imputations, rng)
    drawn = (fitted.estimate[fitted.serving(imputations)] + deviations).T.reshape(
        design.shape[2], -1, imputations
    )
    intercepts = drawn[0]
    if recentre:
        design = centring.thinned(design)
        drawn[1:] *= centring.sharpening(fitted, design, imputations).T
        shares = centring.drawn_shares(fitted, *_shares(fitted, design), deviations)
        linear = np.stack([predict_each(design[..., 1:], each) for each in drawn[1:].transpose(1, 2, 0)])
        intercepts = _intercepts_for(shares.T, linear, intercepts)
    return Multinomial(drawn[1:], intercepts)


def _linear(design: np.ndarray, point: np.ndarray) -> np.ndarray:
    """(fits, categories - 1, rows) log odds against the base."""
    return point.reshape(len(point), design.shape[2], -1).transpose(0, 2, 1) @ design.transpose(0, 2, 1)


def _odds(linear: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(linear, -300, 300))


def _shares(fitted: Fit, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fitted share of each category, and its derivative in the parameters."""
    odds = _odds(np.pad(_linear(design, fitted.estimate), [(0, 0), (1, 0), (0, 0)]))
    probability = odds / odds.sum(axis=1, keepdims=True)
    own = np.eye(probability.shape[1])[:, 1:, None]
    derivative = probability[:, :, None] * (own - probability[:, None, 1:])
    gradient = (derivative @ design[:, None]).transpose(0, 1, 3, 2) / design.shape[1]
    return probability.mean(axis=2), gradient.reshape(*gradient.shape[:2], -1)


def _intercepts_for(shares: np.ndarray, linear: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Match each category's share in turn, the base's too, until none moves."""
    linear, intercepts = np.pad(linear, [(1, 0), (0, 0), (0, 0)]), np.pad(start, [(1, 0), (0, 0)])
    odds = _odds(intercepts[..., None] + linear)
    for _ in range(CENTRING_CYCLES):
        before = intercepts - intercepts[0]
        for category, share in enumerate(shares):
            odds[category] = 0
            against_rest = linear[category] - np.log(odds.sum(axis=0))
            intercepts[category] = centring.intercept_for(share, against_rest, intercepts[category])
            odds[category] = _odds(intercepts[category, :, None] + linear[category])
        if np.abs(intercepts - intercepts[0] - before).max() < 0.05:
            break
    return intercepts[1:] - intercepts[0]
