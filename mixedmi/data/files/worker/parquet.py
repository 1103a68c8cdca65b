"""Parquet."""

import io

import pandas as pd
import pyarrow.parquet

from mixedmi.data.files.worker import Message, coded, fits


def read(request: Message) -> Message:
    file = pyarrow.parquet.ParquetFile(io.BytesIO(request["content"]))
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    answer: Message = {
        "shape": (file.metadata.num_rows, file.metadata.num_columns),
        "unpacked": sum(group.total_byte_size for group in groups),
    }
    if not fits(answer, request) or answer["unpacked"] > request["max_unpacked"]:
        return answer
    table = file.read(use_threads=False)
    frame = table.to_pandas(use_threads=False)
    frame = frame.reset_index(drop=frame.index.names == [None])
    labels = {field.name: (field.metadata or {}).get(b"label", b"").decode() for field in table.schema}
    return answer | {"columns": [(name, _values(column)) for name, column in frame.items()], "labels": labels}


def _values(column: pd.Series) -> object:
    if column.dtype == object and pd.api.types.infer_dtype(column) in ("string", "bytes", "date", "datetime"):
        return coded(column.where(column.notna(), None).tolist())
    return column.array
