"""The checked trial, as arrays: what every later stage reads.

Times are in the visits' unit and lie between 0 and the last visit. Nothing is recorded after a terminal
event: other event outcomes end there, and visits at or after it are blank. Subjects stand in an order that
does not depend on the order of the input rows.

With intercurrent events or derived endpoints, the outcomes are those that are analysed, and a failure can
stand after a death. `Trial.measured` then has the outcomes that are imputed.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from mixedmi.messages import InputError, Note
from mixedmi.messages.label_keys import label_key
from mixedmi.spec import Spec, VisitOutcomeSpec
from mixedmi.spec.settings import Where
from mixedmi.trial.hierarchy import Endpoint, Hierarchy
from mixedmi.trial.outcomes import Covariate, Outcome, Recurrent, TimeToEvent, VisitOutcome
from mixedmi.trial.pauses import Pauses
from mixedmi.trial.plan import Plan

Named = TypeVar("Named", bound=Endpoint)


def _named(offered: tuple[Named, ...], name: str) -> Named:
    for each in offered:
        if each.name == name:
            return each
    known = ", ".join(f"'{each.name}'" for each in offered)
    raise InputError(f"There is no outcome named '{name}'. Choose one of {known}.")


@dataclass(frozen=True, eq=False)
class Trial:
    spec: Spec
    ids: pd.DataFrame  # one row a subject: the user's id column or columns
    arm: np.ndarray  # (subjects,) positions in `arms`
    arms: tuple[str, ...]  # the reference first
    covariates: tuple[Covariate, ...]
    times: np.ndarray  # (visits,) after baseline, increasing
    visit_labels: tuple[str, ...]  # (1 + visits) baseline first
    outcomes: tuple[Outcome, ...]
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)  # subject-level columns, as labels
    notes: tuple[Note, ...] = ()
    cutoff: np.ndarray | None = None  # (subjects,) the planned end of follow-up; infinite where there is none
    plan: Plan | None = None
    visit_cutoff: np.ndarray | None = None  # the cut-off, or the time of a close-out visit that it allows

    @property
    def size(self) -> int:
        return len(self.arm)

    @property
    def column_times(self) -> np.ndarray:
        """(1 + visits,) the time of baseline and of each visit."""
        return np.append(0.0, self.times)

    def interval(self, column: int) -> tuple[float, float]:
        """The start and end of the interval that the visit in this column closes."""
        return (float(self.times[column - 2]) if column > 1 else 0.0), float(self.times[column - 1])

    def outcome(self, name: str) -> Outcome:
        return _named(self.outcomes, name)

    @cached_property
    def hierarchies(self) -> tuple[Hierarchy, ...]:
        """Those whose tiers are all among the outcomes, as derived ones are not in `measured`."""
        named = {outcome.name: outcome for outcome in self.outcomes}
        return tuple(
            Hierarchy.of(each, named, self.column_times)
            for each in self.spec.derived
            if each.type == "hierarchy" and set(each.parts) <= set(named)
        )

    @property
    def endpoints(self) -> tuple[Endpoint, ...]:
        """Everything that has estimates: the outcomes, and then the hierarchies."""
        return (*self.outcomes, *self.hierarchies)

    def endpoint(self, name: str) -> Endpoint:
        return _named(self.endpoints, name)

    def arm_position(self, label: object) -> int:
        keys = [label_key(arm) for arm in self.arms]
        if label_key(label) not in keys:
            known = ", ".join(f"'{arm}'" for arm in self.arms)
            raise InputError(f"There is no arm named '{label}'. Choose one of {known}.")
        return keys.index(label_key(label))

    @cached_property
    def terminal(self) -> tuple[TimeToEvent, ...]:
        return tuple(o for o in self.outcomes if isinstance(o, TimeToEvent) and o.terminal)

    @cached_property
    def death(self) -> np.ndarray:
        """(subjects,) the time of the observed terminal event; infinite where none was seen."""
        times = [np.where(outcome.event, outcome.time, np.inf) for outcome in self.measured.terminal]
        return np.min([np.full(self.size, np.inf), *times], axis=0)

    @property
    def measured(self) -> Self:
        """The trial of the mapped outcomes: less what is set aside, with no failure and nothing derived."""
        return self if self.plan is None or self.outcomes is self.plan.kept else self._measured

    @cached_property
    def _measured(self) -> Self:
        assert self.plan
        return replace(self, outcomes=self.plan.kept)

    def cutoff_of(self, outcome: Outcome) -> np.ndarray:
        """(subjects,) the cut-off as it applies to this outcome; infinite where there is none."""
        if isinstance(outcome, VisitOutcome) and self.visit_cutoff is not None:
            return self.visit_cutoff
        return np.full(self.size, np.inf) if self.cutoff is None else self.cutoff

    def ends(self, outcome: Outcome) -> np.ndarray:
        """(subjects,) the time after which none of an outcome is wanted, by a cut-off or a strategy."""
        cutoff = self.cutoff_of(outcome)
        if self.plan is None:
            return cutoff
        ends = self.plan.handling[outcome.name].ends
        return np.minimum(
            cutoff, self.last_visit_before(outcome, ends) if isinstance(outcome, VisitOutcome) else ends
        )

    def failed(self, name: str) -> np.ndarray:
        """(subjects,) by when each had an event with the composite strategy for the endpoint of this name."""
        return np.full(self.size, np.inf) if self.plan is None else self.plan.handling[name].failed_by

    def had(self, event: str) -> np.ndarray:
        """(subjects,) the time of the intercurrent event of this name; infinite where there was none."""
        entries = zip(self.spec.intercurrent_events, self.plan.occurrences if self.plan else (), strict=False)
        times = [each.time for entry, each in entries if label_key(entry.name) == label_key(event)]
        if not times:
            raise InputError(f"There is no intercurrent event named '{event}'. Check its spelling.")
        return np.min(times, axis=0)

    def last_visit_before(self, outcome: VisitOutcome, times: np.ndarray) -> np.ndarray:
        """(subjects,) the nominal time of the last visit held by each one's time; infinite if all were.

        A value with a time of its own is judged by that.
        """
        held = (
            self.times
            if outcome.dated is None
            else np.where(np.isnan(outcome.dated), self.column_times, outcome.dated)[:, 1:]
        )
        later = (held > times[:, None]) & outcome.scheduled[1:]
        return np.where(later.any(axis=1), self.column_times[later.argmax(axis=1)], np.inf)

    def alive(self, death: np.ndarray) -> np.ndarray:
        """(..., 1 + visits) who lives to each visit, from times of `death`. Everybody has a baseline."""
        return np.append(-1, self.times) < death[..., None]

    def wanted(self, outcome: VisitOutcome) -> np.ndarray:
        """(subjects, 1 + visits) the cells that are imputed, unless a drawn death comes first."""
        due = (self.column_times <= self.ends(outcome)[:, None]) & self.alive(self.death)
        return np.isnan(outcome.values) & outcome.scheduled & due

    def options(self, outcome: VisitOutcome) -> VisitOutcomeSpec:
        if any(endpoint.name == outcome.name for endpoint in self.spec.derived):
            return VisitOutcomeSpec(name=outcome.name, type=outcome.type)
        options = self.spec.outcome(outcome.name)
        assert isinstance(options, VisitOutcomeSpec)
        return options

    def last_seen(self, outcome: Outcome) -> np.ndarray:
        """(subjects,) the time of each subject's last record of this outcome."""
        if isinstance(outcome, VisitOutcome):
            return self.column_times[outcome.last_observed]
        return outcome.end if isinstance(outcome, Recurrent) else outcome.time

    def last_contact(self) -> np.ndarray:
        """(subjects,) the time of each subject's last record of any outcome."""
        return np.max([self.last_seen(outcome) for outcome in self.outcomes], axis=0)

    def unwatched(self, outcome: TimeToEvent | Recurrent) -> Pauses | None:
        """The spans before `last_seen` that are no observed time at risk: pauses, or missed periods."""
        return outcome.pauses or (outcome.missed(self.times) if isinstance(outcome, Recurrent) else None)

    def known_until(self, outcome: TimeToEvent | Recurrent) -> np.ndarray:
        """(subjects,) the time after which an event outcome is imputed; infinite where none of it is."""
        if isinstance(outcome, Recurrent):
            known = outcome.end
        elif outcome.known is not None:
            known = outcome.known
        elif outcome.terminal:
            known = self.measured._last_alive
        else:
            known = np.where(outcome.event, np.inf, outcome.time)
        return np.where(known < np.minimum(self.death, self.ends(outcome)), known, np.inf)

    @cached_property
    def _last_alive(self) -> np.ndarray:
        """(subjects,) the last time at which any outcome shows the subject alive.

        A visit may be held before its nominal time. So it counts from its actual time or, where that is not
        given, only if the follow-up for events ended before the visit's window opened.
        """
        events = [self.last_seen(o) for o in self.outcomes if not isinstance(o, VisitOutcome)]
        alive = followed = np.max(events, axis=0)
        for outcome in self.outcomes:
            if not isinstance(outcome, VisitOutcome):
                continue
            column = outcome.last_observed
            if outcome.dated is not None:
                seen = np.where(column > 0, outcome.dated[np.arange(self.size), column], 0)
            else:
                opens = (self.column_times[np.maximum(column - 1, 0)] + self.column_times[column]) / 2
                seen = np.where(followed < opens, self.column_times[column], 0)
            alive = np.fmax(alive, np.minimum(seen, self.times[-1]))
        return alive

    def matching(self, where: Where) -> np.ndarray:
        """(subjects,) whether each subject's attributes hold the given values."""
        columns = {label_key(name): name for name in self.attributes.columns}
        chosen = np.ones(self.size, dtype=bool)
        for name, values in where.items():
            if label_key(name) not in columns:
                raise InputError(
                    f"The subject table has no column '{name}' with one value for each subject. "
                    "Choose a column that has."
                )
            held = self._categorical_attributes[columns[label_key(name)]].cat
            keys = [label_key(category) for category in held.categories]
            if (held.codes < 0).any():
                keys.append("")
            if absent := [value for value in values if label_key(value) not in keys]:
                raise InputError(f"No subject has '{absent[0]}' in column '{name}'. Check its spelling.")
            chosen &= np.isin(keys, [label_key(value) for value in values])[held.codes]
        return chosen

    @cached_property
    def _categorical_attributes(self) -> pd.DataFrame:
        """Categories outlive `take`, so a resample that lacks a rare value can still be asked for it."""
        return self.attributes.astype("category")

    def take(self, subjects: np.ndarray) -> Self:
        """The trial of these subjects, given by position; one may be repeated."""
        return replace(
            self,
            ids=self.ids.iloc[subjects].reset_index(drop=True),
            arm=self.arm[subjects],
            covariates=tuple(replace(c, values=c.values[subjects]) for c in self.covariates),
            outcomes=tuple(outcome.take(subjects) for outcome in self.outcomes),
            attributes=self._categorical_attributes.reindex(subjects).reset_index(drop=True),
            cutoff=None if self.cutoff is None else self.cutoff[subjects],
            visit_cutoff=None if self.visit_cutoff is None else self.visit_cutoff[subjects],
            plan=self.plan and self.plan.take(subjects),
        )
