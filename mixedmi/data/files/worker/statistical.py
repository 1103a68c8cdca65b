"""SAS, Stata and SPSS."""

import io
from typing import Any

import numpy as np
import pyreadstat

from mixedmi.data.files.worker import Message, coded, fits


def read(request: Message) -> Message:
    header = _parse(request, metadataonly=True)[1]
    record_bytes = sum(header.variable_storage_width.values())
    rows = (
        len(request["content"]) // record_bytes if request["format"] == "xport" else header.number_rows or 0
    )
    answer: Message = {"shape": (rows, header.number_columns), "record_bytes": record_bytes}
    if not fits(answer, request):
        return answer
    try:
        columns, header = _parse(request)
    except OverflowError:
        impossible = [name for name in header.column_names if _overflows(request, name)]
        answer["left_out"] = dict.fromkeys(impossible, "a date outside the years 1 to 9999")
        others = [name for name in header.column_names if name not in impossible]
        columns, header = _parse(request, usecols=others)
    length = min(map(len, columns.values()))
    if request["format"] != "xport" and length < rows:
        raise EOFError
    return answer | {
        "shape": (length, len(columns)),  # not every format counts its rows
        "columns": [(name, _compact(cells)) for name, cells in columns.items()],
        "labels": header.column_names_to_labels,
        "value_labels": header.variable_value_labels,
    }


def _parse(request: Message, **options: Any) -> Any:
    def parse(encoding: str | None) -> Any:
        given = {"encoding": encoding} if encoding and request["format"] != "por" else {}
        reader = getattr(pyreadstat, f"read_{request['format']}")
        return reader(io.BytesIO(request["content"]), output_format="dict", **given, **options)

    try:
        return parse(request["encoding"])
    except (UnicodeError, pyreadstat.ReadstatError):  # older files do not say how their text is encoded
        return parse("WINDOWS-1252")


def _compact(cells: list[Any]) -> Any:
    first = next((cell for cell in cells if cell is not None), 0.0)
    return np.array(cells, dtype=float) if isinstance(first, int | float) else coded(cells)


def _overflows(request: Message, column: str) -> bool:
    try:
        _parse(request, usecols=[column])
    except OverflowError:
        return True
    return False
