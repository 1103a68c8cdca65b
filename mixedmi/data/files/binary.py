"""Workbooks and the files of statistical packages, read in a separate process."""

import datetime
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mixedmi.data.files import limits
from mixedmi.data.files.formats import NAMES
from mixedmi.data.files.frames import tidy_table
from mixedmi.data.files.grid import Grid, table_from_grid
from mixedmi.data.table import Table
from mixedmi.data.values import kind
from mixedmi.data.values.categorical import text_of
from mixedmi.messages import InputError, Note
from mixedmi.messages.phrases import listed, quoted, suggestion
from mixedmi.spec import Reading

WORKER = Path(__file__).with_name("worker.py")
_XPORT_LINE = 80
_READS_AS_THOUSANDS = re.compile(r"-?\d{1,3}\.\d{3}")


def ask_worker(content: bytes, format: str, reading: Reading, names_only: bool = False) -> dict[str, Any]:
    request = {
        "content": content,
        "format": format,
        "sheet": reading.sheet,
        "encoding": reading.encoding,
        "names_only": names_only,
        "max_rows": limits.MAX_ROWS,
        "max_cells": limits.MAX_CELLS,
        "max_unpacked": limits.MAX_UNPACKED_BYTES,
        "max_memory": limits.MAX_READER_BYTES,
    }
    seconds = limits.reading_seconds(len(content))
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(WORKER)],
            input=pickle.dumps(request),
            capture_output=True,
            timeout=seconds,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread's buffer counts against the memory
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"Reading it took over {seconds:.0f} seconds, so it is probably damaged. "
            "Save it again, or as CSV."
        ) from None
    if missing := re.search(rb"ModuleNotFoundError: No module named '(\w+)", done.stderr):
        raise InputError(
            f"Reading {NAMES[format]} needs the package {missing[1].decode()}. Install mixedmi again."
        )
    if done.returncode:
        raise InputError(
            f"It cannot be read as {NAMES[format]}: "
            "it is damaged, cut short, protected by a password or too large. "
            "Save it again, or as CSV."
        )
    return pickle.loads(done.stdout)


def read_binary(content: bytes, format: str, reading: Reading) -> Table:
    if format == "xport" and content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("It holds more than one data set. Save each in a transport file of its own.")
    answer = ask_worker(content, format, reading)
    notes = _sheet_notes(answer, reading)
    limits.check_shape(*answer["shape"])
    limits.check_unpacked(answer.get("unpacked", 0))
    if format == "xport":
        _check_xport_is_whole(content, answer["record_bytes"])
    if format != "rds" or len(answer["sheets"]) > 1:
        reading = reading.model_copy(update={"sheet": answer.get("sheet")})
    if format == "workbook":
        columns = [
            pa.array(map(_cell_text, cells), pa.string()) for cells in zip(*answer["rows"], strict=True)
        ]
        return table_from_grid(Grid(columns, answer["first_row"]), reading, notes)
    return _table_from_columns(answer, reading, notes)


def _sheet_notes(answer: dict[str, Any], reading: Reading) -> list[Note]:
    sheets = answer.get("sheets", [])
    if "shape" not in answer:
        if reading.sheet is None or not sheets:
            raise InputError("It holds no table of data.")
        raise InputError(
            f"It has no table of data named {quoted(reading.sheet)}. {suggestion(reading.sheet, sheets)}"
        )
    if len(sheets) > 1 and reading.sheet is None:
        return [Note("info", f"Of {listed(sheets)}, {quoted(answer['sheet'])} was read.")]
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
    columns, codes = [], {}
    for name, values in answer["columns"]:
        column = _column(values)
        if named := _value_labels(column, answer.get("value_labels", {}).get(name, {})):
            column = column.map(named).astype(pd.CategoricalDtype(list(named.values()), ordered=True))
            if kind(column) != "number":
                codes[name] = {label: float(code) for code, label in named.items()}
        columns.append(column)
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis([name for name, _ in answer["columns"]], axis=1)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    labels = {name: text_of(label) for name, label in answer.get("labels", {}).items() if text_of(label)}
    return tidy_table(Table(frame, labels, reading, tuple(notes), codes))


def _column(values: Any) -> pd.Series:
    """Dates as datetime64, and text trimmed, with None where these formats have an empty string."""
    column = pd.Series(values)
    if column.dtype != object:
        return column
    first = next(iter(column.dropna()), None)
    if isinstance(first, datetime.date):
        return pd.Series(column.where(column.notna(), None).to_numpy().astype("datetime64[s]"))
    if isinstance(first, str | bytes):
        positions, uniques = pd.factorize(column)
        return pd.Series(
            np.array([*(text_of(text) or None for text in uniques), None], dtype=object)[positions]
        )
    return column


def _value_labels(column: pd.Series, labels: dict[Any, str]) -> dict[float, str]:
    """A numeric column's labels in the order of their numbers, if every value has one of its own."""
    numeric = sorted(code for code in labels if isinstance(code, int | float) and np.isfinite(code))
    named = {code: text_of(labels[code]) for code in numeric}
    usable = column.dtype.kind in "iuf" and all(named.values()) and len(set(named.values())) == len(named)
    return named if usable and column.dropna().isin(numeric).all() else {}
