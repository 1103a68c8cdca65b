"""Read a file of any supported format."""

from pathlib import Path

from mixedmi.data.files.delimited import read_delimited
from mixedmi.data.table import Table
from mixedmi.spec import Reading

EXTENSIONS = ("csv", "tsv", "txt")


def read_table(
    source: str | Path | bytes, filename: str | None = None, reading: Reading | None = None
) -> Table:
    content = source if isinstance(source, bytes) else Path(source).read_bytes()
    if content.startswith(b"HEADER RECORD"):
        import io

        import pyreadstat

        from mixedmi.data.files.frames import table_from_frame

        frame, meta = pyreadstat.read_xport(io.BytesIO(content))
        return Table(table_from_frame(frame).frame, meta.column_names_to_labels)
    return read_delimited(content, reading or Reading())


def sheets(content: bytes, filename: str) -> list[str]:
    return []
