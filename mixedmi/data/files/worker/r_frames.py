"""The data frames in an RDS or RData file."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from rdata.parser import RObject, RObjectType

from mixedmi.data.files.worker import Message, candidates, coded
from mixedmi.data.files.worker.r_objects import RFile

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_PLAIN = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_parsed = lru_cache(maxsize=1)(RFile)  # a file is asked first for its tables' names, then for each table


def read(request: Message) -> Message:
    try:
        file = _parsed(request["content"], request["encoding"])
    except NotImplementedError as error:
        if not str(error).startswith("Type"):
            raise
        return {
            "refusal": "It holds a kind of R object that only R can read, such as raw bytes. "
            "Save the data frame alone, with saveRDS."
        }
    frames = dict(_frames(file))
    answer: Message = {"sheets": list(frames)}
    for sheet in candidates(list(frames), request)[:1]:
        parts = file.members(frames[sheet])
        read = [list(_columns(file, name, part)) for name, part in parts]
        columns = [column for found in read for column in found]
        unread = [name for (name, _), found in zip(parts, read, strict=True) if not found]
        answer |= {
            "sheet": sheet,
            "shape": (max((len(values) for _, values in columns), default=0), len(columns)),
            "columns": [
                (name, coded(cells) if isinstance(cells, list) else cells) for name, cells in columns
            ],
            "labels": {name: label for name, part in parts for label in file.attribute(part, "label")[:1]},
            "value_labels": {name: _value_labels(file, part) for name, part in parts},
            "left_out": dict.fromkeys(unread, "lists or other objects in place of single values"),
        }
    return answer


def _frames(file: RFile) -> Iterator[tuple[str, RObject]]:
    """The data frames that were saved, on their own or in a list."""
    for name, saved in (file.pairs(file.top) or {"": file.top}).items():
        if "data.frame" in file.attribute(saved, "class"):
            yield name or "data", saved
        elif saved.info.type == RObjectType.VEC:
            for own, member in file.members(saved):
                if "data.frame" in file.attribute(member, "class"):
                    yield f"{name}${own}" if name else own, member


def _columns(file: RFile, name: str, part: RObject) -> Iterator[tuple[str, Any]]:
    """One column; or several for a matrix, such as Surv makes, or an inner data frame; or none."""
    classes, shape = file.attribute(part, "class"), file.attribute(part, "dim")
    if "POSIXlt" in classes:
        yield name, _calendar_times(dict(file.members(part)))
    elif "data.frame" in classes:
        for own, member in file.members(part):
            yield from _columns(file, f"{name}.{own}", member)
    elif part.info.type in _PLAIN:
        values = _values(file, part, classes)
        if not shape or len(values) == shape[0]:
            yield name, values
        elif len(shape) == 2:
            margins = file.pairs(part.attributes).get("dimnames")
            names = (file.cells(margins.value[1]) if margins else []) or range(1, shape[1] + 1)
            for position, heading in enumerate(names):
                yield f"{name}.{heading}", values[position * shape[0] : (position + 1) * shape[0]]


def _values(file: RFile, part: RObject, classes: list[str]) -> Any:
    declared_missing = file.attribute(part, "na_values")  # by SPSS, as the haven package keeps them
    if part.info.type == RObjectType.STR:
        return [None if cell in declared_missing else cell for cell in file.cells(part)]
    if part.info.type == RObjectType.LGL:
        return file.cells(part)
    if "integer64" in classes:
        return np.ma.masked_equal(part.value.view(np.int64), -(2**63)).tolist()
    numbers = _floats(part)
    if "factor" in classes:
        return _factor(numbers, file.attribute(part, "levels"), "ordered" in classes)
    if "Date" in classes:
        return _times(np.floor(numbers), "datetime64[D]")
    if "POSIXct" in classes:
        return _moments(numbers, next(iter(file.attribute(part, "tzone")), ""))
    if "difftime" in classes:
        return _times(np.rint(numbers * _SECONDS[file.attribute(part, "units")[0]]), "timedelta64[s]")
    low, high = file.attribute(part, "na_range") or (np.nan, np.nan)
    return np.where(
        np.isin(numbers, declared_missing) | ((low <= numbers) & (numbers <= high)), np.nan, numbers
    )


def _floats(vector: RObject) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan) * 1.0  # R's NA signals until used


def _times(numbers: np.ndarray, dtype: str) -> np.ndarray:
    """The minimum of no dates is infinite in R, and prints as NA."""
    return np.where(np.isfinite(numbers), numbers, np.nan).astype(dtype)


def _factor(numbers: np.ndarray, levels: list[Any], ordered: bool) -> pd.Categorical:
    """The levels keep their order. One that is NA, as addNA makes, is a missing value."""
    places, distinct = pd.factorize(pd.Series(levels, dtype=object))
    codes = np.append(-1, places)[np.nan_to_num(numbers).astype(int)]
    return pd.Categorical.from_codes(codes, distinct, ordered)


def _moments(seconds: np.ndarray, zone: str) -> Any:
    """As the zone's clocks showed them. Without a zone that is known here, they stay marked as UTC."""
    moments = pd.DatetimeIndex(_times(np.floor(seconds), "datetime64[s]"), tz="UTC")
    try:
        return (moments.tz_convert(zone).tz_localize(None) if zone else moments).array
    except KeyError:
        return moments.array


def _calendar_times(fields: dict[str, RObject]) -> np.ndarray:
    year, month, day, hour, minute, second = (
        _floats(fields[name]) for name in ("year", "mon", "mday", "hour", "min", "sec")
    )
    within_month = np.floor((((day - 1) * 24 + hour) * 60 + minute) * 60 + second)
    return _times(12 * (year - 70) + month, "datetime64[M]") + _times(within_month, "timedelta64[s]")


def _value_labels(file: RFile, part: RObject) -> dict[Any, str]:
    """Those that the haven package keeps from Stata and SPSS."""
    names = file.attribute(file.pairs(part.attributes).get("labels"), "names")
    return dict(zip(file.attribute(part, "labels"), names, strict=False))
