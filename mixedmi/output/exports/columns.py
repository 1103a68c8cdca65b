"""The columns of the exported tables, as arrays over a stack of data sets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixedmi.messages.label_keys import as_label
from mixedmi.trial import Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData
from mixedmi.trial.endpoints import set_by_rule

FLAGS = ("observed", "imputed", "died", "not scheduled", "past follow-up", "failure")
OBSERVED, IMPUTED, DIED, NOT_SCHEDULED, ENDED, FAILURE = range(len(FLAGS))


@dataclass(frozen=True, eq=False)
class Column:
    """`values` broadcasts to (sets, subjects) or (sets, subjects, 1 + visits), or is (events,)."""

    name: str
    meaning: str
    values: np.ndarray  # numbers, or positions in `levels`; NaN is blank
    levels: tuple[str, ...] = ()
    users: bool = False  # the name is the user's, so ours give way to it
    unknown: np.ndarray | None = None  # the cells that differ between imputations
    role: tuple[str | int, ...] = ()  # finds it whatever its name becomes: ("outcome", "pain", 2) at visit 2

    def as_original(self) -> "Column":
        """The column before imputation: blank wherever an imputation has its own value."""
        if self.unknown is None:
            return self
        return replace(self, values=np.where(self.unknown, np.nan, self.values))

    def at_each_visit(self) -> "Column":
        unknown = None if self.unknown is None else self.unknown[..., None]
        return replace(self, values=self.values[..., None], unknown=unknown)

    def at_visit(self, visit: int, name: str, meaning: str) -> "Column":
        unknown = None if self.unknown is None else self.unknown[..., visit]
        return Column(
            name, meaning, self.values[..., visit], self.levels, unknown=unknown, role=(*self.role, visit)
        )


def identity_columns(trial: Trial) -> list[Column]:
    """Each subject's id and arm."""
    columns = []
    for name, ids in trial.ids.items():
        codes, distinct = ids.factorize(use_na_sentinel=False)
        columns.append(
            Column(str(name), "Subject id", codes, tuple(map(as_label, distinct)), users=True, role=("id",))
        )
    if trial.spec.subjects.arm or len(trial.arms) > 1:
        columns.append(
            Column(trial.spec.subjects.arm or "arm", "Arm", trial.arm, trial.arms, users=True, role=("arm",))
        )
    return columns


def covariate_columns(data: DataSets) -> Iterator[Column]:
    for covariate, values in zip(data.trial.covariates, data.covariates, strict=True):
        name, missing = covariate.name, np.isnan(covariate.values)
        yield Column(
            name, f"Covariate {name}", values, covariate.levels, users=True, role=("covariate", name)
        )
        if missing.any():
            yield _flag(name, np.where(missing, IMPUTED, OBSERVED), missing)


def event_summary_columns(data: DataSets) -> Iterator[Column]:
    """One value a subject: times to event, and counts of recurrent events."""
    trial = data.trial
    for outcome in trial.outcomes:
        completed = data.outcomes[outcome.name]
        if isinstance(outcome, TimeToEvent) and isinstance(completed, TimeToEventData):
            followed, unknown = outcome.time, ~outcome.event & _left_early(trial, outcome)
            unknown |= outcome.known is not None and trial.known_until(outcome) < trial.times[-1]
            parts = [
                ("time", f"time of the event or of censoring{_in_unit(trial)}", completed.time),
                ("event", "1 for an event, 0 for censoring", completed.event.astype(np.int8)),
            ]
        elif isinstance(outcome, Recurrent) and isinstance(completed, RecurrentData):
            followed, unknown = outcome.end, _left_early(trial, outcome)
            if missed := outcome.missed(trial.times):
                unknown[missed.subject] = True
            parts = [
                ("count", "number of events", completed.counts.sum(axis=2)),
                (
                    "time",
                    f"time over which events are counted{_in_unit(trial)}",
                    completed.time_at_risk(outcome),
                ),
            ]
        else:
            continue
        for suffix, meaning, values in parts:
            name, role = f"{outcome.name}_{suffix}", ("outcome", outcome.name, suffix)
            yield Column(name, f"{outcome.name}: {meaning}", values, unknown=unknown, role=role)
        yield _flag(outcome.name, np.where(unknown, IMPUTED, OBSERVED), unknown)
        meaning = f"{outcome.name}: end of the observed follow-up{_in_unit(trial)}"
        yield Column(f"{outcome.name}_followed", meaning, followed)
        if isinstance(outcome, TimeToEvent) and outcome.entry is not None:
            meaning = f"{outcome.name}: time after which the subject is at risk{_in_unit(trial)}"
            yield Column(
                f"{outcome.name}_entry", meaning, outcome.entry, role=("outcome", outcome.name, "entry")
            )
        elif isinstance(outcome, Recurrent) and outcome.baseline is not None:
            meaning = f"{outcome.name}: baseline count, as observed"
            yield Column(f"{outcome.name}_baseline", meaning, outcome.baseline)


def long_visit_columns(data: DataSets) -> Iterator[Column]:
    trial = data.trial
    yield Column("visit", "Visit", np.arange(len(trial.visit_labels)), trial.visit_labels, role=("visit",))
    yield Column("time", f"Time of the visit{_in_unit(trial)}", trial.column_times)
    for outcome, value, flag in _visit_outcomes(data):
        if outcome.change:
            yield replace(value, values=np.where(outcome.course, value.values, np.nan))
            flags = np.where(outcome.course, flag.values, NOT_SCHEDULED)
            yield replace(flag, values=flags, unknown=flag.unknown & outcome.course)
            yield from (column.at_each_visit() for column in _baseline_of_change(outcome, value, flag))
            continue
        yield value
        yield flag
        if outcome.scheduled[0]:
            name, meaning = f"{outcome.name}_baseline", f"{outcome.name}, repeated from the baseline row"
            yield value.at_visit(0, name, meaning).at_each_visit()


def wide_visit_columns(data: DataSets) -> Iterator[Column]:
    for outcome, value, flag in _visit_outcomes(data):
        if outcome.change:
            yield from _baseline_of_change(outcome, value, flag)
        for visit in np.flatnonzero(outcome.course):
            label = data.trial.visit_labels[visit]
            name = f"{outcome.name}_{'_'.join(re.findall(r'[^ _]+', label))}"
            yield value.at_visit(int(visit), name, f"{outcome.name} at visit {label}")
            yield flag.at_visit(int(visit), f"{name}_flag", f"{flag.meaning} at visit {label}")


def _baseline_of_change(outcome: VisitOutcome, value: Column, flag: Column) -> Iterator[Column]:
    """What a change is measured from stands apart from the change itself, as a covariate does."""
    if outcome.scheduled[0]:
        name = f"{outcome.name}_baseline"
        yield value.at_visit(0, name, f"The baseline from which {outcome.name} is the change")
        if np.isnan(outcome.values[:, 0]).any():
            yield flag.at_visit(0, f"{name}_flag", f"Origin of {name}")


def with_event_times(trial: Trial) -> list[Recurrent]:
    """The recurrent outcomes whose events have times of their own, as counts for each period have not."""
    return [o for o in trial.outcomes if isinstance(o, Recurrent) and o.periods is None]


def pause_columns(trial: Trial) -> list[Column]:
    """The spans in which subjects are not at risk of a recurrent outcome, which every imputation shares."""
    paused = {outcome.name: outcome.pauses for outcome in with_event_times(trial) if outcome.pauses}
    spans = [
        np.broadcast_arrays(p.subject, p.start, p.stop, place) for place, p in enumerate(paused.values())
    ]
    subject, start, stop, which = map(np.concatenate, zip(*spans, strict=True))
    return [
        *(replace(column, values=column.values[subject]) for column in identity_columns(trial)),
        Column("outcome", "Recurrent outcome", which, tuple(paused)),
        Column("pause_start", f"Time after which the subject is not at risk{_in_unit(trial)}", start),
        Column("pause_stop", f"Time after which they are at risk again{_in_unit(trial)}", stop),
    ]


def recurrent_event_columns(data: DataSets) -> tuple[np.ndarray, list[Column]]:
    """(events,) the set that each event is in, and its columns; sorted by set, subject and time."""
    trial = data.trial
    outcomes = with_event_times(trial)
    blocks = []
    for position, outcome in enumerate(outcomes):
        drawn = data.outcomes[outcome.name]
        assert isinstance(drawn, RecurrentData)
        every_set = np.arange(data.sets)[:, None]
        blocks.append(np.broadcast_arrays(every_set, outcome.subject, outcome.time, position, OBSERVED))
        blocks.append(
            np.broadcast_arrays(drawn.drawn_set, drawn.drawn_subject, drawn.drawn_time, position, IMPUTED)
        )
    sets, subject, time, which, flag = (
        np.concatenate(parts, axis=None) for parts in zip(*blocks, strict=True)
    )
    order = np.lexsort((time, subject, sets))
    return sets[order], [
        *(replace(column, values=column.values[subject[order]]) for column in identity_columns(trial)),
        Column("outcome", "Recurrent outcome", which[order], tuple(o.name for o in outcomes)),
        Column("event_time", f"Time of the event{_in_unit(trial)}", time[order]),
        Column("event_flag", "Origin of the event", flag[order], FLAGS),
    ]


def _visit_outcomes(data: DataSets) -> Iterator[tuple[VisitOutcome, Column, Column]]:
    """Each visit outcome with its values and flags, both (sets, subjects, 1 + visits)."""
    times = data.trial.column_times
    for outcome in data.trial.outcomes:
        completed = data.outcomes[outcome.name]
        if isinstance(outcome, VisitOutcome) and isinstance(completed, VisitData):
            absent = np.isnan(outcome.values) & outcome.scheduled
            died = np.isnan(completed.values) & (data.death[..., None] <= times)
            ended, failure = (
                absent & (times > data.trial.ends(outcome)[:, None]),
                set_by_rule(data.trial, outcome),
            )
            cases = {
                NOT_SCHEDULED: ~outcome.scheduled,
                DIED: died,
                ENDED: ended,
                FAILURE: failure,
                IMPUTED: absent,
            }
            flags = np.select(list(cases.values()), list(cases), OBSERVED)
            role = ("outcome", outcome.name)
            value = Column(
                outcome.name, outcome.label, completed.values, outcome.levels, users=True, role=role
            )
            yield outcome, value, _flag(outcome.name, flags, data.trial.wanted(outcome))
        elif isinstance(outcome, Recurrent) and outcome.periods is not None:
            yield _period_counts(data, outcome, outcome.periods)


def _period_counts(
    data: DataSets, outcome: Recurrent, periods: np.ndarray
) -> tuple[VisitOutcome, Column, Column]:
    """Each period's count, as a value at the visit that ends it."""
    completed, times = data.outcomes[outcome.name], data.trial.column_times
    assert isinstance(completed, RecurrentData)
    scheduled, opens = times > 0, np.append(-np.inf, times[:-1])
    absent, died = np.isnan(periods) & scheduled, data.death[..., None] <= opens
    uncounted = absent & ((completed.end[..., None] <= opens) | (completed.missed is not None))
    counts = np.where(
        died | ~scheduled | uncounted, np.nan, np.pad(completed.counts, [(0, 0), (0, 0), (1, 0)])
    )
    ended = uncounted & (times > data.trial.ends(outcome)[:, None])
    flags = np.select([~scheduled, died, ended, absent], [NOT_SCHEDULED, DIED, ENDED, IMPUTED], OBSERVED)
    unknown = absent & (data.trial.death[:, None] > opens)
    meaning = f"{outcome.label}: events in the period that the visit ends"
    value = Column(outcome.name, meaning, counts, users=True, unknown=unknown)
    measure = VisitOutcome(outcome.name, outcome.label, "continuous", periods, scheduled)
    return measure, value, _flag(outcome.name, flags, unknown)


def _flag(name: str, flags: np.ndarray, unknown: np.ndarray) -> Column:
    return Column(f"{name}_flag", f"Origin of {name}", flags, FLAGS, unknown=unknown)


def _left_early(trial: Trial, outcome: TimeToEvent | Recurrent) -> np.ndarray:
    return trial.last_seen(outcome) < np.minimum(
        np.minimum(trial.death, trial.ends(outcome)), trial.times[-1]
    )


def _in_unit(trial: Trial) -> str:
    return f", in {trial.spec.visits.unit}" if trial.spec.visits.unit else ""
