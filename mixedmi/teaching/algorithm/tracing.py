"""Retrace an imputation: which model drew each of a subject's values and events, and what it drew.

Nothing is fitted or drawn anew. The models are the imputation's own, and the draws are read from the passes
of the interval loop that the completed data was taken from.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixedmi.imputation import Imputed
from mixedmi.imputation.accounts import Account
from mixedmi.imputation.blocks import Route
from mixedmi.imputation.completion import Drawing, follow_up_ends
from mixedmi.imputation.event_draws import EventDraws
from mixedmi.imputation.imputed import accounts_of
from mixedmi.imputation.loop import blocks_at, informed_in, linear_predictor, quantiles_in, served
from mixedmi.imputation.regression import Regression
from mixedmi.imputation.runs import Pass
from mixedmi.teaching.algorithm.reading_models import Reading
from mixedmi.teaching.algorithm.steps import Cell, Step
from mixedmi.trial import Recurrent, TimeToEvent, VisitOutcome
from mixedmi.trial.datasets import VisitData


class Trace:
    def __init__(self, imputed: Imputed) -> None:
        self.imputed = imputed
        self._passes = [
            (account, each)
            for account in accounts_of(imputed)
            for each in account.run.passes(account.departures, account.wanted)
        ]

    @property
    def derived(self) -> dict[str, str]:
        """By name, what each outcome is that is worked out from those that are drawn."""
        return {name: text for a, _ in self._passes for name, text in a.derivation.descriptions.items()}

    def steps(self, subject: int, imputation: int) -> list[Step]:
        """In the order of drawing. What follows a death is left out, as it is from the completed data."""
        found: dict[Cell, Step] = {}
        for number, (account, each) in enumerate(self._passes):
            for track in each.taken:
                course = _Course(self.imputed, account, each, track, subject, imputation)
                found = {step.cell: replace(step, made_in=number) for step in course.steps()} | found
        run = self._passes[0][0].run
        order = {run.state.tracks[track].name: place for place, track in enumerate(run.models.order)}
        return sorted(
            found.values(), key=lambda step: (step.column, order.get(step.outcome.name, len(order)))
        )


@dataclass(frozen=True, eq=False)
class _Course:
    """One outcome of one subject in one imputation."""

    imputed: Imputed
    account: Account
    made: Pass
    track: int
    subject: int
    imputation: int

    def steps(self) -> Iterator[Step]:
        outcome = self.made.state.trial.outcomes[self.track]
        return self._values(outcome) if isinstance(outcome, VisitOutcome) else self._events(outcome)

    @property
    def _death(self) -> float:
        return float(self.imputed.data.death[self.imputation, self.subject])

    def _values(self, outcome: VisitOutcome) -> Iterator[Step]:
        state, track = self.made.state, self.made.state.tracks[self.track]
        held = self.imputed.data.outcomes.get(outcome.name)
        for column in np.flatnonzero(state.trial.wanted(outcome)[self.subject]).tolist():
            if not column or state.trial.column_times[column] >= self._death:
                continue
            value = float(track.scale.from_model(track.values[column, self.subject, self.imputation]))
            kept = (
                held.values[self.imputation, self.subject, column] if isinstance(held, VisitData) else value
            )
            gap = bool(column < outcome.last_observed[self.subject])
            step = Step(outcome, column, state.trial.interval(column)[0], None, None, value, kept, gap=gap)
            yield self._from_loop(step) or self._from_sweeps(step)

    def _from_loop(self, step: Step) -> Step | None:
        state, models, world = self.made.state, self.account.run.models, self.made.world
        for block in blocks_at(state, models, self.track, step.column):
            for row in np.flatnonzero(block.rows == self.subject):
                rows, informed = block.rows[[row]], informed_in(block)
                ((regression, route),) = served(state, models, world, self.track, step.column, rows)
                reading = self._reading(
                    regression, route, linear_predictor(state, regression, world, route, rows)
                )
                shifted = route.departure is not None and route.departure.changes_models
                quantile = float(quantiles_in(block, informed)[row, self.imputation])
                return replace(
                    step,
                    model=reading.model(),
                    forecast=reading.forecast(),
                    quantile=quantile if models.stabilised and not shifted else None,
                    informed=bool(informed[row]),
                )
        return None

    def _from_sweeps(self, step: Step) -> Step:
        """The published method's chained equations, and interpolation, leave no model of the past."""
        run, rows = self.account.run, np.array([self.subject])
        arm = run.state.trial.arm[self.subject]
        for entry in run.gaps.entries if run.models.stabilised else ():
            place, regression = entry.place, entry.regression
            if (
                regression
                and (place.track, place.column) == (self.track, step.column)
                and place.arm in (None, arm)
            ):
                reading = self._reading(regression, None, regression.linear(self.made.state, rows))
                return replace(step, model=reading.model(), forecast=reading.forecast(), informed=True)
        return step

    def _reading(self, regression: Regression, route: Route | None, linear: np.ndarray) -> Reading:
        state = self.made.state
        on_ratio_scale = (
            regression.response.categories is not None or regression.response.exposure is not None
        )
        return Reading(
            regression,
            state.in_reference_arm() if route and route.as_reference else state,
            state if regression.place.off else self.account.run.state,
            self.subject,
            self.imputation,
            linear,
            (route and route.assumption) or "",
            route.delta if route and on_ratio_scale else 0.0,
        )

    def _events(self, outcome: TimeToEvent | Recurrent) -> Iterator[Step]:
        state, trial = self.made.state, self.made.state.trial
        known, drawn = trial.known_until(outcome)[self.subject], self._drawn_times(self.track)
        end = min(
            self._death, follow_up_ends(trial, outcome)[self.subject], trial.ends(outcome)[self.subject]
        )
        if isinstance(outcome, TimeToEvent):
            end = min([end, *drawn])
        draws = EventDraws(state, self.account.run.models, self.made.world) if state.timeline else None
        for column in range(1, len(trial.column_times)):
            start, stop = max(trial.interval(column)[0], known), trial.interval(column)[1]
            if start < min(stop, end):
                events = drawn[(start < drawn) & (drawn <= min(stop, end))]
                step = Step(outcome, column, float(start), None, None, events=tuple(events.tolist()))
                yield (self._from_walk(step, draws) if draws else self._from_loop(step)) or step

    def _drawn_times(self, track: int) -> np.ndarray:
        state = self.made.state
        arrays = Drawing.of(state, track, ()).arrays
        if track in state.event_times:
            time, outcome = arrays[0][self.subject, self.imputation], state.trial.outcomes[track]
            assert isinstance(outcome, TimeToEvent)
            return np.array([time] if np.isfinite(time) and not outcome.event[self.subject] else [])
        imputation, subject, times = arrays
        return np.sort(times[(imputation == self.imputation) & (subject == self.subject)])

    def _from_walk(self, step: Step, draws: EventDraws) -> Step | None:
        state, world, timeline = self.made.state, self.made.world, draws.timeline
        for among, hazard, route in draws.groups(self.track, step.column):
            if self.subject not in draws.rows[among]:
                continue
            linear = linear_predictor(state, hazard, world, route, np.array([self.subject]))
            reading = self._reading(hazard, route, linear)
            arm = 0 if route.as_reference else int(state.trial.arm[self.subject])
            first, last = timeline.grid.edges[step.column - 1 : step.column + 1]
            position = max(first, timeline.processes[self.track].known[self.subject])
            terms = draws.models.dependence.timed.terms
            reads = [(state.tracks[term.source].name, step.column - 1) for term in terms]
            values = self._timed_values(draws, step.column, position)
            model = reading.model(reading.timed_coefficients(arm, values, reads))
            times = np.maximum(timeline.grid.times[first : last + 1], step.start)
            informed = self.track in state.keys and self.subject in state.keys[self.track][0]
            risk = reading.risk(model, arm, times, position - first)
            return replace(step, model=model, forecast=risk, informed=informed)
        return None

    def _timed_values(self, draws: EventDraws, column: int, position: int) -> np.ndarray:
        """(timed terms,) just after this position, from the events observed and drawn by then."""
        timed, grid = draws.models.dependence.timed, draws.timeline.grid
        subject, at = np.array([self.subject]), np.array([position])
        counts, bands = {}, {}
        for source, process in draws.timeline.sources.items():
            count, last, _ = process.record.by(subject, at)
            drawn = grid.reached(self._drawn_times(source))
            drawn = drawn[drawn <= position]
            added = self.made.world.counts[source][subject] if source in self.made.world.counts else 0
            counts[source] = count + len(drawn) + added
            if source in timed.bands:
                bands[source] = timed.band(source, np.maximum(last, drawn.max(initial=0)), at)
        return timed.values(subject, at, column, counts, bands)[:, 0]
