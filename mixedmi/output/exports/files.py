"""Writing the exported tables in each file format, within that format's limits."""

import io
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Literal

import pandas as pd

from mixedmi.messages import InputError
from mixedmi.output.exports.choices import FORMATS, XPT_VERSIONS, Format, Layout, Tool
from mixedmi.output.exports.names import short_names
from mixedmi.output.exports.r_script import r_script
from mixedmi.output.exports.safe_csv import to_csv, write_csv
from mixedmi.output.exports.tables import ExportTable, export_tables
from mixedmi.output.exports.workbook import write_workbook
from mixedmi.trial.datasets import DataSets

if TYPE_CHECKING:
    from mixedmi.imputation import Imputed

MAX_ROWS: dict[Format, int] = {"xlsx": 1_048_575}
MAX_COLUMNS: dict[Format, int] = {"xlsx": 16_384, "xpt": 9_999, "xpt5": 9_999}
MAX_TEXT_BYTES: dict[Format, int] = {"xlsx": 32_767, "xpt": 32_767, "xpt5": 200}
MAX_NAME_LENGTH: dict[Format, int] = {"xpt": 32}
XPT5_LABEL_BYTES = 40


def check_export(
    imputed: "Imputed", layout: Layout = "long", format: Format = "csv", tool: Tool = "any"
) -> None:
    """Raise InputError if the format cannot hold this export. Quick, as no table is built."""
    _checked_tables(imputed.data, layout, format, tool)


def write_export(
    imputed: "Imputed", folder: Path, layout: Layout = "long", format: Format = "csv", tool: Tool = "any"
) -> list[Path]:
    """Write the imputed data, a key to its columns and, for mice, an R script, into an existing folder."""
    tables = _checked_tables(imputed.data, layout, format, tool)
    key = pd.DataFrame(
        [(table.name, column.name, column.meaning) for table in tables for column in table.columns],
        columns=["table", "column", "meaning"],
    )
    if format == "xpt5":
        key.insert(2, "full_name", key["column"])
        key["column"] = key.groupby("table")["column"].transform(lambda names: short_names(list(names)))
    if format == "xlsx":
        path = folder / "imputed.xlsx"
        write_workbook({table.name: table.frames() for table in tables} | {"columns": iter([key])}, path)
        return [path]
    extension = "xpt" if format in XPT_VERSIONS else format
    paths = [folder / f"imputed_{table.name}.{extension}" for table in tables]
    for table, path in zip(tables, paths, strict=True):
        _WRITERS[format](table, path)
    beside = {folder / "imputed_columns.csv": to_csv(key)}
    if tool == "mice" and format == "csv":
        beside[folder / "imputed.R"] = r_script(tables).encode()
    for path, content in beside.items():
        path.write_bytes(content)
    return [*paths, *beside]


def export_name(layout: Layout, format: Format) -> str:
    return f"imputed_{layout}.xlsx" if format == "xlsx" else f"imputed_{layout}_{format}.zip"


def export(
    imputed: "Imputed", layout: Layout = "long", format: Format = "csv", tool: Tool = "any"
) -> tuple[str, bytes]:
    """Write the imputed data as one download.

    Args:
        imputed: What `impute` returned, or `results.imputed`.
        layout: "long" for a row for each visit, or "wide" for a row for each subject.
        format: "csv", "xlsx", "parquet", "xpt" (version 8) or "xpt5".
        tool: "mice" or "sas" to number the imputations as that tool expects, or "any".

    Returns:
        The file's name and its bytes. It is a workbook, or a zip archive with a file for each table.

    Example:
        >>> import mixedmi
        >>> from mixedmi.output.exports import export
        >>> from mixedmi.simulation import simulate
        >>> filename, content = export(mixedmi.impute(simulate(subjects=100).trial), "wide", tool="mice")
        >>> filename
        'imputed_wide_csv.zip'
    """
    with TemporaryDirectory() as folder:
        paths = write_export(imputed, Path(folder), layout, format, tool)
        if format == "xlsx":
            return export_name(layout, format), paths[0].read_bytes()
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in paths:
                archive.write(path, path.name)
    return export_name(layout, format), content.getvalue()


def _checked_tables(data: DataSets, layout: Layout, format: Format, tool: Tool) -> list[ExportTable]:
    if format in XPT_VERSIONS and tool == "mice":
        raise InputError(
            "SAS XPT cannot hold the column names that mice needs. For R, choose CSV or Parquet."
        )
    tables = export_tables(data, layout, "sas" if format in XPT_VERSIONS else tool)
    if problems := [problem for table in tables for problem in _past_limits(table, format)]:
        raise InputError(*dict.fromkeys(problems))
    return tables


def _past_limits(table: ExportTable, format: Format) -> Iterator[str]:
    name, otherwise = FORMATS[format], "Choose CSV or Parquet"
    if format in MAX_ROWS and table.rows > MAX_ROWS[format]:
        yield (
            f"The {table.name} table has {table.rows:,} rows, and {name} holds {MAX_ROWS[format]:,} under a "
            f"header. {otherwise}{', the wide layout' if table.name == 'visits' else ''} or fewer "
            "imputations."
        )
    if format in MAX_COLUMNS and len(table.columns) > MAX_COLUMNS[format]:
        yield (
            f"The {table.name} table has {len(table.columns):,} columns, and {name} holds "
            f"{MAX_COLUMNS[format]:,}. {otherwise}, or the long layout."
        )
    longest = max((column.name for column in table.columns), key=len)
    if format in MAX_NAME_LENGTH and len(longest) > MAX_NAME_LENGTH[format]:
        yield (
            f"{name} allows {MAX_NAME_LENGTH[format]} characters in a column name, and '{longest}' has "
            f"{len(longest)}. {otherwise}, or give the outcome or column a shorter name."
        )
    for column in table.columns if format in MAX_TEXT_BYTES else ():
        texts = column.levels if format == "xpt5" else (*column.levels, column.meaning)
        if any(len(text.encode()) > MAX_TEXT_BYTES[format] for text in texts):
            yield (
                f"Column '{column.name}' has a label of more than {MAX_TEXT_BYTES[format]:,} bytes, which "
                f"{name} cannot hold. {otherwise}."
            )


def _write_csv(table: ExportTable, path: Path) -> None:
    with path.open("wb") as file:
        write_csv(table.frames(), file, table.missing_text)


def _write_parquet(table: ExportTable, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    pieces = (pa.Table.from_pandas(frame, preserve_index=False) for frame in table.frames())
    first = next(pieces)
    with pyarrow.parquet.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for piece in pieces:
            writer.write_table(piece.cast(first.schema))


def _write_xpt(table: ExportTable, path: Path, version: Literal[5, 8]) -> None:
    import pyreadstat

    frame = table.frame()
    for name, column in frame.items():
        is_text = isinstance(column.dtype, pd.CategoricalDtype)
        frame[name] = column.astype("string").fillna("").astype(object) if is_text else column.astype(float)
    labels: list[str | None] | None = None
    if version == 5:
        frame.columns = pd.Index(short_names(list(frame.columns)))
        labels = [
            column.meaning.encode()[:XPT5_LABEL_BYTES].decode(errors="ignore") for column in table.columns
        ]
    pyreadstat.write_xport(
        frame, path, column_labels=labels, table_name=table.name.upper(), file_format_version=version
    )


_WRITERS: dict[Format, Callable[[ExportTable, Path], None]] = {
    "csv": _write_csv,
    "parquet": _write_parquet,
    **{format: partial(_write_xpt, version=version) for format, version in XPT_VERSIONS.items()},
}
