"""One model within the sweeps: draw its parameters for every chain, from one fit and one Newton step each.

The model is fitted on the first chain. Only the sheet's rows differ in the others, so their scores alone say
how far each chain's own fit would lie from it.
"""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.conditioning.sheet import Sheet
from mixedmi.imputation.families import Drift, scores_of
from mixedmi.imputation.hazards.hazard import FittedHazard, HazardDrift, risk_of
from mixedmi.imputation.models import cox
from mixedmi.imputation.models.linear import LinearFit
from mixedmi.imputation.regression import Fitted
from mixedmi.imputation.timeline.segments import Segments

FAR = 0.02  # a step's squared length for each row fitted, beyond which the model is fitted again
FARTHEST = 0.5  # and beyond which one Newton step cannot be trusted, and is shortened
MISLED = 0.6  # the residual variance of the complete rows, against that of them all
ROWS_AN_EVENT = 5
VARIANCE_RATIO = 1.3  # the same for the residual variance


class Link:
    def __init__(self, sheet: Sheet, fitted: Fitted, varies: bool) -> None:
        self.fitted, self.place = fitted, fitted.place
        self.cell, self.rows = (self.place.track, self.place.column), sheet.rows_of(self.place.arm)
        self.width = sheet.width[sheet.openings.ranks[self.cell]]
        self.loading = sheet.loading(fitted.predictors, self.width)
        self.members = np.zeros(sheet.state.trial.size, dtype=bool)
        self.members[fitted.response.rows] = True
        self.fit = fitted.model.fit
        self.varies = varies and self.fit is not None
        self.is_far = False

    def drift(self, sheet: Sheet) -> Drift | None:
        """For each chain. The first call must see the sheet as it was fitted on."""
        raise NotImplementedError

    def _step(self, gradient: np.ndarray, weight: int) -> np.ndarray:
        """(parameters, chains) Newton's steps from gradients (chains, parameters)."""
        assert self.fit
        step = gradient @ self.fit.covariance[0]
        lengths = (step * gradient).sum(axis=1)
        common = step.sum(axis=0) @ gradient.sum(axis=0) / len(step) ** 2
        scatter = lengths.sum() / len(step) - common  # how far the first chain lies from the others by chance
        self.is_far = common > FAR * weight + 2 * scatter
        return step.T / np.sqrt(np.maximum(lengths / (FARTHEST * weight), 1))


class ValueLink(Link):
    """Scores are taken at the chains' mean estimate, so that on average they reach their own fits exactly."""

    def __init__(self, sheet: Sheet, fitted: Fitted, varies: bool) -> None:
        super().__init__(sheet, fitted, varies)
        self.own, track = sheet.atom(self.cell), sheet.state.tracks[self.place.track]
        if not self.varies or self.fit is None:
            return
        self._scores, self._categories = scores_of(track, fitted.response), fitted.response.categories
        self._equations = self.fit.slopes.start if track.type == "nominal" else 1
        self._member = self.members[sheet.subjects[self.rows], None]
        self._fitted_on = sheet.values[:1, self.rows, : self.width].copy()
        self._mean_step, self._mean_gradient = np.zeros((2, self.fit.estimate.shape[1]))

    def drift(self, sheet: Sheet) -> Drift | None:
        if not self.varies or self.fit is None:
            return None
        intercepts, slopes = np.split(self.fit.estimate[0] + self._mean_step, [self.fit.slopes.start])
        on_atoms = self.loading @ slopes.reshape(-1, self._equations)
        (gradient, squares), (fitted_gradient, fitted_squares) = (
            self._sums(values, intercepts, on_atoms)
            for values in (sheet.values[:, self.rows, : self.width], self._fitted_on)
        )
        variance = self.fit.variance[0] if isinstance(self.fit, LinearFit) else 1.0
        gradient = (gradient - fitted_gradient) / variance
        step, ratio = self._step(gradient, len(self.fitted.response.rows)), np.ones(len(gradient))
        if isinstance(self.fit, LinearFit):
            gained = ((step.T - self._mean_step) * (gradient - self._mean_gradient)).sum(axis=1)
            change = (squares - fitted_squares) / variance + self._mean_step @ self._mean_gradient - gained
            ratio = np.clip(1 + change / self.fit.df, 0.25, 4)
            self.is_far |= abs(np.log(np.mean(ratio))) > np.log(VARIANCE_RATIO)
        self._mean_step, self._mean_gradient = (
            step.sum(axis=1) / len(gradient),
            gradient.sum(axis=0) / len(gradient),
        )
        return Drift(step, ratio)

    def is_misled(self, others: int) -> bool:
        """Whether a linear model fits the rows of the sheet far worse than it does the `others`."""
        if not self.varies or not isinstance(self.fit, LinearFit):
            return False
        intercept, slopes = np.split(self.fit.estimate[0], [1])
        squares = self._sums(self._fitted_on, intercept, self.loading @ slopes[:, None])[1][0]
        return bool(self.fit.variance[0] * self.fit.df - squares < MISLED * self.fit.variance[0] * others)

    def _sums(
        self, values: np.ndarray, intercepts: np.ndarray, on_atoms: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Over the fitted rows: the gradient (chains, parameters), and the squared residuals (chains,)."""
        response = values[..., self.own]
        if self._categories is not None:
            response = np.searchsorted(self._categories[:-1], response)
        on_intercepts, on_linear = self._scores(intercepts, values @ on_atoms, response)
        on_linear = on_linear * self._member
        on_slopes = (self.loading.T @ (values.transpose(0, 2, 1) @ on_linear)).reshape(len(values), -1)
        gradient = np.concatenate([(self._member.T @ on_intercepts)[:, 0], on_slopes], axis=1)
        return gradient, np.einsum("cre,cre->c", on_linear, on_linear)


@dataclass(frozen=True, eq=False)
class Exposure:
    """The segments of some units that one hazard covers."""

    unit: np.ndarray
    chain: np.ndarray
    start: np.ndarray  # as positions among all the chains' baselines, laid end to end
    stop: np.ndarray
    events: np.ndarray
    timed: np.ndarray  # (segments, timed terms) standardised

    def expected(self, slopes: np.ndarray, cumulative: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each segment's log rate from `slopes` (timed terms, chains), and its expected events."""
        linear, line = np.einsum("st,st->s", self.timed, slopes.T[self.chain]), cumulative.ravel()
        return linear, cox.relative_rates(linear) * (line[self.stop] - line[self.start])


class HazardLink(Link):
    fitted: FittedHazard

    def __init__(self, sheet: Sheet, fitted: FittedHazard, varies: bool) -> None:
        super().__init__(sheet, fitted, varies and len(fitted.design.T) > 0)
        self._exposure: tuple[Segments, Exposure] | None = None
        self._first: tuple[np.ndarray, np.ndarray] | None = None
        if not self.varies or self.fit is None:
            return
        self._slopes, self._timed_slopes = np.split(self.fit.estimate[0], [len(fitted.predictors.terms)])
        others = ~sheet.openings.anyone[fitted.subjects]
        rates = cox.relative_rates(fitted.design @ self.fit.estimate[0]) * others
        self._others_at_risk = fitted.risk.at_risk(rates)
        self._others_terms = fitted.risk.at_risk(fitted.design * rates[:, None])

    def exposure(self, sheet: Sheet, segments: Segments, units_a_chain: int) -> Exposure:
        if self._exposure is None or self._exposure[0] is not segments:
            rows = segments.of(*self.cell, self.members)
            risk, unit = (
                risk_of(sheet.state, self.place, segments, rows, self.fitted.stratified),
                segments.unit[rows],
            )
            chain, timed = (
                unit // units_a_chain,
                self.fitted.timed.design(
                    segments.values[:, rows], sheet.state.trial.arm[segments.subject[rows]]
                ),
            )
            shift = chain * risk.strata * risk.width
            self._exposure = (
                segments,
                Exposure(unit, chain, risk.start + shift, risk.stop + shift, risk.events, timed),
            )
        return self._exposure[1]

    def drift(self, sheet: Sheet) -> Drift | None:
        if not self.varies:
            return None
        risk, (chains, rows, _) = self.fitted.risk, sheet.values.shape
        own, values = self.exposure(sheet, sheet.segments, rows), sheet.values[..., : self.width]
        fixed = (values @ (self.loading @ self._slopes)).ravel()
        rates = cox.relative_rates(fixed[own.unit] + own.timed @ self._timed_slopes)
        size = chains * risk.strata * risk.width
        entering = (np.bincount(own.start, rates, size) - np.bincount(own.stop, rates, size)).reshape(
            chains, -1
        )
        at_risk = np.maximum(self._others_at_risk + entering.cumsum(axis=1)[:, risk.points - 1], 1e-12)
        line = risk.cumulated(risk.counts / at_risk).ravel()
        residuals = own.events - rates * (line[own.stop] - line[own.start])
        by_unit = np.bincount(own.unit, residuals, chains * rows).reshape(chains, 1, rows)
        on_timed = [np.bincount(own.chain, residuals * term, chains) for term in own.timed.T]
        gradient = np.column_stack([(by_unit @ values)[:, 0] @ self.loading, *on_timed])
        gradient -= (risk.counts / at_risk) @ self._others_terms
        self._first = self._first or (gradient[0], at_risk[0])
        step = self._step(gradient - self._first[0], ROWS_AN_EVENT * int(risk.counts.sum()))
        return HazardDrift(step, risk_ratio=(at_risk / self._first[1]).T)


def link_for(sheet: Sheet, fitted: Fitted, varies: bool) -> Link:
    if isinstance(fitted, FittedHazard):
        return HazardLink(sheet, fitted, varies)
    return ValueLink(sheet, fitted, varies)


def for_imputations(drift: Drift | None, imputations: int) -> Drift | None:
    """The chains' drift, serving more imputations in turn."""
    if drift is None:
        return None
    served = np.arange(imputations) % drift.step.shape[1]
    return type(drift)(
        *(each[..., served] if isinstance(each, np.ndarray) else each for each in vars(drift).values())
    )
