"""The whole proposal: subjects, candidate outcomes, and the analysis file for a choice among them."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mixedmi.data.guess import subjects
from mixedmi.data.guess.candidate import Candidate, Clock
from mixedmi.data.guess.layouts import find_candidates
from mixedmi.data.guess.profile import Profile
from mixedmi.data.guess.subjects import Cohort
from mixedmi.data.guess.unique_names import free_name
from mixedmi.data.guess.visits import clock_unit, placed, propose_visits
from mixedmi.data.name_hints import control_arm
from mixedmi.data.table import Table
from mixedmi.messages import Note
from mixedmi.messages.phrases import listed, quoted

MOST_PROPOSED = 6


@dataclass(frozen=True, eq=False)
class Guess:
    """A proposed mapping. `settings` is an analysis file, unless `notes` say what is still needed."""

    settings: dict[str, Any]
    candidates: tuple[Candidate, ...] = ()  # every outcome found, proposed or not
    follow_up: Clock | None = None
    subject_notes: tuple[Note, ...] = ()
    visit_notes: tuple[Note, ...] = ()
    outcome_notes: dict[str, tuple[Note, ...]] = field(default_factory=dict)  # of those proposed, by name

    @property
    def notes(self) -> tuple[Note, ...]:
        """Everything that was assumed, and the outcomes that were found but not proposed."""
        notes = [*self.subject_notes, *self.visit_notes]
        for name, own in self.outcome_notes.items():
            notes += [Note(note.level, f"Outcome {quoted(name)}: {note.text}") for note in own]
        names = [candidate.settings["name"] for candidate in self.candidates]
        if others := [name for name in names if name not in self.outcome_notes]:
            notes.append(Note("info", f"Other possible outcomes: {listed(others, shown=20)}."))
        if not names:
            notes.append(Note("warning", "No outcome was recognised: add one, and choose its columns."))
        return tuple(notes)

    def choosing(self, chosen: Sequence[Candidate]) -> "Guess":
        """The proposal for these outcomes, with the visits that they call for."""
        clocks = [candidate.clock for candidate in chosen if candidate.clock]
        closed = [clock for clock in clocks if clock.closed]
        if self.follow_up and len(closed) < len(clocks):
            closed.append(replace(self.follow_up, events=min(clock.events for clock in clocks)))
        visits, notes = propose_visits([c.schedule for c in chosen if c.schedule], closed or clocks)
        people = {key: value for key, value in self.settings["subjects"].items() if key != "unit"}
        if self.follow_up:
            unit, remarks = clock_unit(self.follow_up, visits)
            people |= {"unit": unit} if unit else {}
            notes += remarks
        outcomes, outcome_notes = [], {}
        for candidate in chosen:
            keys, remarks = placed(candidate, visits)
            outcomes.append(candidate.settings | keys)
            outcome_notes[candidate.settings["name"]] = (*candidate.notes, *remarks)
        settings = copy.deepcopy({"format": 1, "subjects": people, "visits": visits, "outcomes": outcomes})
        return replace(self, settings=settings, visit_notes=tuple(notes), outcome_notes=outcome_notes)


def guess_mapping(tables: Mapping[str, Table], id: Sequence[str] = ()) -> Guess:
    """Propose a mapping from the tables' names, labels and contents. `id` is found unless it is given."""
    profiles = [Profile(name, tables[name]) for name in sorted(tables) if tables[name].frame.size]
    id = tuple(id) or subjects.find_id(profiles)
    linked = [profile.keyed(id) for profile in profiles if all(map(profile.column, id))]
    linked = linked if id else linked[:1]
    if not linked:
        return Guess({"subjects": {}}).choosing(())
    with np.errstate(all="ignore"):
        cohort = subjects.find_cohort(linked)
        candidates = _named_apart([found for rows in linked for found in find_candidates(rows, cohort)])
        people, notes = _subjects(cohort, candidates, linked)
        notes += [
            Note("warning", f"Table '{name}' is not used: it has no column {listed(id)} to link it by.")
            for name in sorted(set(tables) - {rows.name for rows in linked})
        ]
        follow_up = (
            cohort.clock(cohort.rows, cohort.rows[people["follow_up"]]) if "follow_up" in people else None
        )
        found = Guess({"subjects": people}, tuple(candidates), follow_up, tuple(notes))
        return found.choosing(_proposed(candidates))


def _subjects(
    cohort: Cohort, candidates: list[Candidate], tables: list[Profile]
) -> tuple[dict[str, Any], list[Note]]:
    rows, arm = cohort.rows, cohort.arm
    outcomes = [candidate.settings for candidate in candidates]
    taken = {
        name
        for outcome in outcomes
        for name in (*outcome.get("columns", ()), *map(outcome.get, ("value", "baseline", "time", "status")))
    }
    covariates = subjects.find_covariates(rows, {*filter(None, taken), arm.name if arm else ""})
    events_only = any(candidate.clock and not candidate.clock.closed for candidate in candidates)
    follow_up = cohort.follow_up if events_only else None
    by_name = {table.name: table for table in tables}
    times = [by_name[outcome["table"]][outcome["time"]] for outcome in outcomes if "time" in outcome]
    dated = any(column and column.kind == "date" for column in (follow_up, *times))
    control = control_arm(arm.levels) if arm else None
    people = {
        "table": rows.name,
        "where": subjects.find_population(rows),
        "id": [rows[name].name for name in rows.id],
        "arm": arm and arm.name,
        "reference": arm and (control or arm.levels[0]),
        "covariates": [column.name for column in covariates],
        "categorical": [column.name for column in covariates if subjects.is_coded(column)],
        "follow_up": follow_up and follow_up.name,
        "origin": dated and cohort.origin and cohort.origin.name,
    }
    notes = []
    if not rows.id:
        notes.append(Note("warning", "No subject id was recognised, so each row is taken to be a subject."))
    if arm is None:
        notes.append(Note("warning", "No arm column was recognised, so the trial is taken to have one arm."))
    elif control is None:
        text = f"No arm is named as a control, so {arm.name} = {arm.levels[0]} is taken as the reference."
        notes.append(Note("info" if arm.levels[0] == "0" else "warning", text))
    return {key: value for key, value in people.items() if value}, notes


def _named_apart(candidates: list[Candidate]) -> list[Candidate]:
    taken: list[str] = []
    for outcome in (candidate.settings for candidate in candidates):
        outcome["name"] = free_name(taken, outcome["name"], f"{outcome['name']}_{outcome['table']}")
        taken.append(outcome["name"])
    return candidates


def _same_event(first: Candidate, second: Candidate) -> bool:
    """Death, or another time to event, is often repeated in several tables."""
    one, other = first.settings, second.settings
    if one.get("terminal") and other.get("terminal"):
        return True
    keys = ("type", "time", "status", "where")
    return one["type"] == "time_to_event" and all(one.get(key) == other.get(key) for key in keys)


def _proposed(candidates: list[Candidate]) -> list[Candidate]:
    """The events, and each table's likeliest measures; among very many, the first of each type."""
    best: dict[str, int] = {}
    for candidate in candidates:
        if candidate.schedule:
            table = candidate.settings["table"]
            best[table] = max(best.get(table, 1), candidate.priority)
    likely = [c for c in candidates if c.priority >= (best[c.settings["table"]] if c.schedule else 1)]
    likely = [c for c in likely if not any(_same_event(other, c) for other in likely[: likely.index(c)])]
    if len(likely) > MOST_PROPOSED:
        firsts = {(c.settings["table"], c.settings["type"]): c for c in reversed(likely)}
        kept = sorted(firsts.values(), key=lambda c: (c.clock is None, -c.priority))[:MOST_PROPOSED]
        likely = [candidate for candidate in likely if candidate in kept]
    return likely or candidates[:1]
