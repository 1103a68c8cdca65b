"""Pieces of sentences about the user's data."""

import difflib
from collections.abc import Iterable, Sequence

from mixedmi.messages.label_keys import as_label, label_key

SHOWN = 6
LONGEST_QUOTE = 60


def capital_first(text: str) -> str:
    return text[:1].upper() + text[1:]


def lower_first(text: str) -> str:
    """For use within a sentence. An abbreviation keeps its capitals."""
    return text if text[1:2].isupper() else text[:1].lower() + text[1:]


def counted(number: int, noun: str) -> str:
    """ "1 row", "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(value: object) -> str:
    text = as_label(value)
    return f"'{text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + '…'}'"


def series(items: Sequence[str], total: int | None = None, shown: int = SHOWN) -> str:
    """ "a, b and c", or the first few of `total` and how many more."""
    parts = list(items[:shown])
    if more := (total or len(items)) - len(parts):
        parts.append(f"{more:,} more")
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def all_of(items: Iterable[str]) -> str:
    """ "a, b and c", however many there are."""
    parts = list(items)
    return series(parts, shown=len(parts))


def listed(values: Iterable[object], shown: int = SHOWN) -> str:
    """The distinct values, each in quotes."""
    distinct = list(dict.fromkeys(values))
    return series([quoted(value) for value in distinct[:shown]], len(distinct), shown)


def rows_named(numbers: Iterable[object]) -> str:
    """ "row 4", "rows 4, 9 and 12"."""
    rows = list(numbers)
    return f"{'row' if len(rows) == 1 else 'rows'} {series([str(row) for row in rows[:SHOWN]], len(rows))}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The nearest known name if one is near, else the choices."""
    names = {label_key(option): option for option in known}
    if near := difflib.get_close_matches(label_key(name), list(names), n=1, cutoff=0.7):
        return f"Did you mean {quoted(names[near[0]])}?"
    return f"The choices are {listed(names.values(), shown=15)}." if names else "There are none."
