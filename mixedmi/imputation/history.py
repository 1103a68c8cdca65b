"""Which predictors a model gets: the arm, the covariates, and more or less of each outcome's history."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from mixedmi.imputation.state import EVENT_TYPES, State
from mixedmi.trial import TimeToEvent, Trial, VisitOutcome

HISTORIES = ("full", "compact", "last", "own", "minimal", "none")
"""Richest first. Past "last", only sparse data leads: "own" leaves out the other outcomes, "minimal" the
covariates too, and "none" everything but the arm."""


class Term(NamedTuple):
    """A predictor: the mean of a track over some columns, or its rise between two."""

    name: str
    track: int
    columns: tuple[int, ...]
    level: int | None = None  # of a category: the value is whether it is this one
    form: Literal["mean", "count", "log_count"] = "mean"

    def read(self, state: State, rows: np.ndarray, sets: int | None = None) -> np.ndarray:
        """(rows, sets), or (rows, 1) where it is the same in every imputation."""
        parts = [state.tracks[self.track].read(column, rows, sets) for column in self.columns]
        if self.form != "mean":
            count = (parts[1] - parts[0]).astype(float)
            return np.log1p(count) if self.form == "log_count" else count
        if self.level is not None:
            parts = [part == self.level for part in parts]
        total = parts[0].astype(float, copy=False)
        return total if len(parts) == 1 else sum(parts[1:], total) / len(parts)


def outcome_order(trial: Trial) -> list[int]:
    """Terminal events, other events, then visit outcomes from the most to the least completely observed."""

    def rank(index: int) -> tuple[int, float]:
        outcome = trial.outcomes[index]
        if isinstance(outcome, VisitOutcome):
            return 2, np.isnan(outcome.values[:, 1:][:, outcome.scheduled[1:]]).mean()
        return 0 if isinstance(outcome, TimeToEvent) and outcome.terminal else 1, 0.0

    return sorted(range(len(trial.outcomes)), key=rank)


def depends_on(trial: Trial, index: int) -> list[int]:
    """The other outcomes that may predict this one."""
    settings, outcome = trial.spec.imputation, trial.outcomes[index]

    def allowed(other: int) -> bool:
        if outcome.name in settings.predictors:
            return trial.outcomes[other].name in settings.predictors[outcome.name]
        is_event = outcome.type in EVENT_TYPES
        if settings.dependence == "full" or is_event == (trial.outcomes[other].type in EVENT_TYPES):
            return True
        return settings.dependence == "biomarkers_first" and is_event

    return [other for other in range(len(trial.outcomes)) if other != index and allowed(other)]


def forward_terms(state: State, index: int, column: int, earlier: Sequence[int], history: str) -> list[Term]:
    """The outcomes' terms from before an interval, and from those drawn `earlier` within it.

    Where events are drawn in continuous time, they enter each other's models as timed terms instead.
    """
    terms, timed = [], state.timeline is not None and index in state.timeline.processes
    for source in sources(index, depends_on(state.trial, index), history):
        outcome, current = state.trial.outcomes[source], source in earlier
        if isinstance(outcome, VisitOutcome):
            terms += past_terms(state, source, column, history)
            terms += value_terms(state, source, (column,)) if current and outcome.scheduled[column] else []
        elif timed:
            continue
        elif not isinstance(outcome, TimeToEvent):
            terms += _count_terms(state, source, column - 1, current, history)
        elif source != index and not outcome.terminal:  # a subject who can be drawn has had neither
            terms += _event_terms(state, source, column - 1, current, history)
    return terms


def baseline_order(state: State) -> list[int]:
    """The covariates and the outcomes with a baseline, from the most to the least completely observed."""
    tracks = [*range(state.arm_track + 1, len(state.tracks)), *range(state.arm_track)]
    held = [index for index in tracks if 0 in state.tracks[index].columns]
    return sorted(held, key=lambda index: state.tracks[index].unknown[0].sum())


def baseline_terms(state: State, index: int, history: str) -> list[Term]:
    """The predictors of a missing baseline or covariate: those that come before it in `baseline_order`."""
    order, outcomes = baseline_order(state), range(state.arm_track)
    allowed = sources(index, depends_on(state.trial, index) if index in outcomes else list(outcomes), history)
    allowed += covariates(state, history)
    earlier = [source for source in order[: order.index(index)] if source in allowed]
    return [term for source in earlier for term in value_terms(state, source, (0,))]


def sources(index: int, others: list[int], history: str) -> list[int]:
    """The tracks whose history enters a model, its own first so that it outlasts a collinear one."""
    return {"none": [], "minimal": [index], "own": [index]}.get(history, [index, *others])


def covariates(state: State, history: str) -> range:
    first = state.arm_track + 1
    return range(first, first + (0 if history in ("minimal", "none") else len(state.trial.covariates)))


def fixed_terms(state: State, index: int, history: str, with_arm: bool) -> list[Term]:
    """The arm if it is a predictor, and the covariates other than track `index`."""
    tracks = [state.arm_track] if with_arm else []
    tracks += [track for track in covariates(state, history) if track != index]
    return [term for track in tracks for term in value_terms(state, track, (0,))]


def past_terms(state: State, source: int, column: int, history: str) -> list[Term]:
    past = tuple(earlier for earlier in state.tracks[source].columns if earlier < column)
    baseline = past[:1] if past[:-1] and past[0] == 0 and history in ("compact", "own") else ()
    return value_terms(state, source, baseline) + nearest_terms(
        state, source, past[len(baseline) :][::-1], history
    )


def nearest_terms(state: State, source: int, columns: tuple[int, ...], history: str) -> list[Term]:
    """From columns ordered nearest first: each one, the nearest and the mean of the rest, or the nearest."""
    groups = [columns[:1]]
    if history == "full":
        groups += [(column,) for column in columns[1:]]
    elif history == "compact":
        groups.append(tuple(sorted(columns[1:])))
    return [term for group in groups for term in value_terms(state, source, group)]


def value_terms(state: State, source: int, columns: tuple[int, ...]) -> list[Term]:
    """A track's mean over some columns: one term, or one for each later level of a nominal track."""
    if not columns:
        return []
    track = state.tracks[source]
    first, last = state.column_names[columns[0]], state.column_names[columns[-1]]
    when = (
        ""
        if source >= state.arm_track
        else f" at {first}"
        if first == last
        else f", mean of {first} to {last}"
    )
    if track.type != "nominal":
        return [Term(track.name + when, source, columns)]
    return [
        Term(f"{track.name} = {label}{when}", source, columns, level)
        for level, label in enumerate(track.levels)
        if level
    ]


def _event_terms(state: State, source: int, last: int, current: bool, history: str) -> list[Term]:
    whole = history == "full" and state.trial.spec.imputation.method == "published"
    columns = range(1 if whole else max(last, 1), last + current + 1)
    name = state.tracks[source].name
    return [Term(f"{name} by {state.column_names[column]}", source, (column,)) for column in columns]


def _count_terms(state: State, source: int, last: int, current: bool, history: str) -> list[Term]:
    def events(start: int, end: int) -> str:
        first, second = state.column_names[start], state.column_names[end]
        return f"{state.tracks[source].name} from {first} to {second}"

    total = [(0, last)] if last else []
    if state.trial.spec.imputation.method == "published":
        spans = list(pairwise(range(last + 1))) if history in ("full", "last") else total
        return [Term(events(*span), source, span, form="count") for span in spans]
    spans = total + ([(last - 1, last)] if last > 1 and history in ("full", "compact") else [])
    spans += [(last, last + 1)] if current else []
    return [Term(f"log(1 + {events(*span)})", source, span, form="log_count") for span in spans]
