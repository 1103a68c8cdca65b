"""Units for the times that state none, judged by how far they run beside the others."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from mixedmi.data.guess.candidate import Candidate, Clock, Schedule
from mixedmi.data.guess.questions import Answers
from mixedmi.messages import Note
from mixedmi.messages.label_keys import as_label
from mixedmi.messages.phrases import quoted, series
from mixedmi.spec import DAYS_IN, Unit

UNITS: tuple[Unit, ...] = get_args(Unit)
FEWEST_LEAVING = 5


def nearest_unit(days: float) -> Unit:
    """The unit whose length is nearest to this many days, by ratio."""
    return min(UNITS, key=lambda unit: abs(math.log(DAYS_IN[unit] / days)))


def end_together(clock: Clock, last: float) -> bool:
    """Whether event times and visits that end at `last` seem to be on one scale."""
    return (0.8 if clock.closed else 0.5) <= clock.reach / last <= 2


def with_units(
    candidates: Sequence[Candidate], proposed: Sequence[Candidate], follow_up: Clock | None, answers: Answers
) -> tuple[list[Candidate], Clock | None, tuple[Note, ...]]:
    """The candidates and the end of follow-up with units where they need one, and the notes on the latter."""
    clocks = [clock for clock in (*(c.clock for c in proposed), follow_up) if clock and clock.reach > 0]
    clocks.sort(key=lambda clock: (clock.unit is None, not clock.closed))
    schedules = [c.schedule for c in proposed if c.schedule and not c.schedule.numbered]
    schedules.sort(key=lambda schedule: (schedule.unit is None, -schedule.reach))
    if clocks and schedules and schedules[0].unit is None:
        unit, notes = _unit_of_visits(schedules[0], clocks[0], answers)
        schedules = [replace(schedules[0], unit=unit)]
        candidates = [
            replace(c, schedule=replace(c.schedule, unit=unit).noting(*notes))
            if c.schedule and not (c.schedule.unit or c.schedule.numbered)
            else c
            for c in candidates
        ]
    scales: list[Schedule | Clock] = [*schedules, *clocks]
    known = next((scale for scale in scales if scale.unit), None)

    def settled(clock: Clock | None) -> tuple[Clock | None, tuple[Note, ...]]:
        if clock is None or clock.unit or known is None or not clock.reach > 0:
            return clock, ()
        measure = next((c for c in proposed if c.schedule is known), None)
        unit, notes = _unit_by_attendance(clock, measure) or _unit_of_times(clock, known, answers)
        return replace(clock, unit=unit), notes

    found = [(candidate, *settled(candidate.clock)) for candidate in candidates]
    return [replace(c, clock=clock, notes=c.notes + notes) for c, clock, notes in found], *settled(follow_up)


def _misfit(days: float, other_days: float) -> float:
    return abs(math.log(days / other_days))


def _unit_of_visits(
    schedule: Schedule, clock: Clock, answers: Answers
) -> tuple[Unit | None, tuple[Note, ...]]:
    if end_together(clock, schedule.reach):
        return clock.unit, ()

    def misfit(unit: Unit) -> float:
        own = clock.unit or "days"  # much the commonest, where the times and the visits differ
        return _misfit(clock.reach * DAYS_IN[own], schedule.reach * DAYS_IN[unit])

    prompt = f"In what unit are the visits at {series([as_label(time) for time in schedule.times])}?"
    options = {unit.capitalize(): unit for unit in sorted(UNITS, key=misfit)}
    unit, question = answers.ask(prompt, options, "visits.unit visits.times")
    return unit, (question,)


def _unit_by_attendance(clock: Clock, measure: Candidate | None) -> tuple[Unit, tuple[Note, ...]] | None:
    """The unit in which the times that end early do so just when those subjects stop coming to visits.

    In a shorter unit they would come after their time had ended, and in a longer one stop well before it.
    """
    if measure is None or measure.last_seen is None or not (measure.schedule and measure.schedule.unit):
        return None
    visits, seen = np.array([0, *measure.schedule.times]), measure.last_seen
    fitting = []
    for unit in UNITS:
        ends = clock.ends * DAYS_IN[unit] / DAYS_IN[measure.schedule.unit]
        early = (ends >= visits[1]) & (ends < visits[-1])
        due = visits[np.searchsorted(visits, ends[early], side="right") - 1]
        if early.sum() >= FEWEST_LEAVING and np.mean(seen > 1.05 * ends) < 0.02:
            fitting += [unit] if np.mean(seen[early] == due) > 0.7 else []
    if len(fitting) != 1:
        return None
    text = f"{quoted(clock.column)} is taken to be in {fitting[0]}: it then ends when the visits stop."
    return fitting[0], (Note("info", text),)


def _unit_of_times(clock: Clock, known: Schedule | Clock, answers: Answers) -> tuple[Unit, tuple[Note, ...]]:
    assert known.unit is not None
    if end_together(clock, known.reach):
        text = f"{quoted(clock.column)} is taken to be in {known.unit}, like the other times."
        return known.unit, (Note("info", text),)
    days = known.reach * DAYS_IN[known.unit]
    ranked = sorted(UNITS, key=lambda unit: _misfit(clock.reach * DAYS_IN[unit], days))
    prompt = f"In what unit is {quoted(clock.column)}, which runs to about {clock.reach:,.4g}?"
    unit, question = answers.ask(prompt, {u.capitalize(): u for u in ranked}, "outcome.unit subjects.unit")
    return unit, (question,)
