"""What was assumed or left out, in one line each, with the change of settings that mends it."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import IntEnum
from typing import Any, Literal, Self


class Rank(IntEnum):
    """A note's place among those of its level."""

    HIGH = 0  # a warning that the main effect may be wrong; a note on what an estimate means
    USUAL = 1
    LOW = 2  # a warning on a few records or a lesser estimate; a note on housekeeping

    @classmethod
    def of_share(cls, affected: float, total: float) -> "Rank":
        """For a warning on some of the records: high from a tenth of them, and low under a fiftieth."""
        return cls.HIGH if 10 * affected >= total else cls.USUAL if 50 * affected >= total else cls.LOW


@dataclass(frozen=True)
class Fix:
    """A change of settings, and the words on its button.

    `changes` is laid out like the analysis file, except that an outcome goes by its name. None removes a key.

    >>> fix = Fix("Set a minimum of 0", {"outcomes": {"bili": {"minimum": 0}}})
    >>> fix.applied({"outcomes": [{"name": "bili"}]})
    {'outcomes': [{'name': 'bili', 'minimum': 0}]}
    """

    label: str
    changes: dict[str, Any] = field(hash=False)

    def applied(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """A changed copy of `settings`, which are as `Spec.to_dict` gives and `Spec.from_dict` takes them."""
        changed = copy.deepcopy(dict(settings))
        self.apply(changed)
        return changed

    def apply(self, settings: dict[str, Any]) -> None:
        """Change `settings` in place."""
        _merge(settings, self.changes)


def _merge(section: dict[str, Any], changes: Mapping[str, Any]) -> None:
    for key, change in changes.items():
        if change is None:
            section.pop(key, None)
        elif not isinstance(change, Mapping):
            section[key] = copy.deepcopy(change)
        elif isinstance(section.get(key), list):
            for entry in section[key]:
                _merge(entry, change.get(entry.get("name"), {}))
        else:
            _merge(section.setdefault(key, {}), change)


@dataclass(frozen=True)
class Note:
    """Plain text on something that was assumed or done. A warning may change how results are read.

    `text` is given as one line. `details`, such as ids, rows and reasons, are added to its end, so that
    `text` says everything and `line` is the short form. `outcomes` names those that it concerns; with none,
    it is about the whole trial.

    >>> note = Note("warning", "Pain: 2 values were left out.", details="Rows 4 and 9.", outcomes=("pain",))
    >>> note.line, note.text
    ('Pain: 2 values were left out.', 'Pain: 2 values were left out. Rows 4 and 9.')
    """

    level: Literal["info", "warning"]
    text: str
    _: KW_ONLY
    details: str = ""
    outcomes: tuple[str, ...] = ()
    rank: Rank = Rank.USUAL
    fix: Fix | None = None

    def __post_init__(self) -> None:
        if self.details and not self.text.endswith(f" {self.details}"):
            object.__setattr__(self, "text", f"{self.text} {self.details}")

    @property
    def line(self) -> str:
        return self.text.removesuffix(f" {self.details}") if self.details else self.text

    def under(self, heading: str) -> Self:
        """The same note, starting with the name of its table, method or scenario."""
        return replace(self, text=f"{heading}: {self.text}")


def ranked(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Each note once: the warnings by rank, and then the others by rank. Ties keep their order."""
    return tuple(sorted(dict.fromkeys(notes), key=lambda note: (note.level != "warning", note.rank)))


def concerning(notes: Iterable[Note], outcome: str | None) -> tuple[Note, ...]:
    """The notes on the outcome of this name or, for None, those on the whole trial, in ranked order."""
    return ranked(note for note in notes if (outcome in note.outcomes if outcome else not note.outcomes))
