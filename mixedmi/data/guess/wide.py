"""Outcomes held as a family of columns, one for each visit: score_bl, score_w4, score_w12."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Candidate, Schedule, outcome_settings
from mixedmi.data.guess.levels import level_notes, measurement
from mixedmi.data.guess.profile import Column, Profile, stacked
from mixedmi.data.guess.schedule import counts_visits, on_one_scale
from mixedmi.data.name_hints import words
from mixedmi.messages import Note
from mixedmi.spec import Unit

_NOT_FAMILIES = re.compile(
    r"[xzq]|cov(ariate)?|item|unnamed|column|(visit )?(date|day|time)|status|event"
    r"|strat.*|region|.*gr(p|oup)?"
)
_NUMBER = r"\d+(?:\.\d+)?"


def _either(options: Collection[str]) -> str:
    return "|".join(sorted(options, key=len, reverse=True))


_TIMED = _either({*known.UNITS, *known.VISIT_WORDS})
_EDGE = r"(?:^|[\W_]+|(?<=\d)|(?-i:(?<=[a-z])(?=[A-Z])))"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<stem>.*?){_EDGE}(?P<word>{_TIMED})[\W_]*(?P<number>{_NUMBER})",
        rf"(?P<stem>.*?)[\W_]*(?P<number>{_NUMBER})[\W_]*(?P<word>{_either(known.UNITS)})",
        rf"(?P<word>{_TIMED})[\W_]*(?P<number>{_NUMBER})[\W_]+(?P<stem>.+)",
        rf"(?P<stem>.*?){_EDGE}(?P<word>{_either(known.BASELINE_WORDS | known.FINAL_WORDS)})",
        rf"(?P<word>{_either(known.BASELINE_WORDS | known.FINAL_WORDS)})[\W_]+(?P<stem>.+)",
        rf"(?P<stem>.+?)[\W_]+(?P<number>{_NUMBER})",
        r"(?P<stem>.*\D)(?P<number>\d+)",
    )
]


class Member(NamedTuple):
    column: Column
    stem: str
    time: float
    unit: Unit | None
    certain: bool  # its name says that the number is a visit or a time


def wide_measures(rows: Profile, taken: Collection[str]) -> Iterator[Candidate]:
    families = defaultdict(list)
    for column in rows:
        if column.name not in taken and (member := _member(column)):
            families[words(member.stem)].append(member)
    for stem, members in families.items():
        if not _NOT_FAMILIES.fullmatch(" ".join(stem)) and (found := _candidate(rows, members)):
            yield found


def _member(column: Column) -> Member | None:
    match = next(filter(None, (pattern.fullmatch(column.name) for pattern in _PATTERNS)), None)
    if match is None or column.kind not in ("number", "text"):
        return None
    parts = match.groupdict()
    word = parts.get("word", "").casefold()
    time = float(parts.get("number", word in known.FINAL_WORDS))
    return Member(column, parts["stem"], time, known.UNITS.get(word), bool(word))


def _candidate(rows: Profile, members: list[Member]) -> Candidate | None:
    timed = [(member.time, member.unit) for member in members if member.unit and member.time]
    times, unit = [member.time for member in members], None
    if timed:
        times, unit = on_one_scale([(member.time, member.unit or timed[0][1]) for member in members])
    ordered = sorted(zip(times, members, strict=True), key=lambda pair: pair[0])
    later = {time: member.column for time, member in ordered if time > 0}
    baseline = ordered[0][1].column if ordered[0][0] == 0 else None
    if baseline is None and len(later) == 1:
        baseline = rows.column(members[0].stem) if members[0].certain else None
    if not later or len(set(times)) < len(times) or len(later) + bool(baseline) < 2:
        return None
    certain = any(member.certain for member in members)
    if not certain and len(members) < 3 and min(times) > 1:
        return None  # CD4 and CD8, SF12 and SF36
    columns = [*later.values(), *filter(None, [baseline])]
    if len({column.kind for column in columns}) > 1:
        return None
    kind = measurement(stacked(columns))
    if kind is None:
        return None
    settings = outcome_settings(
        rows,
        members[0].stem or "value",
        **kind,
        columns=[column.name for column in later.values()],
        baseline=baseline and baseline.name,
    )
    schedule = Schedule(tuple(later), unit, numbered=unit is None and counts_visits(later))
    notes = level_notes(kind)
    if not certain:
        notes += (Note("warning", "The numbers in its columns' names are taken to be visits."),)
    return Candidate(settings, schedule, notes=notes)
