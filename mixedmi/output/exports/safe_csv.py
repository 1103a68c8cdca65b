"""CSV that a spreadsheet opens without taking anyone's text for a formula."""

import io
import re
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")


def to_csv(frame: pd.DataFrame) -> bytes:
    """Any table as UTF-8 CSV, without its index. Text that looks like a formula gets a leading apostrophe."""
    file = io.BytesIO()
    write_csv([frame], file)
    return file.getvalue()


def write_csv(frames: Iterable[pd.DataFrame], file: BinaryIO, missing_text: str | None = None) -> None:
    """Write frames with the same columns under one header."""
    import pyarrow as pa
    import pyarrow.csv

    for position, frame in enumerate(frames):
        arrays = []
        for _, column in frame.items():
            if pd.api.types.is_numeric_dtype(column):
                arrays.append(pa.array(column, from_pandas=True))
            else:
                codes, texts = _distinct_texts(column)
                arrays.append(pa.array([*texts, missing_text], pa.string()).take(codes % (len(texts) + 1)))
        table = pa.Table.from_arrays(arrays, [inert(str(name)) for name in frame.columns])
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=position == 0))


def _distinct_texts(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each cell's position among the column's distinct texts (-1 if it is missing), and those texts."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype("string")
    codes, distinct = column.factorize()
    return codes, [inert(str(value)) for value in distinct]


def inert(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
