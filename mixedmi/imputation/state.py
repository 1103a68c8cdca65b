"""The working copy of a trial that the imputation fills in.

Imputations are the last axis here, so that picking subjects copies whole runs of memory.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixedmi.imputation.interactions import interactions
from mixedmi.imputation.scales import Scale, declared_scale
from mixedmi.imputation.timeline.processes import Timeline
from mixedmi.trial import Covariate, Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome, titles

EVENT_TYPES = ("time_to_event", "recurrent")
INTERACTION = "interaction"  # the type of a track that is an arm times a subgroup


class Events(NamedTuple):
    """Drawn events of one outcome, on the timeline's grid."""

    subject: np.ndarray
    imputation: np.ndarray
    position: np.ndarray
    size: np.ndarray


@dataclass(frozen=True, eq=False)
class Track:
    """One variable over time. An event outcome holds its events so far; a covariate has only a baseline."""

    name: str
    type: str
    values: np.ndarray  # (columns, subjects, imputations), on the model's scale
    unknown: np.ndarray  # (columns, subjects) not observed, so differing between imputations
    columns: tuple[int, ...] = (0,)  # those in use
    levels: tuple[str, ...] = ()
    model: str = "default"
    bounds: tuple[float, float] = (-np.inf, np.inf)  # on the model's scale
    scale: Scale = Scale()

    @property
    def baseline_bounds(self) -> tuple[float, float]:
        """The bounds, unless the baseline is on a scale of its own, as it is for a change from baseline."""
        observed, (low, high) = self.values[0, ~self.unknown[0], 0], self.bounds
        return self.bounds if ((low <= observed) & (observed <= high)).all() else (-np.inf, np.inf)

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the observed values."""
        columns = list(self.columns)
        return float(self._observed[columns][~self.unknown[columns]].std()) or 1.0

    def read(self, column: int, rows: np.ndarray, sets: int | None = None) -> np.ndarray:
        """(rows, sets) values of the first imputations, or (rows, 1) if all of them were observed."""
        if not self.unknown[column].take(rows).any():
            return self._observed[column].take(rows)[:, None]
        values = self.values[column]
        return values.take(rows, axis=0) if sets in (None, values.shape[1]) else values[rows, :sets]

    @cached_property
    def _observed(self) -> np.ndarray:
        """(columns, subjects) a compact copy, right wherever a value is not unknown."""
        return self.values[..., 0].copy()


@dataclass(frozen=True, eq=False)
class State:
    """Tracks stand in the order: outcomes, arm, covariates, then any that only serve as predictors."""

    trial: Trial
    tracks: tuple[Track, ...]
    death: np.ndarray  # (subjects, imputations)
    event_times: dict[int, np.ndarray]  # by track: (subjects, imputations), infinite until it happens
    timeline: Timeline | None = None  # where events are drawn in continuous time
    drawn: dict[int, list[Events]] = field(default_factory=dict)  # by track: the events drawn on the timeline
    filled: dict[int, np.ndarray] = field(default_factory=dict)  # by track: (columns, subjects) gaps filled
    # The random numbers that later data has informed. The loop draws the others itself.
    quantiles: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    keys: dict[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    # By track: (columns, subjects) the values that were observed, but not fitted on.
    retrieved: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        trial: Trial,
        imputations: int | None = None,
        scales: Mapping[int, Scale] | None = None,
        timeline: Timeline | None = None,
    ) -> "State":
        """`scales` are by track, and by default those that the settings declare."""
        m, scales = imputations or trial.spec.imputation.m, scales or {}
        arm = Covariate(trial.spec.subjects.arm or "arm", trial.arm.astype(float), trial.arms)
        tracks = [_outcome_track(trial, o, m, scales.get(index)) for index, o in enumerate(trial.outcomes)]
        tracks += [covariate_track(covariate, m) for covariate in (arm, *trial.covariates)]
        tracks += [replace(covariate_track(each, m), type=INTERACTION) for each in interactions(trial)]
        event_times = {
            index: _repeated(np.where(outcome.event, outcome.time, np.inf), m)
            for index, outcome in enumerate(trial.outcomes)
            if isinstance(outcome, TimeToEvent)
        }
        return cls(trial, tuple(tracks), _repeated(trial.death, m), event_times, timeline)

    def like(self, trial: Trial, imputations: int) -> "State":
        """An unfilled state on the same scales and grid, of this trial or of one with other subjects."""
        timeline = self.timeline
        if timeline and trial is not self.trial:
            timeline = Timeline.of(trial, timeline.grid)
        return State.of(trial, imputations, dict(enumerate(track.scale for track in self.tracks)), timeline)

    def take_covariates(self, other: "State") -> None:
        """Replace the drawn covariates with those of another state of the same subjects."""
        for own, theirs in zip(self.tracks[self.arm_track :], other.tracks[other.arm_track :], strict=True):
            if own.unknown[0].any():
                own.values[0] = theirs.values[0]

    @property
    def imputations(self) -> int:
        return self.death.shape[1]

    @property
    def arm_track(self) -> int:
        return len(self.trial.outcomes)

    @property
    def interaction_tracks(self) -> list[int]:
        return [index for index, track in enumerate(self.tracks) if track.type == INTERACTION]

    @cached_property
    def column_names(self) -> tuple[str, ...]:
        return ("baseline", *(titles.visit(self.trial, time) for time in self.trial.times))

    @cached_property
    def wanted_until(self) -> np.ndarray:
        """(subjects,) the time after which nothing is drawn: the cut-off, or a later close-out visit."""
        trial = self.trial
        visits = [trial.last_seen(o) for o in trial.outcomes if isinstance(o, VisitOutcome)]
        return (
            np.full(trial.size, np.inf) if trial.cutoff is None else np.max([trial.cutoff, *visits], axis=0)
        )

    def restarted(self) -> "State":
        """A fresh copy in which only gaps, baselines and covariates are filled in."""
        fresh = self.like(self.trial, self.imputations)
        tracks = list(self.tracks)
        for index, new in enumerate(fresh.tracks[: self.arm_track]):
            if new.type not in EVENT_TYPES:
                new.values[...] = tracks[index].values
            tracks[index] = replace(new, unknown=tracks[index].unknown)
        return replace(self, tracks=tuple(tracks), death=fresh.death, event_times=fresh.event_times, drawn={})

    def in_reference_arm(self) -> "State":
        """The same arrays, but with every subject in the reference arm."""
        tracks = list(self.tracks)
        for index in (self.arm_track, *self.interaction_tracks):
            tracks[index] = replace(tracks[index], values=np.broadcast_to(0.0, tracks[index].values.shape))
        return replace(self, tracks=tuple(tracks))


def covariate_track(covariate: Covariate, imputations: int) -> Track:
    values, unknown = covariate.values[None], np.isnan(covariate.values)[None]
    shape = (*values.shape, imputations)
    held = _repeated(values, imputations) if unknown.any() else np.broadcast_to(values[..., None], shape)
    kind = "nominal" if covariate.levels else "continuous"
    return Track(covariate.name, kind, held, unknown, levels=covariate.levels)


def _outcome_track(trial: Trial, outcome: Outcome, m: int, scale: Scale | None) -> Track:
    if isinstance(outcome, VisitOutcome):
        options = trial.options(outcome)
        low = -np.inf if options.minimum is None else options.minimum
        high = np.inf if options.maximum is None else options.maximum
        scale = scale or declared_scale(trial, outcome)
        values, (low, high) = scale.to_model(outcome.values.T), scale.to_model(np.array([low, high]))
        unknown = np.isnan(values) & outcome.scheduled[:, None]
        columns = tuple(np.flatnonzero(outcome.scheduled).tolist())
        held = _repeated(values, m)
        return Track(
            outcome.name,
            outcome.type,
            held,
            unknown,
            columns,
            outcome.levels,
            options.model,
            (low, high),
            scale,
        )
    if isinstance(outcome, Recurrent):
        so_far = np.cumsum(outcome.counts(trial.times).T, axis=0, dtype=np.int32)
    else:
        so_far = outcome.event & (outcome.time <= trial.times[:, None])
    unknown = trial.known_until(outcome) < trial.column_times[:, None]
    held = _repeated(np.vstack([np.zeros_like(so_far[:1]), so_far]), m)
    return Track(outcome.name, outcome.type, held, unknown, tuple(range(1, len(unknown))))


def _repeated(values: np.ndarray, imputations: int) -> np.ndarray:
    return np.repeat(values[..., None], imputations, axis=-1)
