"""Which conditional model a variable gets, with the priors and re-centring of the stabilised method."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mixedmi.imputation.models import (
    exponential,
    linear,
    local_residuals,
    logistic,
    matching,
    multinomial,
    negative_binomial,
    ordinal,
)
from mixedmi.imputation.models.categories import OnlyCategory
from mixedmi.imputation.models.fit import Fit
from mixedmi.imputation.models.interface import Sampler, ValueSampler
from mixedmi.imputation.state import Track

LINEAR_MODELS = {
    "normal": "linear",
    "matching": "predictive mean matching",
    "residuals": "linear, with local residuals",
}
RATE_PRIOR_SD = 1.0
LOGIT_PRIOR_SD = 2.5
SEPARATED_SE = 25.0  # of a standardised slope
SPARSE = 10  # re-centre a categorical model whose rarest category has fewer rows than this for each term


@dataclass(frozen=True, eq=False)
class Response:
    rows: np.ndarray  # the subjects fitted on
    values: np.ndarray  # (1 or fits, rows) values, events, or positions in `categories`
    exposure: np.ndarray | None = None  # (rows,) for events: the share of the interval observed
    categories: np.ndarray | None = None  # the levels that occur
    lenders: np.ndarray | slice = field(default_factory=lambda: slice(None))  # the rows that can be donors

    @property
    def events(self) -> int | None:
        """Events, or the rows outside the commonest category: what limits a model beyond its rows."""
        if self.exposure is not None:
            return int(self.values.sum())
        if self.categories is not None:
            return len(self.rows) - int(np.bincount(self.values[0]).max())
        return None


@dataclass(frozen=True, eq=False)
class Model:
    """A fit, by name."""

    name: str
    fit: Fit | None
    slope_sd: float | None = None

    @property
    def separated(self) -> bool:
        """Whether a maximum likelihood slope on a log or logit scale has run off to infinity."""
        if self.fit is None or self.slope_sd or isinstance(self.fit, linear.LinearFit):
            return False
        return bool(
            (self.fit.covariance.diagonal(axis1=1, axis2=2)[:, self.fit.slopes] > SEPARATED_SE**2).any()
        )


@dataclass(frozen=True, eq=False)
class Drift:
    """How each imputation's own fit would differ from the one fit that was made."""

    step: np.ndarray  # (parameters, imputations)
    variance_ratio: np.ndarray | float = 1.0  # (imputations,) of a linear model's residuals


Sample = Callable[[int, np.random.Generator, Drift | None], Sampler]
"""Draws the parameters of a number of imputations."""

Scores = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def is_linear(track: Track) -> bool:
    return track.type == "continuous" or track.model == "normal"


def scores_of(track: Track, response: Response) -> Scores:
    """The function that gives each row's gradient in a model of values."""
    if response.categories is None:
        return linear.scores
    if len(response.categories) == 2:
        return logistic.scores
    return multinomial.scores if track.type == "nominal" else ordinal.scores


def fit_model(
    track: Track, design: np.ndarray, response: Response, stabilised: bool, previous: Fit | None = None
) -> tuple[Model, Sample]:
    """`previous` is a fit of the same model to nearly the same data, to start from."""
    if response.exposure is not None:
        return _constant_rate(track, design, response)
    values = np.broadcast_to(response.values, design.shape[:2])
    if response.categories is None:
        return _linear(track, design, values, response.lenders, stabilised)
    if len(response.categories) == 1:
        return Model("the only category seen", None), lambda m, *_: OnlyCategory(np.empty((0, 1, m)))
    family = multinomial if track.type == "nominal" else ordinal
    name = "multinomial logit" if track.type == "nominal" else "proportional odds"
    if len(response.categories) == 2:
        family, name = logistic, "logistic"
    slope_sd = LOGIT_PRIOR_SD if stabilised else None
    fit = family.fit(design, values, slope_sd, None if previous is None else previous.estimate)
    recentre = stabilised and np.bincount(values[0]).min() < SPARSE * design.shape[2]

    def sample(imputations: int, rng: np.random.Generator, drift: Drift | None) -> ValueSampler:
        sampler: ValueSampler = family.sample(fit, design, imputations, rng, recentre)
        return sampler.moved(drift.step) if drift else sampler

    return Model(name, fit, slope_sd), sample


def _linear(
    track: Track, design: np.ndarray, values: np.ndarray, lenders: np.ndarray | slice, stabilised: bool
) -> tuple[Model, Sample]:
    fit, noise = linear.fit(design, values), track.scale.noise
    df = fit.df if stabilised or noise == "matching" else fit.df - 1
    design, values = design[:, lenders], values[:, lenders]
    donors = (
        local_residuals.Donors.of(fit, design[0], values[0], track.bounds) if noise == "residuals" else None
    )

    def sample(imputations: int, rng: np.random.Generator, drift: Drift | None) -> ValueSampler:
        sampler = linear.sample(fit, imputations, rng, df, drift.variance_ratio if drift else 1.0)
        sampler = sampler.moved(drift.step) if drift else sampler
        if noise == "matching":
            return matching.sample(fit, design, values, sampler)
        return local_residuals.sample(fit, donors, sampler, rng) if donors else sampler

    return Model("linear, then rounded" if track.levels else LINEAR_MODELS[noise], fit), sample


def _constant_rate(track: Track, design: np.ndarray, response: Response) -> tuple[Model, Sample]:
    """The published method's models of events."""
    assert response.exposure is not None
    # Without events the likelihood has no maximum, so the intercept needs its prior.
    slope_sd = None if response.events else RATE_PRIOR_SD
    if track.type == "recurrent":
        fit = negative_binomial.fit(design, response.values[0], response.exposure, slope_sd)
        model = Model("negative binomial", fit, slope_sd)
        return model, lambda m, rng, _: negative_binomial.sample(fit, design, m, rng)
    fit = exponential.fit(design, response.values[0], response.exposure, slope_sd)
    return Model("exponential", fit, slope_sd), lambda m, rng, _: exponential.sample(fit, m, rng)
