"""Tables from workbooks and the files of statistical packages, as the separate process has read them."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mixedmi.data.files import limits
from mixedmi.data.files.frames import tidy_table
from mixedmi.data.files.grid import Grid, table_from_grid
from mixedmi.data.files.process import ask_worker
from mixedmi.data.files.value_labels import with_value_labels
from mixedmi.data.files.worker import Coded
from mixedmi.data.table import Table
from mixedmi.data.values.categorical import text_of
from mixedmi.messages import InputError, Note, Rank
from mixedmi.messages.phrases import listed, quoted, suggestion
from mixedmi.spec import Reading

_XPORT_LINE = 80
_READS_AS_THOUSANDS = re.compile(r"-?\d{1,3}\.\d{3}")


def read_binary(content: bytes, format: str, reading: Reading) -> Table:
    if format == "xport" and content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("It holds more than one data set. Save each in a transport file of its own.")
    answer = ask_worker(content, format, reading.sheet, reading.encoding)
    sheets = answer.get("sheets", [])
    notes = sheet_notes(sheets, answer.get("sheet"), reading) if "sheets" in answer else []
    limits.check_shape(*answer["shape"])
    limits.check_unpacked(answer.get("unpacked", 0))
    if format == "xport":
        _check_xport_is_whole(content, answer["record_bytes"])
    if format == "workbook" or len(sheets) != 1:
        reading = reading.model_copy(update={"sheet": answer.get("sheet")})
    if format == "workbook":
        columns = [
            pa.array(map(_cell_text, cells), pa.string()) for cells in zip(*answer["rows"], strict=True)
        ]
        return table_from_grid(Grid(columns, answer["first_row"], answer["merged"]), reading, notes)
    return _table_from_columns(answer, reading, notes)


def sheet_notes(sheets: list[str], read: str | None, reading: Reading) -> list[Note]:
    """Say which of a file's tables was read, if none was chosen; refuse the file if none was read."""
    if read is None:
        if reading.sheet is None or not sheets:
            raise InputError("It holds no table of data.")
        raise InputError(
            f"It has no table of data named {quoted(reading.sheet)}. {suggestion(reading.sheet, sheets)}"
        )
    if len(sheets) > 1 and reading.sheet is None:
        return [Note("info", f"Of {listed(sheets)}, {quoted(read)} was read.")]
    return []


def _check_xport_is_whole(content: bytes, record_bytes: int) -> None:
    """The format does not count its rows, so a cut file would read as a smaller trial."""
    start = content.find(b"HEADER RECORD*******OBS") + _XPORT_LINE
    left_over = (len(content) - start) % record_bytes
    if len(content) % _XPORT_LINE or content[len(content) - left_over :].strip(b" \0"):
        raise InputError("It ends in the middle of a row, so it is cut short. Copy or save it again.")


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and not cell.is_integer():
        text = repr(cell)
        return text + "0" if _READS_AS_THOUSANDS.fullmatch(text) else text
    return text_of(cell)


def _table_from_columns(answer: dict[str, Any], reading: Reading, notes: list[Note]) -> Table:
    for name, held in answer.get("left_out", {}).items():
        notes.append(
            Note("warning", f"Column {quoted(name)} was left out, as it holds {held}.", rank=Rank.LOW)
        )
    columns, codes = [], {}
    for name, values in answer["columns"]:
        column = _column(values).rename(name)
        if value_labels := answer.get("value_labels", {}).get(name):
            column, codes[name] = with_value_labels(column, value_labels, reading, notes)
        columns.append(column)
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis([name for name, _ in answer["columns"]], axis=1)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    labels = {name: text_of(label) for name, label in answer.get("labels", {}).items() if text_of(label)}
    codes = {name: numbers for name, numbers in codes.items() if numbers}
    return tidy_table(Table(frame, labels, reading, tuple(notes), codes))


def _column(values: Any) -> pd.Series:
    """Dates as datetime64, and text trimmed, with None where these formats have an empty string."""
    if not isinstance(values, Coded):
        return pd.Series(values)
    first = next((cell for cell in values.distinct if cell is not None), None)
    if isinstance(first, datetime.date):
        distinct = np.array(values.distinct, dtype="datetime64[s]")
    elif isinstance(first, str | bytes):
        distinct = np.array([text_of(text) or None for text in values.distinct], dtype=object)
    else:
        distinct = pd.Series(values.distinct).to_numpy()
    return pd.Series(distinct[np.asarray(values.positions)], dtype=distinct.dtype, copy=False)
