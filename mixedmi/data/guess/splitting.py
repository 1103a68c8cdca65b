"""Several measures in one column of values, told apart by another: a test, a posture, a side."""

from itertools import combinations

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.cohort import Cohort
from mixedmi.data.guess.column import Column
from mixedmi.data.guess.profile import Profile
from mixedmi.data.guess.structure import repeats, varying
from mixedmi.data.guess.timing import find_clock, find_visit
from mixedmi.messages import Note
from mixedmi.messages.phrases import listed

MOST_PARTS = 30
MOST_TRIED = 6
Parts = dict[tuple[str, ...], Profile]


def parts_of(rows: Profile, cohort: Cohort) -> tuple[Parts, tuple[Note, ...]]:
    """By their values in the columns that tell them apart, rows that have one to a subject and visit."""
    when = _when(rows, cohort)
    if not rows.repeated or (when and repeats(rows, when) < 0.2):
        return {(): rows}, ()
    options = [c for c in varying(rows, "text", "number") if c.distinct <= MOST_PARTS and c is not when]
    options = [c for c in options if not c.fits(known.VALUE) and not c.fits(known.VISIT_ORDER)]
    options.sort(key=lambda c: (not c.fits(known.TIME_POINT), c.kind != "text", _has_digits(c)))
    for size in (1, 2):
        for columns in combinations(options[:MOST_TRIED], size):
            parts = _divided(rows, columns)
            own = when or _when(max(parts.values(), key=lambda part: len(part.subject)), cohort)
            if own and repeats(rows, rows[own.name], *columns) < 0.02 < 0.2 < repeats(rows, rows[own.name]):
                return _confirmed(rows, parts, columns)
    return {(): rows}, ()


def _confirmed(rows: Profile, parts: Parts, columns: tuple[Column, ...]) -> tuple[Parts, tuple[Note, ...]]:
    """Words name their measures, but numbers may be repeat readings or another layout altogether."""
    if all(column.kind == "text" or column.fits(known.TIME_POINT) for column in columns):
        return parts, ()
    names = listed(column.name for column in columns)
    prompt = f"Subjects have several rows at one time. Is each value of {names} a measure of its own?"
    apart, question = rows.answers.confirm(prompt, "outcome.where")
    return parts if apart else {(): rows}, (question,)


def _when(rows: Profile, cohort: Cohort) -> Column | None:
    return find_visit(rows) or find_clock(rows, cohort, None)


def _has_digits(column: Column) -> bool:
    return sum(any(map(str.isdigit, level)) for level in column.levels) > column.distinct / 2


def _divided(rows: Profile, columns: tuple[Column, ...]) -> Parts:
    parts: Parts = {(): rows}
    for name in (column.name for column in columns):
        parts = {
            (*key, level): part.only(part[name], level)
            for key, part in parts.items()
            for level in (*part[name].levels, *([] if part[name].present.all() else [""]))
        }
    return parts
