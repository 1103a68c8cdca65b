"""A saved project: the analysis file and its tables in one zip archive, which holds only TOML and JSON."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import PureWindowsPath

import pandas as pd
from pydantic import BaseModel

import mixedmi
from mixedmi.data import Table, read_tables
from mixedmi.messages import InputError, Note
from mixedmi.output import PROJECT_SUFFIX
from mixedmi.output.stored_frames import frame_from_json, frame_to_json
from mixedmi.spec import Reading, Spec

SUFFIX = PROJECT_SUFFIX
FORMAT = 1
MAX_UNPACKED_BYTES = 500_000_000
_CONTENTS = "project.json"
_ANALYSIS = "analysis.toml"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


class _Entry(BaseModel):
    name: str
    labels: dict[str, str]
    reading: Reading
    notes: tuple[Note, ...]
    codes: dict[str, dict[str, float]]
    checksum: str
    single_row_names: dict[str, str] = {}

    def table(self, frame: pd.DataFrame) -> Table:
        return Table(frame, **{key: value for key, value in self if key != "name"})


class _Contents(BaseModel):
    format: int
    written_by: str
    tables: list[_Entry]  # the n-th is stored as tables/n.json


def save_project(spec: Spec, tables: Mapping[str, Table | pd.DataFrame]) -> bytes:
    """Put the settings and the data in one file, from which the results can be computed again.

    Args:
        spec: The settings of an analysis file.
        tables: Data frames, or what `read_table` returned, by table name. Every column is saved.

    Returns:
        The bytes of a .mixedmi file. The same settings and tables give the same bytes.

    Example:
        >>> from pathlib import Path
        >>> from mixedmi.output.project import save_project
        >>> from mixedmi.simulation import simulate
        >>> simulated = simulate(subjects=100)
        >>> Path("trial.mixedmi").write_bytes(save_project(simulated.spec, simulated.tables())) > 0
        True
    """
    held = read_tables(spec.model_copy(update={"tables": {}}), tables)
    entries = [_Entry.model_validate({"name": name, **vars(table)}) for name, table in held.items()]
    contents = _Contents(format=FORMAT, written_by=f"mixedmi {mixedmi.__version__}", tables=entries)
    members = {
        _CONTENTS: contents.model_dump_json(indent=2, exclude_none=True).encode(),
        _ANALYSIS: without_paths(spec, held).to_toml().encode(),
        **{_member(position): frame_to_json(table.frame) for position, table in enumerate(held.values())},
    }
    if (size := sum(map(len, members.values()))) > MAX_UNPACKED_BYTES:
        raise InputError(f"{_too_large(size)} Keep the analysis file beside your data files instead.")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def open_project(content: bytes) -> tuple[Spec, dict[str, Table]]:
    """Open a saved project. Nothing is written to disk, and no other file is read.

    Args:
        content: The bytes of a .mixedmi file.

    Returns:
        Its settings and its tables, as `run` takes them.

    Example:
        >>> import mixedmi
        >>> from mixedmi.output.project import open_project, save_project
        >>> from mixedmi.simulation import simulate
        >>> simulated = simulate(subjects=100)
        >>> spec, tables = open_project(save_project(simulated.spec, simulated.tables()))
        >>> mixedmi.read_trial(spec, tables).size
        100
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_BYTES:
                raise InputError(f"{_too_large(size)} Open the data files and the analysis file instead.")
            tables = {
                entry.name: entry.table(frame_from_json(_read(archive, _member(position))))
                for position, entry in enumerate(_entries(archive))
            }
            return without_paths(Spec.from_toml(_read(archive, _ANALYSIS).decode()), tables), tables
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"This is not a mixedmi project, or it is damaged. Choose a {SUFFIX} file saved from the app."
        ) from None


def _entries(archive: zipfile.ZipFile) -> list[_Entry]:
    contents = json.loads(_read(archive, _CONTENTS))
    if contents["format"] > FORMAT:
        raise InputError(
            f"This project has format {contents['format']}, and this version reads format {FORMAT}. "
            "Update mixedmi to open it."
        )
    return _Contents.model_validate(contents).tables


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    # Only a deflated member that is read with a size is sure to unpack to no more than it declares.
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile(name)
    with archive.open(member) as file:
        return file.read(member.file_size)


def _member(position: int) -> str:
    return f"tables/{position + 1}.json"


def without_paths(spec: Spec, tables: Mapping[str, Table]) -> Spec:
    """Keep only the file names of the tables that the project holds, so that none is looked for on disk."""
    names = {name: PureWindowsPath(path).name for name, path in spec.tables.items() if name in tables}
    return spec.model_copy(update={"tables": names})


def _too_large(size: int) -> str:
    return (
        f"The project unpacks to {size / 1e6:,.0f} MB, and the limit is {MAX_UNPACKED_BYTES / 1e6:,.0f} MB."
    )
