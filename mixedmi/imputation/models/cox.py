"""Cox's model for events in continuous time: slopes by partial likelihood, over a baseline left to the data.

Time is a grid of positions. A row is at risk at the positions after its start, up to and including its stop,
and its events are at its stop. Each stratum has its own baseline, and its own run of positions.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mixedmi.imputation.models.fit import Fit, NoOptimum
from mixedmi.imputation.models.newton import Evaluation, maximise

TOLERANCE = 1e-3
LARGEST_LOG = 50.0
FEW_AT_RISK = 40  # below this, the baseline is steadied
PRIOR_SUBJECTS = 2  # by as many subjects as this
PRIOR_EVENTS = 12  # who have the rate of this many latest events


@dataclass(frozen=True, eq=False)
class Risk:
    """Who is at risk when. Positions run from 0 to `width - 1` in the first stratum, and on from there."""

    start: np.ndarray  # (rows,)
    stop: np.ndarray  # (rows,)
    events: np.ndarray  # (rows,)
    strata: int
    lengths: np.ndarray  # (width,) the time from the previous position to each
    once: bool  # a subject can have the event only once
    weight: float = 1.0  # of every row, where the rows are a stack of imputations

    @property
    def width(self) -> int:
        return len(self.lengths)

    @cached_property
    def headcount(self) -> np.ndarray:
        """(strata × width,) the rows at risk at each position."""
        size = self.strata * self.width + 1
        return np.cumsum(
            np.bincount(self.start + 1, minlength=size) - np.bincount(self.stop + 1, minlength=size)
        )[:-1]

    @cached_property
    def event_rows(self) -> np.ndarray:
        """The rows with an event, in order of time."""
        rows = np.flatnonzero(self.events)
        return rows[np.argsort(self.stop[rows], kind="stable")]

    @cached_property
    def _first_events(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.stop[self.event_rows], prepend=-1))

    @cached_property
    def points(self) -> np.ndarray:
        """The positions at which there is an event."""
        return self.stop[self.event_rows[self._first_events]]

    @cached_property
    def counts(self) -> np.ndarray:
        """(points,) the events at each."""
        return self.among_events(self.events)

    def among_events(self, values: np.ndarray) -> np.ndarray:
        """(points, ...) totals of `values` (rows, ...) over the rows with an event there."""
        own = values[self.event_rows]
        return np.add.reduceat(own, self._first_events) if len(own) > len(self.points) else own

    @cached_property
    def _spans(self) -> sparse.csc_array:
        """(1 + points, rows) 1 at the last point at which a row is at risk, and -1 just before its first."""
        before = np.zeros(self.strata * self.width, dtype=np.int32)
        before[self.points] = 1
        places = before.cumsum(dtype=np.int32)[np.column_stack([self.start, self.stop]).ravel()]
        signs, columns = (
            np.tile([-1.0, 1.0], len(self.stop)),
            np.arange(0, len(places) + 1, 2, dtype=np.int32),
        )
        return sparse.csc_array((signs, places, columns), shape=(1 + len(self.points), len(self.stop)))

    def at_risk(self, values: np.ndarray) -> np.ndarray:
        """(points, ...) totals of `values` (rows, ...) over the rows at risk."""
        return (self._spans @ values)[:0:-1].cumsum(axis=0)[::-1]

    def cumulated(self, jumps: np.ndarray) -> np.ndarray:
        """(..., strata, width) running totals within each stratum, from `jumps` (..., points)."""
        spread = np.zeros((*jumps.shape[:-1], self.strata * self.width))
        spread[..., self.points] = jumps
        return spread.reshape(*jumps.shape[:-1], self.strata, self.width).cumsum(axis=-1)


@dataclass(frozen=True, eq=False)
class Cox:
    slopes: np.ndarray  # (terms, 1, imputations)
    cumulative: np.ndarray  # (imputations, strata, width) the baseline's expected episodes so far
    sizes: np.ndarray  # (strata, width) the mean number of events in an episode
    largest: float  # the largest fitted log rate


def relative_rates(linear: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(linear, LARGEST_LOG))


def fit(design: np.ndarray, risk: Risk, prior_sd: np.ndarray, prior_mean: np.ndarray) -> Fit:
    """`design` is (rows, terms), with no intercept. Tied first events get the mean of Efron's weights."""
    terms, counts = design.shape[1], risk.counts
    if not terms:
        return Fit(np.empty((1, 0)), np.empty((1, 0, 0)), slice(None))
    gone = risk.once * (counts - 1) / (2 * counts)  # the mean share of the tied rows that has already left
    with_ones = np.ones((len(design), 1 + terms))
    with_ones[:, 1:] = design
    point_of_event = np.searchsorted(risk.points, risk.stop[risk.event_rows])

    def evaluate(point: np.ndarray) -> Evaluation:
        linear = design @ point[0]
        rates = relative_rates(linear)
        weighted = with_ones * rates[:, None]
        totals = risk.at_risk(weighted) - gone[:, None] * risk.among_events(weighted)
        jumps, means = counts / totals[:, 0], totals[:, 1:] / totals[:, :1]
        so_far = risk.cumulated(jumps).ravel()
        exposure = so_far[risk.stop] - so_far[risk.start]
        exposure[risk.event_rows] -= (gone * jumps)[point_of_event]
        expected, away = rates * exposure, (point[0] - prior_mean) / prior_sd
        value = risk.weight * (risk.events @ linear - counts @ np.log(totals[:, 0])) - away @ away / 2
        gradient = risk.weight * (risk.events - expected) @ design - away / prior_sd
        information = risk.weight * ((design.T * expected) @ design - (means.T * counts) @ means)
        return value[None], gradient[None], (information + np.diag(prior_sd**-2))[None]

    optimum = maximise(evaluate, prior_mean[None], TOLERANCE)
    if not optimum.converged.all():
        raise NoOptimum
    return Fit(optimum.point, np.linalg.inv(optimum.information), slice(None))


def sample(
    fitted: Fit,
    design: np.ndarray,
    risk: Risk,
    imputations: int,
    rng: np.random.Generator,
    prior_sd: np.ndarray,
    step: np.ndarray | float = 0.0,
    risk_ratio: np.ndarray | float = 1.0,
) -> Cox:
    """Draw the slopes, and then the baseline's jump at each event time given them.

    Where the imputations differ from the fitted data, `step` (terms, imputations) moves their slopes,
    and `risk_ratio` (points, imputations) is their total rate at risk against that data's.
    """
    slopes = (fitted.estimate + fitted.deviations(imputations, rng)).T + step
    rates, linear = relative_rates(design @ slopes), design @ fitted.estimate[0]
    at_risk, counts = np.maximum(risk.at_risk(rates) * risk_ratio, 1e-300), risk.counts[:, None]
    sizes = np.ones(risk.strata * risk.width)
    if risk.once:
        each = _product_limit(risk, at_risk, risk.among_events(rates)) * _evening_out(
            fitted, risk, linear, prior_sd
        )
    else:
        # A subject's events at one time are one episode, as far as they are more bunched than Poisson counts.
        bunching = risk.among_events(risk.events**2) / risk.counts
        sizes[risk.points] = np.maximum(bunching - risk.counts / risk.headcount[risk.points], 1)
        counts, each = counts / sizes[risk.points, None], 1 / at_risk
    jumps = each * rng.standard_gamma(counts * risk.weight, each.shape) / risk.weight
    cumulative = (
        _steadied(risk, jumps, counts[:, 0], rng).T.reshape(imputations, risk.strata, -1).cumsum(axis=2)
    )
    return Cox(slopes[:, None], cumulative, sizes.reshape(risk.strata, -1), float(linear.max(initial=0)))


def _steadied(risk: Risk, jumps: np.ndarray, episodes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(strata × width, imputations) the jumps at every position, with a gamma process prior where few remain.

    Without it, a handful of subjects who happen to have no event would make the rate zero with certainty.
    """
    every = np.zeros((risk.strata * risk.width, jumps.shape[1]))
    every[risk.points], subjects = jumps, risk.headcount * risk.weight
    for first in range(0, len(every), risk.width):
        own = np.flatnonzero((first <= risk.points) & (risk.points < first + risk.width))
        latest = own[-round(PRIOR_EVENTS / risk.weight) :]
        since = risk.points[latest[0] - 1] if len(latest) < len(own) else first
        window = np.arange(since + 1, first + risk.width)
        exposure = subjects[window] @ risk.lengths[window - first]
        few = window[
            (subjects[window] > 0) & (subjects[window] < FEW_AT_RISK) & (risk.lengths[window - first] > 0)
        ]
        if not len(own) or not len(few):
            continue
        count, lengths = episodes[latest].sum() * risk.weight, risk.lengths[few - first, None]
        shape = PRIOR_SUBJECTS * lengths * count / exposure
        prior = (
            rng.standard_gamma(shape, (len(few), jumps.shape[1]))
            * (subjects[risk.points[latest]] @ jumps[latest])
            / count
        )
        every[few] = (subjects[few, None] * every[few] + prior) / (subjects[few, None] + PRIOR_SUBJECTS)
    return every


def _product_limit(risk: Risk, at_risk: np.ndarray, with_event: np.ndarray) -> np.ndarray:
    """(points, imputations) the jump for each event, such that mean survival falls as Kaplan-Meier's does.

    Where everybody at risk has the event, half a subject is taken to outlast it.
    """
    counts = risk.counts[:, None] * risk.weight
    spared = np.maximum(1 - with_event / at_risk, 1e-3)
    last = risk.headcount[risk.points] == risk.counts
    spared[last] = 0.5 / (counts[last] + 0.5)
    return np.expm1(-np.log(spared) / counts) * counts / with_event


def _evening_out(fitted: Fit, risk: Risk, linear: np.ndarray, prior_sd: np.ndarray) -> float:
    """The factor on the baseline that makes up for noise in the slopes.

    Noise spreads the subjects' hazards without changing their mean, and a subject can have only one event, so
    fewer would be drawn. With v the variance of the noise, a hazard h needs a factor of about exp(v h / 2).
    """
    terms, events = fitted.estimate.shape[1], risk.counts.sum() * risk.weight
    if not terms or not events:
        return 1.0
    variance = (terms - fitted.covariance[0].diagonal() @ prior_sd**-2) / events
    rates = relative_rates(linear)
    totals = risk.cumulated(risk.counts / risk.at_risk(rates))[:, -1]
    hazard = rates * totals[risk.stop // risk.width]
    weights = hazard * np.exp(-hazard) + 1e-300
    return float(np.exp(min(variance, 1.0) / 2 * (weights @ hazard) / weights.sum()))
