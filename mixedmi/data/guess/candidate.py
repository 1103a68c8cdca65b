"""An outcome that the tables seem to hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixedmi.data.guess.profile import Profile
from mixedmi.messages import Note
from mixedmi.messages.label_keys import as_label, label_key
from mixedmi.spec import Unit


@dataclass(frozen=True)
class Schedule:
    """The visits after baseline at which something is measured."""

    times: tuple[float, ...]
    unit: Unit | None = None
    labels: tuple[str, ...] = ()  # as the visit column spells them
    baseline: str | None = None
    numbered: bool = False  # the times only count the visits
    windows: bool = False  # the times are proposed for rows that have actual times
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class Clock:
    """A column of times, which has to be brought onto the visits' scale."""

    column: str
    unit: Unit | None
    ends: np.ndarray  # (subjects,) each one's last time
    events: int = 0
    dated: bool = False
    closed: bool = True  # it also tells when the follow-up of subjects without an event ends


@dataclass(frozen=True, eq=False)
class Candidate:
    settings: dict[str, Any]  # one of the analysis file's outcomes
    schedule: Schedule | None = None
    clock: Clock | None = None
    notes: tuple[Note, ...] = ()
    priority: int = 1  # 2: looks like a main outcome; 0: proposed only when asked for
    marks: tuple[str, ...] = ()  # the keys of `where` that tell it from others in the same column
    title: str = ""  # the label that the file gives it

    def matches(self, outcome: Mapping[str, Any]) -> bool:
        """Whether an outcome, which may have been renamed or edited, reads the same data."""
        own = self.settings
        return (
            (outcome.get("table") or own["table"]) == own["table"]
            and _source(outcome) == _source(own)
            and all(_filter(outcome, key) == _filter(own, key) for key in self.marks)
        )


def outcome_settings(rows: Profile, name: str, label: str = "", **keys: Any) -> dict[str, Any]:
    """An outcome of the analysis file, without the keys that are empty."""
    settings = {"name": name, "label": label, "table": rows.name, "where": dict(rows.where), **keys}
    return {key: value for key, value in settings.items() if value}


def _source(outcome: Mapping[str, Any]) -> tuple[str, ...]:
    if outcome.get("type") in ("time_to_event", "recurrent"):
        return outcome["type"], label_key(outcome.get("time"))
    return (label_key(outcome.get("value") or next(iter(outcome.get("columns", ())), "")),)


def _filter(outcome: Mapping[str, Any], column: str) -> list[str]:
    held = {label_key(name): value for name, value in outcome.get("where", {}).items()}
    value = held.get(label_key(column), [])
    return [label_key(as_label(item)) for item in (value if isinstance(value, list | tuple) else [value])]
