"""Names for tables and outcomes that do not clash with those in use."""

import re
from collections.abc import Iterable
from itertools import chain, count

from mixedmi.messages.label_keys import label_key


def free_name(taken: Iterable[str], *wanted: str) -> str:
    """The first wanted name that is free, or else the first with a number."""
    keys = set(map(label_key, taken))
    numbered = (f"{wanted[0]}_{number}" for number in count(2))
    return next(name for name in chain(wanted, numbered) if label_key(name) not in keys)


def table_name(filename: str, sheet: str | None, taken: Iterable[str]) -> str:
    """A table is named after its file, or after its sheet if the file has several."""
    stem = re.sub(r"(?i)\.[^.]*(\.(gz|bz2|xz|zst))?$", "", filename).strip() or "table"
    return free_name(taken, sheet, f"{stem} {sheet}") if sheet else free_name(taken, stem)
