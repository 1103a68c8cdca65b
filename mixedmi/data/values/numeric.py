"""A column as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mixedmi.data.values.categorical import AS_IS, distinct
from mixedmi.data.values.missing import MISSING
from mixedmi.messages import InputError, Note
from mixedmi.messages.phrases import counted, listed, quoted, rows_named
from mixedmi.spec import Reading

LARGEST = 1e100  # so that sums of squares stay finite

_EXPONENT = r"([eE][+-]?\d+)?"
_WITH_POINT = rf"^[+-]?((\d+\.?\d*|\.\d+){_EXPONENT}|[1-9]\d{{0,2}}([, ]\d{{3}})+(\.\d*)?)$"
_WITH_COMMA = rf"^[+-]?((\d+,?\d*|,\d+){_EXPONENT}|[1-9]\d{{0,2}}([. ]\d{{3}})+(,\d*)?)$"
_SAS_MISSING = frozenset(f".{letter}" for letter in "_abcdefghijklmnopqrstuvwxyz")
_BEYOND_LIMIT = re.compile(r"(<=?|>=?|≤|≥)\s*(.+)")
_LIMIT_RULES = {
    "missing": "were taken as missing",
    "limit": "were set to the limit",
    "half_limit": "were set to half of a lower limit, or to an upper limit",
}


@dataclass(frozen=True, eq=False)
class Parsed:
    values: np.ndarray  # NaN where the text is blank, unclear or no number
    blank: np.ndarray
    unclear: np.ndarray  # such as 1,234, with nothing to tell what the comma is
    grouped: np.ndarray  # such as 1,234, taken as thousands because of other texts
    marks: frozenset[str]  # the decimal marks that some text proves to be in use


def parse_numbers(texts: Sequence[str] | pa.Array, decimal: str | None) -> Parsed:
    """Read trimmed texts. `decimal` settles only those that the texts themselves leave open."""
    text = texts if isinstance(texts, pa.Array) else pa.array(texts, pa.string())
    blank = _flags(pc.is_in(pc.ascii_lower(text), pa.array(MISSING | _SAS_MISSING)))
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py() or _holds(text, "'").any():
        text = pc.replace_substring_regex(pc.replace_substring(text, "−", "-"), "[\u00a0\u202f\u2009'’]", " ")
    point = _flags(pc.match_substring_regex(text, _WITH_POINT))
    comma = _flags(pc.match_substring_regex(text, _WITH_COMMA))
    marks = frozenset(mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any())
    mark = next(iter(marks)) if len(marks) == 1 else decimal
    unclear = point & comma & _holds(text, ",") if mark is None else np.zeros(len(text), dtype=bool)
    values = np.full(len(text), np.nan)
    as_comma = comma if mark == "," else comma & ~point
    as_point = point & ~as_comma & ~unclear
    values[as_point] = _cast(text.filter(as_point), grouping=",", decimal=".")
    values[as_comma] = _cast(text.filter(as_comma), grouping=".", decimal=",")
    grouped = point & comma & ~unclear & _holds(text, "." if mark == "," else ",")
    return Parsed(values, blank, unclear, grouped, marks)


def _flags(array: pa.Array) -> np.ndarray:
    return array.to_numpy(zero_copy_only=False)


def _holds(text: pa.Array, character: str) -> np.ndarray:
    return _flags(pc.match_substring(text, character))


def _cast(text: pa.Array, grouping: str, decimal: str) -> np.ndarray:
    # Arrow rounds to the nearest double; pandas' own parser can be one bit off.
    for old, new in ((grouping, ""), (" ", ""), (decimal, ".")):
        text = text if old == new else pc.replace_substring(text, old, new)
    return text.cast(pa.float64()).to_numpy()


def numbers(column: pd.Series, reading: Reading = AS_IS, notes: list[Note] | None = None) -> np.ndarray:
    """(rows,) floats, NaN where missing. Anything else raises InputError; what was done goes in `notes`."""
    if column.dtype.kind in "iufb":
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if reading.missing:
            values[np.isin(values, parse_numbers(reading.missing, reading.decimal).values)] = np.nan
    else:
        values = _from_text(column, reading, [] if notes is None else notes)
    if (huge := np.abs(values) > LARGEST).any():
        raise InputError(
            f"Column {quoted(column.name)} holds an infinite or impossibly large number on "
            f"{rows_named(column.index[huge])}. Correct it or leave it blank."
        )
    return values


def _from_text(column: pd.Series, reading: Reading, notes: list[Note]) -> np.ndarray:
    codes, texts = distinct(column, reading)
    parsed = parse_numbers(texts, reading.decimal)
    values = parsed.values[codes]
    if column.dtype == object:
        values = _with_exact_floats(column, values)
    unread = np.isnan(parsed.values) & ~parsed.blank & ~parsed.unclear
    limits = _limits(texts, unread, reading)
    beyond = ~np.isnan(limits)

    def found(flags: np.ndarray) -> str:
        shown = listed(texts[position] for position in np.flatnonzero(flags))
        return f"Column {quoted(column.name)} holds {shown} on {rows_named(column.index[flags[codes]])}"

    problems = []
    if parsed.unclear.any():
        problems.append(
            f"{found(parsed.unclear)}, where the comma could mark decimals or thousands. "
            "Choose the decimal mark in the table's reading options (`decimal`)."
        )
    if (unread & ~beyond).any():
        problems.append(
            f"{found(unread & ~beyond)}, where numbers are needed. Correct them, or list them as spellings "
            "of a missing value in the table's reading options (`missing`)."
        )
    if beyond.any() and reading.beyond_limit is None:
        problems.append(
            f"{found(beyond)}: values beyond a limit of measurement. In the table's reading options "
            "(`beyond_limit`), choose whether they count as missing, as the limit, or as half the limit."
        )
    if problems:
        raise InputError(*problems)
    if parsed.grouped.any():
        notes.append(
            Note(
                "warning",
                f"In column {quoted(column.name)}, a mark within numbers was taken to separate thousands.",
                details=f"{found(parsed.grouped)}.",
            )
        )
    if beyond.any() and reading.beyond_limit is not None:
        line = f"In column {quoted(column.name)}, {counted(beyond[codes].sum(), 'value')} beyond a limit"
        notes.append(
            Note("warning", f"{line} {_LIMIT_RULES[reading.beyond_limit]}.", details=f"{found(beyond)}.")
        )
        if reading.beyond_limit != "missing":
            values = np.where(beyond[codes], limits[codes], values)
    return values


def _with_exact_floats(column: pd.Series, values: np.ndarray) -> np.ndarray:
    """Cells that are floats already keep the digits that their labels round away."""
    cells = column.to_numpy()
    exact = np.fromiter((isinstance(cell, float) for cell in cells), bool, len(cells)) & ~np.isnan(values)
    values[exact] = cells[exact]
    return values


def _limits(texts: list[str], unread: np.ndarray, reading: Reading) -> np.ndarray:
    """(texts,) what stands in for each text such as "<5"; NaN for the others."""
    matches = {at: match for at in np.flatnonzero(unread) if (match := _BEYOND_LIMIT.fullmatch(texts[at]))}
    limits = np.full(len(texts), np.nan)
    limits[list(matches)] = parse_numbers([match[2] for match in matches.values()], reading.decimal).values
    if reading.beyond_limit == "half_limit":
        limits[[at for at, match in matches.items() if match[1][0] in "<≤"]] /= 2
    return limits
