"""A column as labels and categories."""

import datetime
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mixedmi.data.values.missing import MISSING, missing_among_words
from mixedmi.messages.label_keys import as_label, label_key
from mixedmi.spec import Reading

AS_IS = Reading()

_PLAIN_NUMBER = re.compile(r"[+-]?(\d{1,15}(\.\d*)?|\.\d+)", re.ASCII)
_WORDS = {"y": True, "yes": True, "true": True, "n": False, "no": False, "false": False}
_TRUTH = _WORDS | {"1": True, "0": False}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


def text_of(value: object) -> str:
    """One cell as text."""
    if isinstance(value, str):
        return (
            value if value.isascii() else value.encode(errors="replace").decode().translate(_INVISIBLE)
        ).strip()
    if isinstance(value, int):
        return str(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return as_label(value)


def key_of(label: str) -> str:
    """What spellings of one category share, whatever their letter case, spacing or zeros."""
    if _PLAIN_NUMBER.fullmatch(label):
        return as_label(float(label))
    return label_key(unicodedata.normalize("NFKC", label))


def natural_key(label: str) -> tuple[object, ...]:
    """A sort key under which "Week 8" comes before "Week 24", and numbers stand in numeric order."""
    if _PLAIN_NUMBER.fullmatch(label):
        return (0, float(label), label)
    parts = re.split(r"([0-9]{1,30})", label_key(label))
    return (1, [int(part) if position % 2 else part for position, part in enumerate(parts)], label)


def truth(label: str) -> bool | None:
    """Whether a label says yes (Y, TRUE, 1) or no; None if it says neither."""
    return _TRUTH.get(key_of(label))


def distinct(column: pd.Series, reading: Reading = AS_IS) -> tuple[np.ndarray, list[str]]:
    """Each row's position in a short list of texts, in which a missing value is ""."""
    try:
        codes, uniques = pd.factorize(column)
    except (TypeError, NotImplementedError):  # cells that hold lists
        codes, uniques = pd.factorize(column.map(str, na_action="ignore"))
    if uniques.dtype == float:
        texts = [str(int(number)) if number.is_integer() else f"{number:.15g}" for number in uniques.tolist()]
    else:
        texts = [text_of(value) for value in uniques]
    if uniques.dtype.kind not in "iuf":
        texts = _without_missing_spellings(column, texts, reading)
    if reading.missing:
        declared = {key_of(spelling) for spelling in reading.missing}
        texts = ["" if key_of(text) in declared else text for text in texts]
    return np.where(codes < 0, len(texts), codes), [*texts, ""]


def _without_missing_spellings(column: pd.Series, texts: list[str], reading: Reading) -> list[str]:
    others = (text for text in texts if text.lower() not in MISSING)
    coded = all(text.lower() in _WORDS or _PLAIN_NUMBER.fullmatch(text) for text in others)
    if coded:
        return ["" if text.lower() in MISSING else text for text in texts]
    missing = missing_among_words(column, texts, reading)
    return ["" if text in missing else text for text in texts]


def labels(column: pd.Series, reading: Reading = AS_IS) -> np.ndarray:
    """(rows,) each value as trimmed text; a missing value is ""."""
    codes, texts = distinct(column, reading)
    return np.array(texts, dtype=object)[codes]


@dataclass(frozen=True, eq=False)
class Categories:
    codes: np.ndarray  # (rows,) positions in `levels`; -1 is blank
    levels: tuple[str, ...]  # those that occur: in the column's own order if it has one, else natural order
    ordered: bool  # the order means something: they are numbers, or the column declares it
    aliases: Mapping[str, float] = field(default_factory=dict)  # level to the number that a file codes it as

    @property
    def counts(self) -> np.ndarray:
        """(levels,) the rows that hold each."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.levels))

    def positions(self, wanted: Sequence[str]) -> np.ndarray:
        """(levels + 1,) where each level, and last a blank, stands in `wanted`; -1 where it does not.

        Index it with `codes`. Yes, Y, TRUE and 1 stand for each other in a column of only yes and no.
        """
        places = {key_of(label): place for place, label in reversed(list(enumerate(wanted)))}
        keys = [key_of(level) for level in self.levels]
        spoken = set(keys) - MISSING
        if spoken <= _WORDS.keys() or spoken <= {"0", "1"} or spoken == {"t", "f"}:
            meanings = _TRUTH | {"t": True, "f": False} if spoken == {"t", "f"} else _TRUTH
            meant = {meanings[key]: place for key, place in places.items() if key in meanings}
            places = {key: meant.get(meanings[key], -1) for key in spoken} | places
        found = [places.get(key, places.get("", -1) if key in MISSING else -1) for key in keys]
        if max(found, default=0) < 0 and self.aliases:
            found = [places.get(as_label(self.aliases.get(level, level)), -1) for level in self.levels]
        return np.array([*found, places.get("", -1)])

    def among(self, wanted: Sequence[str]) -> np.ndarray:
        """(rows,) whether each holds one of the wanted labels. "", or an "NA" that none holds, is a blank."""
        absent = {key_of(label) for label in wanted} - {key_of(level) for level in self.levels}
        return self.positions([*wanted, ""] if absent & MISSING else wanted)[self.codes] >= 0


def categories(column: pd.Series, reading: Reading = AS_IS) -> Categories:
    """Spellings that differ in case, spacing or a final stop are one category, shown as the commonest."""
    codes, texts = distinct(column, reading)
    keys = _without_stray_stops([key_of(text) for text in texts])
    if set(keys) - {""} <= _WORDS.keys():
        keys = [key and str(_WORDS[key]) for key in keys]
    counts = np.bincount(codes, minlength=len(texts))
    by_use = sorted(range(len(texts)), key=lambda position: (counts[position], texts[position]))
    spelling = {keys[position]: texts[position] for position in by_use if keys[position]}
    order = sorted(spelling, key=lambda key: natural_key(spelling[key]))
    ordered = all(_PLAIN_NUMBER.fullmatch(key) for key in order) or column.dtype.kind in "iuf"
    if isinstance(column.dtype, pd.CategoricalDtype) and (column.dtype.ordered or not ordered):
        declared = {text_of(level): place for place, level in enumerate(column.dtype.categories)}
        order.sort(key=lambda key: declared.get(spelling[key], 0))
        ordered = bool(column.dtype.ordered)
    places = {key: place for place, key in enumerate(order)}
    recoded = np.array([places.get(key, -1) for key in keys])
    return Categories(recoded[codes], tuple(spelling[key] for key in order), ordered)


def _without_stray_stops(keys: list[str]) -> list[str]:
    """A word with a full stop or a comma after it is that word, where the column also holds it bare."""
    held = set(keys)
    return [bare if (bare := key.rstrip(".,; ")) in held and bare[-1:].isalpha() else key for key in keys]
