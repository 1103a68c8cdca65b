"""Taking files into the workspace. Only uploaded bytes are read: never a path that a file names."""

from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

from pydantic import ValidationError

from mixedmi.data import one_process, read_table, sheets
from mixedmi.data.guess.unique_names import table_name
from mixedmi.messages import InputError
from mixedmi.messages.phrases import quoted
from mixedmi.output.project import SUFFIX, open_project
from mixedmi.spec import Reading, Spec
from mixedmi.ui.forms.edited_mapping import draft_of, propose
from mixedmi.ui.forms.matching import awaited, columns_needed, match_tables, same_file
from mixedmi.ui.state import Upload, Workspace

MOST_SHEETS = 12


@one_process()
def receive(work: Workspace, uploads: Sequence[Upload]) -> list[str]:
    """Take in tables, analysis files and projects. Returns the problems; a bad file changes nothing."""
    problems, before = [], dict(work.tables)
    takers = {SUFFIX: _take_project, ".toml": _take_analysis_file}
    suffixes = [PureWindowsPath(upload.filename).suffix.lower() for upload in uploads]
    loaded = set()
    for suffix, upload in sorted(zip(suffixes, uploads, strict=True), key=lambda pair: pair[0] not in takers):
        try:
            if suffix in takers:
                takers[suffix](work, upload)
            else:
                problems += _take_tables(work, upload)
            loaded.add(suffix)
        except InputError as error:
            problems += _about(upload, error)
    if loaded - {SUFFIX}:
        new = [name for name, table in work.tables.items() if table is not before.get(name)]
        if not draft_of(work).untouched:
            match_tables(work, list(work.tables) if ".toml" in loaded else new)
        problems += _read_as_settings_say(work)
        _settle(work)
    return problems


def _about(upload: Upload, error: InputError) -> list[str]:
    named = f"{quoted(upload.filename)} was not loaded. "
    return [problem if upload.filename in problem else named + problem for problem in error.problems]


def _take_project(work: Workspace, upload: Upload) -> None:
    spec, tables = open_project(upload.content)
    work.load(tables, spec)


def _take_analysis_file(work: Workspace, upload: Upload) -> None:
    work.settings = Spec.from_toml(upload.content).to_dict(minimal=True)
    draft_of(work).source = upload.filename


def _take_tables(work: Workspace, upload: Upload) -> list[str]:
    """One table for each sheet that holds one. They replace the tables of an earlier file of this name.

    Returns the problems with an archive's other files. A workbook's other sheets may be just notes.
    """
    paths, readings = work.settings.get("tables", {}), work.settings.get("reading", {})
    asked = [options for name, options in readings.items() if same_file(paths.get(name, ""), upload.filename)]
    found = sheets(upload.content, upload.filename)
    is_archive = upload.filename.lower().endswith(".zip")
    most = len(found) if is_archive else MOST_SHEETS
    named = [sheet for sheet in found[most:] if any(sheet == o.get("sheet") for o in asked)]
    parts: list[str | None] = [*found[:most], *named] if len(found) > 1 else [None]
    read, errors = [], []
    for sheet in parts:
        own = [Reading(**o | {"sheet": sheet}) for o in asked if sheet in (None, o.get("sheet"))]
        for reading in (*own, Reading(sheet=sheet)):
            try:
                read.append((read_table(upload.content, upload.filename, reading), reading))
                break
            except InputError as error:
                failure = error
        else:
            errors.append(failure)
    if not read:
        raise errors[-1]
    if work.title:
        _leave_example(work)
    for name in tables_from(work, upload.filename):
        del work.tables[name], work.files[name]
    for table, reading in read:
        name = table_name(upload.filename, reading.sheet, work.tables)
        work.tables[name], work.files[name], _read_with(work)[table] = table, upload, reading
    return [problem for error in errors for problem in error.problems] if is_archive else []


def _leave_example(work: Workspace) -> None:
    settings = work.settings if draft_of(work).source else {}
    work.clear_trial()
    work.settings = settings


def _read_with(work: Workspace) -> dict[Any, Reading]:
    """The options that each table was read with, as against those that were detected."""
    return work.slot("read with")


def _read_as_settings_say(work: Workspace) -> list[str]:
    problems = []
    for name, upload in work.files.items():
        used = _read_with(work)[work.tables[name]]
        wanted = Reading(**{"sheet": used.sheet} | work.settings.get("reading", {}).get(name, {}))
        try:
            _read(work, name, wanted)
        except InputError as error:
            problems.append(f"{quoted(upload.filename)} cannot be read as the settings ask. {error}")
            _read(work, name, used)
    return problems


def _read(work: Workspace, name: str, reading: Reading) -> None:
    upload = work.files.get(name)
    if upload and reading != _read_with(work)[work.tables[name]]:
        work.tables[name] = read_table(upload.content, upload.filename, reading)
        _read_with(work)[work.tables[name]] = reading
    work.settings.setdefault("reading", {})[name] = reading.model_dump(mode="json", exclude_defaults=True)


def read_again(work: Workspace, name: str, options: dict[str, Any]) -> None:
    """Apply reading options. If the file cannot be read with them, it stays as it was."""
    try:
        reading = Reading(**options)
    except ValidationError as error:
        raise InputError(*(item["msg"].removeprefix("Value error, ") for item in error.errors())) from None
    with work.undoable(f"Read table {quoted(name)} again"):
        _read(work, name, reading)
        _settle(work)


def add_sheet(work: Workspace, upload: Upload, sheet: str) -> None:
    reading = Reading(sheet=sheet)
    table = read_table(upload.content, upload.filename, reading)
    name = table_name(upload.filename, sheet, work.tables)
    with work.undoable(f"Added table {quoted(name)}"):
        work.tables[name], work.files[name], _read_with(work)[table] = table, upload, reading
        _read(work, name, reading)
        _settle(work)


def remove(work: Workspace, name: str) -> None:
    with work.undoable(f"Removed table {quoted(name)}"):
        work.tables.pop(name, None)
        work.files.pop(name, None)
        _settle(work, keep_mapping=True)


def tables_from(work: Workspace, filename: str) -> list[str]:
    return [name for name, upload in work.files.items() if upload.filename == filename]


def _settle(work: Workspace, keep_mapping: bool = False) -> None:
    """Propose a mapping, unless the user has one that these tables may still serve."""
    draft, used = draft_of(work), set(columns_needed(work.settings))
    unrelated = work.tables and used and not used & set(work.tables)
    if draft.untouched or (unrelated and not draft.source and not keep_mapping):
        propose(work)
    kept = {*work.tables, *awaited(work)}
    paths = work.settings.get("tables", {}) | {name: upload.filename for name, upload in work.files.items()}
    for key, entries in (("tables", paths), ("reading", work.settings.get("reading", {}))):
        work.settings[key] = {name: entry for name, entry in entries.items() if name in kept and entry}
    for table in [table for table in _read_with(work) if table not in work.tables.values()]:
        del _read_with(work)[table]
