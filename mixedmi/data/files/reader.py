"""Read a file of any supported format."""

import hashlib
from dataclasses import replace
from pathlib import Path

from mixedmi.data.files.binary import ask_worker, read_binary
from mixedmi.data.files.delimited import read_delimited
from mixedmi.data.files.formats import BY_EXTENSION, detect_format
from mixedmi.data.files.limits import MAX_FILE_BYTES, check_file_size
from mixedmi.data.table import Table
from mixedmi.messages import InputError
from mixedmi.messages.phrases import quoted
from mixedmi.spec import Reading

EXTENSIONS = tuple(BY_EXTENSION)


def read_table(
    source: str | Path | bytes, filename: str | None = None, reading: Reading | None = None
) -> Table:
    """The table in a file, given by its path or as its bytes. `reading` overrides what would be detected."""
    filename = filename or ("" if isinstance(source, bytes) else Path(source).name)
    try:
        content = source if isinstance(source, bytes) else _content(Path(source))
        check_file_size(len(content))
        format = detect_format(content, filename)
        if format == "text":
            table = read_delimited(content, reading or Reading())
        else:
            table = read_binary(content, format, reading or Reading())
        if not len(table.frame):
            raise InputError("It has no rows below the column names.")
    except InputError as error:
        raise _about_file(error, filename) from None
    return replace(table, checksum=hashlib.sha256(content).hexdigest())


def sheets(content: bytes, filename: str) -> list[str]:
    """The sheets of a workbook, or the data frames in an R file; none for a file of one table."""
    try:
        check_file_size(len(content))
        format = detect_format(content, filename)
        if format not in ("workbook", "rds", "rdata"):
            return []
        names = ask_worker(content, format, Reading(), names_only=True)["sheets"]
    except InputError as error:
        raise _about_file(error, filename) from None
    return [] if format == "rds" and len(names) == 1 else names


def _content(path: Path) -> bytes:
    try:
        if size := path.expanduser().stat().st_size:  # a pipe has none
            check_file_size(size)
        with path.expanduser().open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or "the path is not valid"
        raise InputError(f"It cannot be opened at '{path}' ({reason}). Check the path.") from None


def _about_file(error: InputError, filename: str) -> InputError:
    name = f"File {quoted(filename)}" if filename else "The file"
    return InputError(
        *(
            name + problem[2:] if problem.startswith("It ") else f"{name}: {problem}"
            for problem in error.problems
        )
    )
