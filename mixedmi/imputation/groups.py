"""The outcomes that share a strategy's view of the trial, which are imputed together.

An outcome that is set aside after an intercurrent event must not learn from another that is kept: that would
bring back what the strategy leaves out. So for each outcome's sake, all the others are set aside as it is,
and leave the fit when it does. A terminal event is not set aside for another outcome's sake.

A completed data set has one value for each missing covariate. That is drawn given all the data that is
analysed, and every group is imputed from it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mixedmi.imputation.accounts import Account
from mixedmi.imputation.assumptions import Departure
from mixedmi.imputation.completion import Drawing, complete
from mixedmi.imputation.derived import find_derivation
from mixedmi.imputation.runs import Run
from mixedmi.imputation.scales import choose_scale
from mixedmi.imputation.state import State
from mixedmi.imputation.timeline.processes import Timeline
from mixedmi.imputation.worlds import Departures
from mixedmi.messages import InputError, Progress, no_progress, stage
from mixedmi.trial import Trial, VisitOutcome
from mixedmi.trial.censoring import records_in, set_aside
from mixedmi.trial.datasets import DataSets

MOST_RUNS = 4  # kept for a group, beyond those in use


class Group:
    def __init__(self, view: Trial, names: Sequence[str]) -> None:
        self.lender: Group | None = None  # whose fit to all of its data gives the missing covariates
        self._whole: Run | None = None
        self.names, self.derivation = tuple(names), find_derivation(view)
        self._parts, self._runs = self.derivation.parts, dict[bytes, Run]()
        self._template = _unfilled(self._parts, imputations=1)
        self._needed = self.derivation.drawn_for(names)

    def under(
        self,
        departures: Mapping[str, Sequence[Departure]],
        deaths: dict[str, Drawing],
        first: bool,
        progress: Progress = no_progress,
    ) -> tuple[DataSets, list[Account]]:
        """`deaths` holds the terminal events, which all groups share. The `first` group fills it in."""
        parts, passed = self._parts, self.derivation.passed_on(departures)
        wanted: dict[bytes, list[int]] = {}
        for index, outcome in enumerate(parts.outcomes):
            if outcome.name in self._needed:
                wanted.setdefault(self._out_of_fit(passed.get(index, ())).tobytes(), []).append(index)
        runs, drawings, accounts = self._fitted(list(wanted), progress), dict[int, Drawing](), list[Account]()
        for run, indices in zip(runs, wanted.values(), strict=True):
            own = run.draw(passed, indices)
            drawings |= own
            accounts.append(self._account(run, passed, own, not accounts))
        if first and (covariates := self._covariate_account(runs[0].lender or runs[0])).entries:
            accounts.insert(0, covariates)
        drawings = {
            index: drawings.get(index) or runs[0].at_random(index) for index in range(len(parts.outcomes))
        }
        for outcome in parts.terminal:
            index = parts.outcomes.index(outcome)
            drawings[index] = deaths.setdefault(outcome.name, drawings[index])
        return self.derivation.derived(complete(runs[0].start, list(drawings.values()))), accounts

    def _out_of_fit(self, departures: Sequence[Departure]) -> np.ndarray:
        """(subjects,) the time after which data leaves the fit; never, if that would take none out."""
        never = np.full(self._parts.size, np.inf)
        times = np.min([never, *(each.out_of_fit(self._parts) for each in departures)], axis=0)
        return times if _has_more(self._parts, times) else never

    def _fitted(self, keys: Sequence[bytes], progress: Progress) -> list[Run]:
        for number, key in enumerate(keys):
            if key not in self._runs:
                report = stage(progress, number / len(keys), (number + 1) / len(keys))
                self._runs[key] = self._fit(_before(self._parts, np.frombuffer(key)), report)
        for key in [key for key in self._runs if key not in keys][:-MOST_RUNS]:
            del self._runs[key]
        return [self._runs[key] for key in keys]

    def _fit(self, trial: Trial, progress: Progress) -> Run:
        if self.lender is None:
            return self._run(trial, progress)
        if self.lender is self and trial is self._parts:
            return self._fit_to_all(progress)
        lender = self.lender._fit_to_all(stage(progress, 0, 0.5))
        return self._run(trial, stage(progress, 0.5, 1), lender)

    def _fit_to_all(self, progress: Progress) -> Run:
        self._whole = self._whole or self._run(self._parts, progress)
        return self._whole

    def _run(self, trial: Trial, progress: Progress, lender: Run | None = None) -> Run:
        try:
            return Run(self._parts, self._template.like(trial, trial.spec.imputation.m), progress, lender)
        except InputError as error:
            why = (
                "" if trial is self._parts else " Data from after an intercurrent event does not count here."
            )
            raise InputError(*(problem + why for problem in error.problems)) from None

    def _account(
        self, run: Run, departures: Departures, drawings: Mapping[int, Drawing], first: bool
    ) -> Account:
        """The outcomes that are derived, and not drawn, go with the group's first run."""
        entries = [entry for index in sorted(drawings) for entry in drawings[index].entries]
        entries.sort(key=lambda entry: (entry.place.column, run.models.order.index(entry.place.track)))
        gaps = [entry for entry in run.gaps.entries if entry.place.track in drawings]
        names = {run.state.tracks[track].name for track in drawings}
        names |= set(self.names) - self._needed if first else set()
        return Account(
            run, gaps + entries, self.derivation, frozenset(names), departures, tuple(drawings), self.names
        )

    def _covariate_account(self, run: Run) -> Account:
        entries = [entry for entry in run.gaps.entries if entry.place.track >= run.state.arm_track]
        names = frozenset(track.name for track in run.state.tracks[run.state.arm_track :])
        return Account(run, entries, self.derivation, names, {}, (), self.names)


def groups_of(trial: Trial) -> list[Group]:
    """The group with the terminal events comes first."""
    measured = trial.measured
    if trial.plan is None:
        return [Group(measured, [outcome.name for outcome in measured.outcomes])]
    sharing: dict[bytes, list[str]] = {}
    for outcome in sorted(measured.outcomes, key=lambda outcome: outcome not in measured.terminal):
        handling = trial.plan.handling[outcome.name]
        times = np.array([np.minimum(handling.hypothetical, handling.ends), handling.ends])
        sharing.setdefault(times.tobytes(), []).append(outcome.name)
    groups = [
        Group(_view(measured, *np.frombuffer(key).reshape(2, -1)), names) for key, names in sharing.items()
    ]
    if any(np.isnan(covariate.values).any() for covariate in trial.covariates):
        never = np.full(trial.size, np.inf)
        lender = groups[0] if len(groups) == 1 else Group(_view(measured, never, never), ())
        for group in groups:
            group.lender = lender
    return groups


def _view(measured: Trial, until: np.ndarray, ends: np.ndarray) -> Trial:
    outcomes = tuple(
        o if o in measured.terminal else set_aside(measured, o, until) for o in measured.outcomes
    )
    cutoff = ends if measured.cutoff is None else np.minimum(ends, measured.cutoff)
    return replace(
        measured,
        outcomes=outcomes,
        cutoff=cutoff if np.isfinite(cutoff).any() else None,
        visit_cutoff=None if measured.visit_cutoff is None else np.minimum(ends, measured.visit_cutoff),
        plan=None,
    )


def _before(trial: Trial, times: np.ndarray) -> Trial:
    if not np.isfinite(times).any():
        return trial
    return replace(trial, outcomes=tuple(set_aside(trial, outcome, times) for outcome in trial.outcomes))


def _has_more(trial: Trial, times: np.ndarray) -> bool:
    """Whether anything was observed after these (subjects,) times."""
    return np.isfinite(times).any() and any(
        records_in(now) != records_in(then) or (trial.last_seen(now) != trial.last_seen(then)).any()
        for now, then in zip(trial.outcomes, _before(trial, times).outcomes, strict=True)
    )


def _unfilled(trial: Trial, imputations: int) -> State:
    if trial.spec.imputation.method == "published":
        return State.of(trial, imputations)
    scales = {i: choose_scale(trial, o) for i, o in enumerate(trial.outcomes) if isinstance(o, VisitOutcome)}
    timeline = Timeline.of(trial) if len(scales) < len(trial.outcomes) else None
    return State.of(trial, imputations, scales, timeline)
