"""The mapping while it is being edited: the proposal it came from, and what was put aside on the way."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from mixedmi.data import Table
from mixedmi.data.guess import Guess, guess_mapping
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.profile import Profile
from mixedmi.data.guess.unique_names import free_name
from mixedmi.data.guess.visits import placed
from mixedmi.messages import Note
from mixedmi.messages.label_keys import as_label, label_key
from mixedmi.ui.state import Workspace

Settings = dict[str, Any]
_COMMON_KEYS = {"name", "label", "type", "table", "where", "model"}
SCALE = ("log", "minimum", "maximum")
_PLANNED = ("cutoff",)  # keys of the subjects that are part of the plan, and never proposed
MAPPING = ("subjects", "visits", "outcomes")


@dataclass(eq=False)
class Draft:
    """Belongs to one `work.settings` dict: loading another starts a new draft."""

    work: Workspace
    settings: Settings
    proposed: Settings | None = None  # the mapping as it was proposed; None if it was loaded
    source: str | None = None  # the name of the analysis file that it was loaded from
    seen: bool = False  # on the Variables page
    id: list[str] = field(default_factory=list)  # the id that the proposal was given, if any
    answers: dict[str, str] = field(default_factory=dict)  # to its questions, by their prompts
    unticked: list[Settings] = field(default_factory=list)
    _scratch: dict[int, tuple[Settings, Settings]] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A deep copy has sections of its own, and must find their scratch by them."""
        vars(self).update(state)
        self._scratch = {id(section): (section, kept) for section, kept in self._scratch.values()}

    @property
    def subjects(self) -> Settings:
        return self.settings.setdefault("subjects", {})

    @property
    def visits(self) -> Settings:
        return self.settings.setdefault("visits", {})

    @property
    def outcomes(self) -> list[Settings]:
        return self.settings.setdefault("outcomes", [])

    @property
    def untouched(self) -> bool:
        """Whether a new proposal would overwrite nothing of the user's."""
        now = [self.settings.get(key) or None for key in MAPPING]
        return now == [(self.proposed or {}).get(key) or None for key in MAPPING]

    def scratch(self, section: Settings) -> Settings:
        """Somewhere to keep what the form of one section knows, but the analysis file cannot hold."""
        return self._scratch.setdefault(id(section), (section, {}))[1]

    def key(self, section: Settings) -> str:
        """For a section's widgets, so that a late answer from the browser cannot land in another section."""
        return self.scratch(section).setdefault("key", uuid4().hex)

    @property
    def guess(self) -> Guess:
        id = listed_labels(self.subjects.get("id"))
        as_proposed = self.proposed is not None and id == self.proposed["subjects"].get("id", [])
        return _guess(self.work, self.id if as_proposed else id, self.answers)

    def table_of(self, section: Settings) -> str | None:
        """The table that a section reads, if it has been uploaded."""
        tables = self.work.tables
        name = section.get("table") or (next(iter(tables)) if len(tables) == 1 else None)
        return name if name in tables else None

    def rows(self, section: Settings, filtered: bool = True) -> Profile | None:
        """The rows that a section reads."""
        if (name := self.table_of(section)) is None:
            return None
        where = section.get("where", {}) if filtered else {}
        ids = listed_labels(self.subjects.get("id"))
        kept, key = _cache(self.work), repr((name, ids, where))
        if key not in kept:
            rows = Profile(name, self.work.tables[name])
            rows = rows.keyed(tuple(ids)) if all(map(rows.column, ids)) else rows
            for heading, wanted in where.items():
                if column := rows.column(heading):
                    rows = rows.only(column, *listed_labels(wanted))
            kept[key] = rows
        return kept[key]

    def candidate_for(self, outcome: Settings) -> Candidate | None:
        return next((candidate for candidate in self.guess.candidates if candidate.matches(outcome)), None)

    def advice(self) -> Guess:
        """What would be proposed for the outcomes that are now ticked."""
        return self.guess.choosing(list(dict.fromkeys(filter(None, map(self.candidate_for, self.outcomes)))))

    def subject_notes(self) -> tuple[Note, ...]:
        """What the proposal assumed, for as long as the user has left it standing."""
        same = self.proposed and _agree(self.subjects, self.guess.settings["subjects"], "id arm reference")
        return self.guess.subject_notes if same else ()

    def visit_notes(self) -> tuple[Note, ...]:
        advice = self.advice()
        return advice.visit_notes if self.proposed and self.visits == advice.settings["visits"] else ()

    def outcome_notes(self, outcome: Settings) -> tuple[Note, ...]:
        if not self.proposed or not (candidate := self.candidate_for(outcome)):
            return ()
        keys, unit_notes = placed(candidate, self.visits)
        same = _agree(outcome, candidate.settings, "type levels baseline where status event terminal")
        if not _agree(outcome, keys, "unit"):
            unclear = "unit" not in outcome and keys.get("unit") not in (None, self.visits.get("unit"))
            text = (
                f"Its times look like {keys.get('unit')}, but are read in the visits' unit. Set their unit."
            )
            unit_notes = [Note("warning", text)] if unclear else []
        return (*(candidate.notes if same else ()), *unit_notes)

    def free_name(self, wanted: str, own: Settings | None = None) -> str:
        return free_name((outcome["name"] for outcome in self.outcomes if outcome is not own), wanted)

    def keep_only(self, outcome: Settings, keys: set[str]) -> None:
        """Put aside the keys that an outcome's new type or layout has no use for, and bring back the rest."""
        held = self.scratch(outcome).get("aside", {}) | outcome
        outcome.clear()
        outcome.update({key: value for key, value in held.items() if key in keys | _COMMON_KEYS})
        self.scratch(outcome)["aside"] = {key: value for key, value in held.items() if key not in outcome}

    def remember_source(self, outcome: Settings, column: str | None) -> None:
        """Note whether an outcome is named after its column, before the user changes the column."""
        if column == outcome["name"] or "added" in self.scratch(outcome):
            self.scratch(outcome)["named_after_column"] = True

    def name_after(self, outcome: Settings, column: str | None) -> None:
        """An outcome that is named after its column must not keep that name with another's values."""
        if column and self.scratch(outcome).get("named_after_column"):
            outcome["name"] = self.free_name(column, outcome)

    def name_after_filter(self, outcome: Settings, column: str) -> None:
        """Likewise for one that is named after its parameter."""
        values = listed_labels(outcome["where"][column])
        if self.scratch(outcome).get("named_after_filter") == column and len(values) == 1 and values[0]:
            outcome["name"] = self.free_name(values[0], outcome)

    def follow_source(self, outcome: Settings) -> None:
        """The bounds and scale that were proposed for one column must not stay with another's values."""
        scratch, found = self.scratch(outcome), self.candidate_for(outcome)
        now = {key: found.settings[key] for key in SCALE if key in found.settings} if found else {}
        if self.proposed and outcome["type"] == "continuous" and scratch.setdefault("scale", now) != now:
            for key in SCALE:
                _follow(outcome, scratch["scale"], now, key)
            scratch["scale"] = now

    def tick(self, entry: Settings | Candidate) -> None:
        """Include a candidate, or an outcome that was unticked, with the edits that it had."""
        before = self.advice()
        if isinstance(entry, Candidate):
            outcome = copy.deepcopy(entry.settings) | placed(entry, self.visits)[0]
        else:
            outcome = entry
            self.unticked = [other for other in self.unticked if other is not entry]
        outcome["name"] = self.free_name(outcome["name"])
        self.outcomes.append(outcome)
        self._move_visits(before)

    def untick(self, outcome: Settings) -> None:
        before = self.advice()
        self.outcomes[:] = [other for other in self.outcomes if other is not outcome]
        self.unticked.append(outcome)
        self._move_visits(before)

    def _move_visits(self, before: Guess) -> None:
        """Visits that are still as proposed follow the choice of outcomes."""
        after = self.advice()
        old, new = before.settings, after.settings
        if self.visits not in ({}, old["visits"]) or len(new["outcomes"]) < len(self.outcomes):
            return
        self.visits.clear()
        self.visits.update(new["visits"])
        _follow(self.subjects, old["subjects"], new["subjects"], "unit")
        for outcome in self.outcomes:
            if candidate := self.candidate_for(outcome):
                was, now = (placed(candidate, proposal["visits"])[0] for proposal in (old, new))
                for key in ("times", "unit"):
                    _follow(outcome, was, now, key)


def _agree(first: Settings, second: Settings, keys: str) -> bool:
    return all((first.get(key) or None) == (second.get(key) or None) for key in keys.split())


def _follow(section: Settings, was: Settings, now: Settings, key: str) -> None:
    """Give a key its newly proposed value, unless the user has set it to something else."""
    if section.get(key) in (None, was.get(key)):
        section.pop(key, None)
        section.update({key: now[key]} if key in now else {})


def draft_of(work: Workspace) -> Draft:
    slot = work.slot("mapping")
    if "draft" not in slot or slot["draft"].settings is not work.settings:
        slot["draft"] = Draft(work, work.settings)
    return slot["draft"]


def unseen(work: Workspace) -> bool:
    """Whether the mapping is a proposal that the user has yet to look at."""
    draft = draft_of(work)
    return draft.proposed is not None and not draft.seen


def propose(work: Workspace, id: list[str] | None = None) -> None:
    """Replace the mapping with a proposal. The other sections stay, as does the cut-off."""
    planned = {key: held for key, held in work.settings.get("subjects", {}).items() if key in _PLANNED}
    found = _guess(work, id or [], {}).settings
    kept = {key: section for key, section in work.settings.items() if key != "open_questions"}
    with work.undoable("Proposed the mapping again"):
        work.settings = kept | copy.deepcopy({key: found[key] for key in found if key != "format"})
        work.settings["subjects"] |= planned
        follow_covariates(work.settings, [])
    draft = draft_of(work)
    draft.proposed, draft.id = {key: found[key] for key in MAPPING}, id or []


def follow_covariates(settings: Settings, before: list[str]) -> None:
    """Propose to adjust every effect for the covariates that are new, and for none that has gone.

    A user who has declined that, or whose analysis file never asked for it, keeps their choice.
    """
    now = listed_labels(settings.get("subjects", {}).get("covariates"))
    chosen = settings.get("analysis", {}).get("adjust_for")
    if chosen is None and (before or not now):
        return
    left_out = set(map(label_key, before)) - set(map(label_key, listed_labels(chosen)))
    analysis = settings.setdefault("analysis", {})
    analysis["adjust_for"] = [name for name in now if label_key(name) not in left_out]
    if not now:
        del analysis["adjust_for"]


def listed_labels(value: object) -> list[str]:
    """A setting that may be one label or several."""
    if value is None:
        return []
    return [as_label(item) for item in (value if isinstance(value, list | tuple) else [value])]


def _guess(work: Workspace, id: list[str], answers: dict[str, str]) -> Guess:
    kept, key = _cache(work), (tuple(id), *answers.items())
    if key not in kept:
        kept[key] = guess_mapping(work.tables, id, answers)
    return kept[key]


def _cache(work: Workspace) -> dict[Any, Any]:
    """What has been worked out from the present tables."""
    slot = work.slot("mapping")
    tables: Mapping[str, Table] | None = slot.get("tables")
    if tables != work.tables:
        slot.update(tables=dict(work.tables), cache={})
    return slot["cache"]
