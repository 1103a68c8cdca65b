"""A data frame as JSON that reads back cell for cell, even where a column mixes numbers, text and dates."""

import datetime
import json
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

_KEPT_TYPE = re.compile(
    r"(u?int|U?Int|[fF]loat)(8|16|32|64)|bool|boolean|string|(datetime|timedelta)64\[[\w ,/:+-]+\]"
)
_READERS: dict[str, Callable[[str], object]] = {
    "datetime": datetime.datetime.fromisoformat,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "duration": pd.Timedelta,
    "decimal": Decimal,
}


def frame_to_json(frame: pd.DataFrame) -> bytes:
    stored = {
        "rows": _stored(frame.index.to_series()),
        "columns": [{"name": name, **_stored(column)} for name, column in frame.items()],
    }
    return json.dumps(stored, default=_tagged, separators=(",", ":")).encode()


def frame_from_json(content: bytes) -> pd.DataFrame:
    stored = json.loads(content, object_hook=_untagged)
    rows = pd.Index(_restored(stored["rows"]))
    columns = {
        position: _restored(column).set_axis(rows) for position, column in enumerate(stored["columns"])
    }
    return pd.DataFrame(columns, index=rows).set_axis(
        [column["name"] for column in stored["columns"]], axis=1
    )


def _stored(column: pd.Series) -> dict[str, Any]:
    stored = {"type": str(column.dtype), "values": column.astype(object).where(column.notna(), None).tolist()}
    if isinstance(column.dtype, pd.CategoricalDtype):
        stored |= {"categories": column.cat.categories.tolist(), "ordered": column.cat.ordered}
    return stored


def _restored(stored: dict[str, Any]) -> pd.Series:
    column = pd.Series(stored["values"], dtype=object)
    if stored["type"] == "category":
        return column.astype(pd.CategoricalDtype(stored["categories"], stored["ordered"]))
    return column.astype(stored["type"]) if _KEPT_TYPE.fullmatch(stored["type"]) else column


def _tagged(cell: object) -> object:
    for kind in (datetime.datetime, datetime.date, datetime.time):
        if isinstance(cell, kind):
            return {kind.__name__: cell.isoformat()}
    if isinstance(cell, datetime.timedelta):
        return {"duration": str(pd.Timedelta(cell))}
    if isinstance(cell, Decimal):
        return {"decimal": str(cell)}
    return cell.item() if isinstance(cell, np.number | np.bool_) else str(cell)


def _untagged(stored: dict[str, Any]) -> object:
    if len(stored) != 1:
        return stored
    [(kind, text)] = stored.items()
    return _READERS[kind](text)
