"""Finding, among the uploads, the tables that a mapping names."""

from collections.abc import Sequence
from pathlib import PureWindowsPath

from mixedmi.messages.label_keys import label_key
from mixedmi.ui.forms.edited_mapping import Settings, listed_labels
from mixedmi.ui.state import Workspace

_COLUMN_KEYS = ("arm", "covariates", "visit", "time", "value", "columns", "status", "count", "counts")


def same_file(path: str, filename: str) -> bool:
    """Whether a path, as written on any system, ends in this file's name."""
    return label_key(PureWindowsPath(path).name) == label_key(filename)


def columns_needed(settings: Settings) -> dict[str, set[str]]:
    """For each table that the mapping names, some columns that it has to hold."""
    listed = list(settings.get("tables", {}))
    needed: dict[str, set[str]] = {}
    for section in filter(None, (settings.get("subjects"), *settings.get("outcomes", ()))):
        if name := section.get("table") or (listed[0] if len(listed) == 1 else None):
            columns = [column for key in _COLUMN_KEYS for column in listed_labels(section.get(key))]
            needed.setdefault(name, set()).update(map(label_key, (*columns, *section.get("where", ()))))
    return needed


def awaited(work: Workspace) -> dict[str, str]:
    """The tables that the mapping reads but that are not here, each with its file's name if known."""
    paths = work.settings.get("tables", {})
    absent = [name for name in columns_needed(work.settings) if name not in work.tables]
    return {name: PureWindowsPath(paths.get(name, "")).name for name in absent}


def match_tables(work: Workspace, offered: Sequence[str]) -> None:
    """Give these tables the names that the mapping uses: by file name and sheet, or else by their columns."""
    needed = columns_needed(work.settings)

    def by_file(name: str, spare: str) -> bool:
        sheet = work.settings.get("reading", {}).get(name, {}).get("sheet")
        same = spare in work.files and same_file(awaited(work)[name], work.files[spare].filename)
        return same and sheet in (None, work.tables[spare].reading.sheet)

    def by_name(name: str, spare: str) -> bool:
        return label_key(name) == label_key(spare)

    def by_columns(name: str, spare: str) -> bool:
        return bool(needed[name]) and needed[name] <= set(map(label_key, work.tables[spare].frame.columns))

    for fits in (by_file, by_name, by_columns):
        for name in awaited(work):
            spares = [spare for spare in offered if spare in work.tables and spare not in needed]
            if len(fitting := [spare for spare in spares if fits(name, spare)]) == 1:
                work.tables[name] = work.tables.pop(fitting[0])
                if fitting[0] in work.files:
                    work.files[name] = work.files.pop(fitting[0])
    _name_the_only_table(work)


def _name_the_only_table(work: Workspace) -> None:
    """A mapping made for one table need not name it, but must once there are several."""
    listed = list(work.settings.get("tables", {}))
    if len(work.tables) > 1 and len(listed) == 1:
        for section in (work.settings.setdefault("subjects", {}), *work.settings.get("outcomes", ())):
            section.setdefault("table", listed[0])
