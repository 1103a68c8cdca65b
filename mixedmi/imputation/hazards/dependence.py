"""How each event outcome depends on earlier events, judged once over the whole of follow-up.

Counts always enter. A curve in the count, and the time since the last event, enter where the data shows them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from mixedmi.imputation.design import MANY_LEVELS
from mixedmi.imputation.history import covariates, depends_on
from mixedmi.imputation.models import cox
from mixedmi.imputation.models.fit import NoOptimum
from mixedmi.imputation.state import EVENT_TYPES, State
from mixedmi.imputation.timeline.frailty import Frailty
from mixedmi.imputation.timeline.processes import NEVER, Record, Timeline
from mixedmi.imputation.timeline.segments import Segments, cut_up
from mixedmi.imputation.timeline.timed_terms import TimedTerm, TimedTerms
from mixedmi.messages import formats
from mixedmi.trial import Trial

BAND_QUANTILES = (0.15, 0.35, 0.6)  # of the waits from an event to the subject's next of any kind
FEWEST_WAITS = 20
ALWAYS = ("happened", "log_count")
LEVEL = 0.01  # of the test by which an optional term enters
PRIOR_SD = 2.5
EVENTS_A_TERM = 15
ADJUSTER_SD = 0.5


@dataclass(frozen=True, eq=False)
class Overall:
    """An outcome's timed terms, with their slopes over all of follow-up."""

    terms: tuple[TimedTerm, ...]
    slopes: np.ndarray
    covariance: np.ndarray

    @classmethod
    def pooled(cls, parts: list["Overall"]) -> "Overall":
        precisions = [np.linalg.inv(part.covariance) for part in parts]
        covariance = np.linalg.inv(np.sum(precisions, axis=0))
        total = np.sum(
            [precision @ part.slopes for precision, part in zip(precisions, parts, strict=True)], axis=0
        )
        return cls(parts[0].terms, covariance @ total, covariance)

    def only(self, kept: np.ndarray) -> "Overall":
        """Given that the other terms' slopes are zero."""
        out = ~kept
        pull = np.linalg.solve(self.covariance[np.ix_(out, out)], self.covariance[np.ix_(out, kept)]).T
        covariance = self.covariance[np.ix_(kept, kept)] - pull @ self.covariance[np.ix_(out, kept)]
        terms = tuple(term for term, keep in zip(self.terms, kept, strict=True) if keep)
        return Overall(terms, self.slopes[kept] - pull @ self.slopes[out], covariance)


class Dependence:
    def __init__(self, state: State) -> None:
        assert state.timeline
        self._state, self._timeline, self.arms = state, state.timeline, state.trial.arms
        self._offered = offered = _offered(state.trial, state.timeline)
        self._overall: dict[tuple[int, int | None], Overall] = {}
        for track, process in state.timeline.processes.items():
            sources = depends_on(state.trial, track) + ([track] if not process.once else [])
            self._find(track, tuple(term for term in offered.terms if term.source in sources))
        used = tuple(t for t in offered.terms if any(t in each.terms for each in self._overall.values()))
        bands = {term.source: offered.bands[term.source] for term in used if term.form == "recent"}
        self.timed = replace(offered, terms=used, bands=bands)

    def differs_by_arm(self, track: int) -> bool:
        """Whether each arm has its own slopes for an outcome's timed terms."""
        return (track, 0) in self._overall

    def overall(self, track: int, arm: int | None = None) -> Overall:
        """In one arm if it has its own, and else in all of them."""
        return self._overall.get((track, arm), self._overall[track, None])

    def _find(self, track: int, terms: tuple[TimedTerm, ...]) -> None:
        """The arms are fitted apart if each has the events for it, and then judged together."""
        trial, owners = self._state.trial, self._timeline.processes[track].record.owner
        fewest, setting = (
            np.bincount(trial.arm[owners], minlength=len(self.arms)).min(),
            trial.spec.imputation.by_arm,
        )

        def supports(count: int) -> bool:
            return len(self.arms) > 1 and (
                setting is True or (setting == "auto" and fewest >= EVENTS_A_TERM * count)
            )

        arms = range(len(self.arms) * supports(sum(term.form in ALWAYS for term in terms)))
        apart = [self._fit(track, terms, arm) for arm in arms]
        together = Overall.pooled(apart) if apart else self._fit(track, terms, None)
        kept = _shown(together)
        self._overall[track, None] = together.only(kept)
        if supports(kept.sum()):
            self._overall |= {(track, arm): each.only(kept) for arm, each in enumerate(apart)}

    @cached_property
    def _segments(self) -> Segments:
        return cut_up(self._timeline, self._offered, np.arange(self._state.trial.size), {})

    def _fit(self, track: int, terms: tuple[TimedTerm, ...], arm: int | None) -> Overall:
        """On the time in which every event outcome was observed, with a baseline for each arm."""
        unknown = Overall(terms, np.zeros(len(terms)), np.eye(len(terms)) * PRIOR_SD**2 / 4)
        if not terms:
            return unknown
        trial, segments, grid = self._state.trial, self._segments, self._timeline.grid
        usable = segments.watched[track] & (segments.stop <= self._timeline.first_unknown[segments.subject])
        rows = np.flatnonzero(usable if arm is None else usable & (trial.arm[segments.subject] == arm))
        subject, events = segments.subject[rows], segments.events[track][rows]
        if not events.any():
            return unknown
        shift, once = trial.arm[subject] * len(grid.times), self._timeline.processes[track].once
        start, stop = segments.start[rows] + shift, segments.stop[rows] + shift
        timed = segments.values[[self._offered.terms.index(term) for term in terms]][:, rows].T
        others = self._adjusters(track)[:, np.searchsorted(grid.edges, segments.stop[rows]) - 1, subject].T
        design = np.hstack([timed - timed.mean(axis=0), others])
        prior_sd = np.repeat([PRIOR_SD, ADJUSTER_SD], [len(terms), others.shape[1]])
        try:
            fit = cox.fit(
                design,
                cox.Risk(start, stop, events, len(trial.arms), grid.lengths(), once),
                prior_sd,
                0 * prior_sd,
            )
        except NoOptimum:
            return unknown
        return Overall(terms, fit.estimate[0, : len(terms)], fit.covariance[0, : len(terms), : len(terms)])

    def _adjusters(self, track: int) -> np.ndarray:
        """(adjusters, visits, subjects) covariates and latest values, lest events stand in for them."""
        state = self._state
        shape, found = (len(state.trial.times), state.trial.size), []
        for index in (*covariates(state, "full"), *depends_on(state.trial, track)):
            own = state.tracks[index]
            if own.type in EVENT_TYPES or (own.type == "nominal" and len(own.levels) > MANY_LEVELS):
                continue
            latest = np.where(own.unknown, np.nan, own.values[..., 0])[: shape[0]]
            for column in range(1, len(latest)):
                np.copyto(latest[column], latest[column - 1], where=np.isnan(latest[column]))
            seen = ~np.isnan(latest)
            for values in (
                [latest == level for level in range(1, len(own.levels))]
                if own.type == "nominal"
                else [latest]
            ):
                if seen.any() and (spread := values[seen].std()) > 0:
                    found.append(
                        np.broadcast_to(np.where(seen, (values - values[seen].mean()) / spread, 0), shape)
                    )
        return np.array(found).reshape(-1, *shape)


def _shown(overall: Overall) -> np.ndarray:
    """(terms,) Which to keep: those that always enter, and the groups that pass a Wald test."""
    kept = np.array([term.form in ALWAYS for term in overall.terms], dtype=bool)
    for group in dict.fromkeys((term.source, term.form) for term in overall.terms):
        own = np.array([(term.source, term.form) == group for term in overall.terms])
        wald = overall.slopes[own] @ np.linalg.solve(
            overall.covariance[np.ix_(own, own)], overall.slopes[own]
        )
        kept[own] |= special.chdtrc(own.sum(), wald) < LEVEL
    return kept


def _offered(trial: Trial, timeline: Timeline) -> TimedTerms:
    terms, frailties, bands = [], {}, {}
    every = Record.of(*(process.record.parts for process in timeline.processes.values()))
    for source, process in timeline.sources.items():
        name, record = trial.outcomes[source].name, process.record
        if process.once:
            terms.append(TimedTerm(f"{name} has happened", source, "happened"))
        else:
            frailties[source] = Frailty.of(process, trial.arm, timeline.grid)
            count = f"log(1 + {name} so far / {frailties[source].shape:.2g})"
            forms: dict[Literal["log_count", "log_count_squared"], str] = {"log_count": count}
            forms["log_count_squared"] = f"{count} squared"
            terms += [TimedTerm(text, source, form) for form, text in forms.items()]
        following, times = every.by(record.owner, record.position)[2], timeline.grid.times
        waits = times[following[following < NEVER]] - times[record.position[following < NEVER]]
        if len(waits) >= FEWEST_WAITS:
            bands[source] = _band_lengths(waits)
            for band, length in enumerate(bands[source]):
                since = formats.number(bands[source][band - 1], 2) if band else "0"
                text = f"last {name} {since} to {formats.number(length, 2)} earlier"
                terms.append(TimedTerm(text, source, "recent", band))
    return TimedTerms(timeline.grid, tuple(terms), frailties, bands)


def _band_lengths(waits: np.ndarray) -> np.ndarray:
    """A little over some of the waits, so that rounding error cannot put equal waits in different bands."""
    lengths = np.quantile(waits, BAND_QUANTILES, method="lower") * (1 + 1e-7)
    return lengths[np.diff(lengths, prepend=0) > 1e-6 * lengths]
