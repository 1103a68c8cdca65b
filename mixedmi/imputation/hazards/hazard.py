"""An event outcome's model within one interval: Cox's, on the history at its start and the timed terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mixedmi.imputation.design import Predictors, build_design
from mixedmi.imputation.families import RATE_PRIOR_SD, Drift, Model, Response
from mixedmi.imputation.hazards.dependence import Dependence
from mixedmi.imputation.hazards.timed_predictors import Prior, TimedPredictors, timed_terms
from mixedmi.imputation.history import Term
from mixedmi.imputation.models import cox
from mixedmi.imputation.models.fit import NoOptimum
from mixedmi.imputation.regression import Fitted, Place, Regression, arms_among, failed
from mixedmi.imputation.state import State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.imputation.support import Choice
from mixedmi.imputation.timeline.segments import Segments
from mixedmi.imputation.timeline.walk import Baselines

SLIGHT_NOISE = 0.03  # slopes for each event, below which their noise raises no rate visibly


@dataclass(frozen=True, eq=False)
class HazardDrift(Drift):
    risk_ratio: np.ndarray | float = 1.0  # (event times, imputations) of the total rate at risk


@dataclass(frozen=True, eq=False)
class Hazard(Regression):
    sampler: cox.Cox
    timed: TimedPredictors
    stratified: bool  # each arm has its own baseline
    leverage: "Leverage | None"

    def linear(self, state: State, rows: np.ndarray) -> np.ndarray:
        linear = super().linear(state, rows)
        return linear - self.leverage.excess(self.predictors, state, rows) if self.leverage else linear

    @property
    def scales(self) -> list[tuple[str, float]]:
        return super().scales + list(zip(self.timed.names, self.timed.scale, strict=True))

    @property
    def timed_slopes(self) -> np.ndarray:
        """(timed terms, imputations) on the standardised terms."""
        return self.sampler.slopes[len(self.predictors.terms) :, 0]

    def for_imputations(self, imputations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The timed slopes (terms, imputations), and the events expected (imputations, strata, width)."""
        jumps = np.diff(self.sampler.cumulative[imputations], axis=2, prepend=0) * self.sampler.sizes
        return self.timed_slopes[:, imputations], jumps.cumsum(axis=2)

    def baselines(self, arm: int, imputations: np.ndarray) -> Baselines:
        """One version for each of these imputations."""
        stratum, own = arm * self.stratified, self.timed.serving(np.array(arm))
        unscaled = self.timed_slopes[own][:, imputations] / self.timed.scale[own, None]
        slopes = np.zeros((self.timed.among, len(imputations)))
        slopes[self.timed.rows[own]] = unscaled
        cumulative = self.sampler.cumulative[imputations, stratum]
        sizes = np.broadcast_to(self.sampler.sizes[stratum], cumulative.shape)
        largest = np.full(len(imputations), self.sampler.largest)
        return Baselines(slopes, -self.timed.centre[own] @ unscaled, cumulative, sizes, largest)


@dataclass(frozen=True, eq=False)
class FittedHazard(Fitted):
    timed: TimedPredictors
    stratified: bool
    design: np.ndarray  # (rows of `risk`, terms)
    risk: cox.Risk
    subjects: np.ndarray  # (rows of `risk`,)

    def drawn(self, imputations: int, rng: np.random.Generator, drift: Drift | None = None) -> Hazard:
        sampler = self.sample(imputations, rng, drift)
        assert isinstance(sampler, cox.Cox)
        fields = self.place, self.response, self.arms, self.choice, self.predictors, self.model
        return Hazard(*fields, sampler, self.timed, self.stratified, self._leverage)

    @cached_property
    def _leverage(self) -> "Leverage | None":
        return Leverage.of(self)


@dataclass(frozen=True, eq=False)
class Leverage:
    """Noise in the slopes raises a recurrent rate by half the variance of its log.

    The baseline makes up for that in the subjects who were fitted, but not in those who are unlike them.
    """

    centre: np.ndarray  # (terms,) of the rows with an event
    covariance: np.ndarray
    usual: float  # the variance in those rows

    @classmethod
    def of(cls, fitted: FittedHazard) -> "Leverage | None":
        terms, risk, fit = len(fitted.predictors.terms), fitted.risk, fitted.model.fit
        if risk.once or fit is None or not terms > SLIGHT_NOISE * risk.counts.sum():
            return None
        rows, covariance = fitted.design[risk.event_rows, :terms], fit.covariance[0, :terms, :terms]
        centred = rows - rows.mean(axis=0)
        return cls(
            rows.mean(axis=0), covariance, float(((centred @ covariance) * centred).sum(axis=1).mean())
        )

    def excess(self, predictors: Predictors, state: State, rows: np.ndarray) -> np.ndarray:
        """(rows, imputations) on the log scale."""
        centred = predictors.design(state, rows)[..., 1:] - self.centre
        return (np.einsum("mrt,mrt->rm", centred @ self.covariance, centred) - self.usual) / 2


def risk_of(state: State, place: Place, segments: Segments, rows: np.ndarray, stratified: bool) -> cox.Risk:
    """These segments, with positions counted from the interval's start."""
    assert state.timeline
    first, last = state.timeline.grid.edges[place.column - 1 : place.column + 1]
    width, once = last - first + 1, state.timeline.processes[place.track].once
    shift = state.trial.arm[segments.subject[rows]] * width * stratified - first
    start, stop, events = (
        segments.start[rows] + shift,
        segments.stop[rows] + shift,
        segments.events[place.track][rows],
    )
    return cox.Risk(
        start,
        stop,
        events,
        len(state.trial.arms) if stratified else 1,
        state.timeline.grid.lengths(place.column),
        once,
    )


def fit_hazard(
    state: State,
    place: Place,
    response: Response,
    choice: Choice,
    terms: Sequence[Term],
    dependence: Dependence,
    segments: Segments,
    stratified: bool,
) -> FittedHazard:
    members = np.zeros(state.trial.size, dtype=bool)
    members[response.rows] = True
    rows = segments.of(place.track, place.column, members)
    risk, subjects = risk_of(state, place, segments, rows, stratified), segments.subject[rows]
    predictors, fixed = build_design(state, terms if response.events else [], response.rows, 1, False)
    values, arm = segments.values[:, rows], state.trial.arm[subjects]
    wanted = timed_terms(dependence, place.track, choice.history if response.events else "none")
    timed, constant = TimedPredictors.of(dependence, place, wanted, values, stratified)
    predictors = replace(predictors, dropped=predictors.dropped + constant)
    design = np.hstack([fixed[0, np.searchsorted(response.rows, subjects), 1:], timed.design(values, arm)])
    prior = timed.prior(state, place, len(predictors.terms), dependence)
    return fit_cox(
        state, place, response, choice, predictors, timed, stratified, design, risk, subjects, prior
    )


def fit_cox(
    state: State,
    place: Place,
    response: Response,
    choice: Choice,
    predictors: Predictors,
    timed: TimedPredictors,
    stratified: bool,
    design: np.ndarray,
    risk: cox.Risk,
    subjects: np.ndarray,
    prior: Prior,
) -> FittedHazard:
    try:
        fit = cox.fit(design, risk, prior.sd, prior.mean)
    except (NoOptimum, np.linalg.LinAlgError):
        raise failed(state, place, stabilised=True) from None

    # A slope follows its prior mean by the prior's weight w. That mean came from the same events, so the draw
    # must follow it by the root of w, for the intervals' average slope to vary as much as the overall one.
    weights = fit.covariance[0] / prior.sd**2
    pull = weights / np.sqrt(weights.diagonal())

    def sample(imputations: int, rng: np.random.Generator, drift: Drift | None) -> cox.Cox:
        step, ratio = (drift.step, drift.risk_ratio) if isinstance(drift, HazardDrift) else (0.0, 1.0)
        shared = stream(state.trial, Purpose.SHARED_SLOPES, place.track)
        means = prior.shared @ shared.standard_normal((imputations, prior.shared.shape[1])).T
        step = step + pull @ means
        return cox.sample(fit, design, risk, imputations, rng, prior.sd, step, ratio)

    model = Model("Cox" if risk.once else "Andersen-Gill", fit, RATE_PRIOR_SD)
    fields = place, response, arms_among(state, response.rows), choice, predictors, model, sample
    return FittedHazard(*fields, timed, stratified, design, risk, subjects)
