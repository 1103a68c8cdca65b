"""The intercurrent events and the cut-off that a subject table suggests. None is used until it is chosen."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mixedmi.data.guess.column import Column
from mixedmi.data.guess.profile import Profile
from mixedmi.data.name_hints import words
from mixedmi.messages.phrases import counted, quoted
from mixedmi.trial.estimand_words import STOPPED

_KINDS = {
    STOPPED: re.compile(r"\b(stop\w*|discon\w*|disc|withdr\w*|off ?(trt|treat\w*|tx|drug)|eot)\b"),
    "Rescue medication": re.compile(r"\bresc\w*"),
    "Switched treatment": re.compile(r"\b(switch\w*|cross ?over)\b"),
}
_ADAM_ENDS = ("TRTEDT", "TR01EDT", "TRTEDTM", "EOTDT", "TRTEDY", "TRTDURD", "TRTDUR")
_ADAM_STOPPERS = {"EOTSTT": "DISCONTINUED", "EOSSTT": "DISCONTINUED", "DISCONFL": "Y"}
_ADAM_ORIGINS = ("RANDDT", "TRTSDT", "TR01SDT")
_REASON = re.compile(r"\b(reason|reas|dctreas|dcsreas|dcdecod|cause|why)\b")
_CUTOFF = re.compile(r"\b(cut ?off|dcut\w*|dco|dcotdt)\b")
_MOST_REASONS = 30


@dataclass(frozen=True, eq=False)
class Suggestion:
    event: dict[str, Any]  # its keys in the analysis file, but for the strategy
    evidence: str
    reasons: str | None = None  # the column that says why it happened
    subjects: dict[str, Any] = field(default_factory=dict)  # keys of the subjects that it needs


def suggested_events(rows: Profile, settings: Mapping[str, Any], last_visit: str) -> list[Suggestion]:
    """From the subject table, the likeliest of each kind. `last_visit` is a label."""
    found: dict[str, Suggestion] = {}
    for suggestion in (*_from_adam(rows, settings), *_from_names(rows, settings, last_visit)):
        found.setdefault(suggestion.event["name"], suggestion)
    return list(found.values())


def suggested_cutoff(rows: Profile) -> str | None:
    timed = (
        column for column in rows if _CUTOFF.search(_spelt(column)) and column.kind in ("number", "date")
    )
    return next((column.name for column in timed if rows.constant(column)), None)


def _from_adam(rows: Profile, settings: Mapping[str, Any]) -> Iterator[Suggestion]:
    """ADSL gives everybody a last dose, so it is an event only for those who are marked as having stopped."""
    end = next(filter(None, map(rows.column, _ADAM_ENDS)), None)
    marks = ((rows.column(name), value) for name, value in _ADAM_STOPPERS.items())
    mark, value = next(((c, value) for c, value in marks if c and c.holds(value).any()), (None, ""))
    if end is None or mark is None or not rows.constant(end):
        return
    stopped = mark.holds(value)
    event = {"name": STOPPED, "time": end.name, "where": {mark.name: [value]}} | _unit(end, settings, "days")
    evidence = f"{_subjects(rows, stopped)} with {mark.name} = {value}, at their last dose ({end.name})"
    yield Suggestion(event, evidence, _reasons(rows, stopped), _origin(rows, end, settings))


def _from_names(rows: Profile, settings: Mapping[str, Any], last_visit: str) -> Iterator[Suggestion]:
    """A time that only some subjects have; failing that, a flag, which is taken to affect the last visit."""
    named = [
        (name, c)
        for c in rows
        for name, pattern in _KINDS.items()
        if pattern.search(_spelt(c)) and rows.constant(c)
    ]
    for name, column in named:
        if column.kind in ("number", "date") and column.distinct > 2 and not (rows.each(column) >= 0).all():
            event: dict[str, Any] = {"name": name, "time": column.name} | _unit(column, settings, column.unit)
            evidence = f"{_subjects(rows, column.present)} with a time in {quoted(column.name)}"
            yield Suggestion(event, evidence, _reasons(rows, column.present), _origin(rows, column, settings))
    for name, column in named:
        if column.distinct <= 2 and (marked := column.holds("Yes")).any() and not marked.all():
            level = column.levels[column.codes[marked][0]]
            event = {"name": name, "first_visit": last_visit, "where": {column.name: [level]}}
            evidence = (
                f"{_subjects(rows, marked)} with {column.name} = {level}. It has no time, so check the visit"
            )
            yield Suggestion(event, evidence, _reasons(rows, marked))


def _spelt(column: Column) -> str:
    return " ".join(words(f"{column.name} {column.label}"))


def _subjects(rows: Profile, chosen: np.ndarray) -> str:
    return counted(len(np.unique(rows.subject[chosen])), "subject")


def _unit(column: Column, settings: Mapping[str, Any], unit: str | None) -> dict[str, str]:
    return {"unit": unit} if unit and column.kind == "number" and settings["visits"].get("unit") else {}


def _origin(rows: Profile, column: Column, settings: Mapping[str, Any]) -> dict[str, str]:
    origin = next(filter(None, map(rows.column, _ADAM_ORIGINS)), None)
    return (
        {"origin": origin.name}
        if origin and column.kind == "date" and not settings["subjects"].get("origin")
        else {}
    )


def _reasons(rows: Profile, had: np.ndarray) -> str | None:
    """A column of reasons, and best one that is filled in for just these (rows,)."""
    named = [
        c for c in rows if _REASON.search(_spelt(c)) and 1 < c.distinct <= _MOST_REASONS and rows.constant(c)
    ]
    fitting = [column for column in named if column.present[had].mean() > 0.5]
    return min(fitting, key=lambda column: (column.present != had).sum()).name if fitting else None
