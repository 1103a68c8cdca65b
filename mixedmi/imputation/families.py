"""Which conditional model a variable gets, with the priors and re-centring of the stabilised method."""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.models import (
    exponential,
    linear,
    logistic,
    matching,
    multinomial,
    negative_binomial,
    ordinal,
)
from mixedmi.imputation.models.fit import Fit
from mixedmi.imputation.models.interface import Sampler
from mixedmi.imputation.state import Track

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

    @property
    def events(self) -> int | None:
        """Events, or the rows outside the commonest category: what limits a model beyond its rows."""
        if self.exposure is not None:
            return int(self.values.sum())
        if self.categories is not None:
            return len(self.rows) - int(np.bincount(self.values[0]).max())
        return None


@dataclass(frozen=True, eq=False)
class Drawn:
    """A fitted model with parameters drawn for each imputation."""

    model: str
    fit: Fit | None
    sampler: Sampler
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
class OnlyCategory:
    slopes: np.ndarray

    def draw(self, linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.zeros(linear.shape[1:], dtype=int)


def is_linear(track: Track) -> bool:
    return track.type == "continuous" or track.model == "normal"


def fit_and_sample(
    track: Track,
    design: np.ndarray,
    response: Response,
    imputations: int,
    rng: np.random.Generator,
    stabilised: bool,
    previous: Fit | None = None,
) -> Drawn:
    """`previous` is a fit of the same model to nearly the same data, to start from."""
    if response.exposure is not None:
        rates = negative_binomial if track.type == "recurrent" else exponential
        # Without events the likelihood has no maximum, so either method needs the prior on the intercept.
        slope_sd = RATE_PRIOR_SD if stabilised or not response.events else None
        fit = rates.fit(design, response.values[0], response.exposure, slope_sd)
        sampler = rates.sample(
            fit, design, response.values[0], response.exposure, imputations, rng, stabilised
        )
        return Drawn(rates.__name__.rpartition(".")[2].replace("_", " "), fit, sampler, slope_sd)
    values = np.broadcast_to(response.values, design.shape[:2])
    if response.categories is None:
        least_squares = linear.fit(design, values)
        if track.model == "matching":
            donors = matching.sample(least_squares, design, values, imputations, rng)
            return Drawn("predictive mean matching", least_squares, donors)
        df = least_squares.df if stabilised else least_squares.df - 1
        name = "linear" if track.type == "continuous" else "linear, then rounded"
        return Drawn(name, least_squares, linear.sample(least_squares, imputations, rng, df))
    if len(response.categories) == 1:
        return Drawn("the only category seen", None, OnlyCategory(np.empty((0, 1, imputations))))
    family = multinomial if track.type == "nominal" else ordinal
    name = "multinomial logit" if track.type == "nominal" else "proportional odds"
    if len(response.categories) == 2:
        family, name = logistic, "logistic"
    slope_sd = LOGIT_PRIOR_SD if stabilised else None
    fit = family.fit(design, values, slope_sd, None if previous is None else previous.estimate)
    recentre = stabilised and np.bincount(values[0]).min() < SPARSE * design.shape[2]
    return Drawn(name, fit, family.sample(fit, design, imputations, rng, recentre), slope_sd)
