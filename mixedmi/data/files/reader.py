"""Read a file of any supported format."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from mixedmi.data.files.binary import read_binary, sheet_notes
from mixedmi.data.files.delimited import read_delimited
from mixedmi.data.files.formats import claimed_format, detect_format
from mixedmi.data.files.limits import MAX_FILE_BYTES, check_file_size
from mixedmi.data.files.packing import Archive, unpacked
from mixedmi.data.files.process import ask_worker, one_process
from mixedmi.data.table import Table
from mixedmi.messages import InputError
from mixedmi.messages.phrases import quoted
from mixedmi.spec import Reading

_OF_SEVERAL_TABLES = ("workbook", "r")
_WITHIN = ": "  # between a file of a zip archive and one of its sheets


def read_table(
    source: str | Path | bytes, filename: str | None = None, reading: Reading | None = None
) -> Table:
    """Read the table in a data file of any format that mixedmi knows.

    Args:
        source: The file's path, or its bytes.
        filename: The name of a file that is given as bytes.
        reading: Choices that override what would be detected, as under `[reading]` in an analysis file.

    Returns:
        A table with its `frame`, its variable `labels`, the `reading` that was used, and `notes`.

    Example:
        >>> from mixedmi.data import read_table
        >>> table = read_table(b"id;score\\n1;2,5\\n2;3,0", "scores.csv")
        >>> list(table.frame), table.reading.delimiter
        (['id', 'score'], ';')
    """
    filename = filename or ("" if isinstance(source, bytes) else Path(source).name)
    with _about_file(filename):
        content = source if isinstance(source, bytes) else _content(Path(source))
        inner, format = _opened(content, filename)
        table = _read(inner, format, reading or Reading())
    return replace(table, checksum=hashlib.sha256(content).hexdigest())


def sheets(content: bytes, filename: str) -> list[str]:
    """A workbook's sheets, an R file's data frames or an archive's tables; none for a file of one table."""
    with _about_file(filename), one_process():
        content, format = _opened(content, filename)
        if format == "zip":
            archive = Archive(content)
            return [name for table in archive.tables().items() for name in _sheets_within(archive, *table)]
        if format not in _OF_SEVERAL_TABLES:
            return []
        names = ask_worker(content, format, names_only=True)["sheets"]
    return [] if format == "r" and len(names) == 1 else names


def _opened(content: bytes, filename: str) -> tuple[bytes, str]:
    """The content, unpacked if it was compressed, and its format."""
    check_file_size(len(content))
    content, filename = unpacked(content, filename)
    format = detect_format(content, filename)
    return content, "workbook" if format == "zip" and Archive(content).is_workbook else format


def _read(content: bytes, format: str, reading: Reading) -> Table:
    if format == "zip":
        return _read_from_archive(Archive(content), reading)
    table = read_delimited(content, reading) if format == "text" else read_binary(content, format, reading)
    if not len(table.frame):
        raise InputError("It has no rows below the column names.")
    return table


def _read_from_archive(archive: Archive, reading: Reading) -> Table:
    """`sheet` names a file in it, with or without its folder and extension, and perhaps that file's sheet."""
    tables = archive.tables()
    wanted, _, sheet = (reading.sheet or next(iter(tables))).partition(_WITHIN)
    names = [
        name
        for name, path in tables.items()
        if wanted.casefold() in (name.casefold(), path.casefold(), Path(path).name.casefold())
    ]
    name = names[0] if len(names) == 1 else None
    notes = sheet_notes(list(tables), name, reading)
    assert name is not None
    with _about_file(tables[name]):
        content, format = _member(archive, tables[name])
        table = _read(content, format, reading.model_copy(update={"sheet": sheet or None}))
    found = table.reading.model_copy(update={"sheet": reading.sheet or name})
    return replace(table, reading=found, notes=(*notes, *table.notes))


def _member(archive: Archive, path: str) -> tuple[bytes, str]:
    content, format = _opened(archive.read(path), path)
    if format == "zip":
        raise InputError("It is an archive within an archive. Unpack it first.")
    return content, format


def _sheets_within(archive: Archive, name: str, path: str) -> list[str]:
    """A file that cannot be opened is listed all the same, and says why when it is read."""
    if claimed_format(path) in _OF_SEVERAL_TABLES:
        with suppress(InputError):
            if len(found := sheets(_member(archive, path)[0], path)) > 1:
                return [name + _WITHIN + sheet for sheet in found]
    return [name]


def _content(path: Path) -> bytes:
    try:
        path = path.expanduser()
        if not path.exists():  # the analysis file may have been written on Windows
            path = Path(str(path).replace("\\", "/"))
        if size := path.stat().st_size:  # a pipe has none
            check_file_size(size)
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or "the path is not valid"
        raise InputError(f"It cannot be opened at '{path}' ({reason}). Check the path.") from None


@contextmanager
def _about_file(filename: str) -> Iterator[None]:
    """Name the file in any problem that is raised inside."""
    try:
        yield
    except InputError as error:
        name = f"File {quoted(filename)}" if filename else "The file"
        raise InputError(
            *(
                name + problem[2:] if problem.startswith("It ") else f"{name}: {problem}"
                for problem in error.problems
            )
        ) from None
