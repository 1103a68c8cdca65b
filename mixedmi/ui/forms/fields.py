"""Fields that the forms share. Each shows what the settings hold, even if the table no longer has it."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, get_args

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mixedmi.data.guess.column import Column
from mixedmi.data.guess.profile import Profile
from mixedmi.data.guess.questions import Question
from mixedmi.messages import Note
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import series
from mixedmi.spec import Unit
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain
from mixedmi.ui.forms.edited_mapping import Draft, Settings, listed_labels

MOST_VALUES = 500


def described(rows: Profile | None) -> Callable[[str], str]:
    """Writes a column's name with its variable label."""
    labels = rows.table.labels if rows else {}
    return lambda name: (
        f"{name} · {labels[name]}" if label_key(labels.get(name)) not in ("", label_key(name)) else name
    )


def grid(across: int) -> Iterator[DeltaGenerator]:
    """Cells from left to right, in as many rows as are asked for."""
    while True:
        yield from st.columns(across)


def _with(options: Iterable[str], held: object) -> list[str]:
    return list(dict.fromkeys([*options, *listed_labels(held)]))


def column(label: str, section: Settings, name: str, rows: Profile | None, **more: Any) -> Column | None:
    """Choose one column, and return it."""
    options = _with(rows.table.frame.columns if rows else (), section.get(name))
    more = {"placeholder": "Choose a column", "format_func": described(rows)} | more
    chosen = widgets.select(label, section, name, options, optional=True, **more)
    return rows.column(chosen) if rows and chosen else None


def columns(label: str, section: Settings, name: str, rows: Profile | None, **more: Any) -> list[str]:
    names = rows.table.frame.columns if rows else ()
    return several(label, section, name, names, format_func=described(rows), **more)


def several(label: str, section: Settings, name: str, options: Iterable[str], **more: Any) -> list[str]:
    """Choose several labels, in order."""
    shown = {name: listed_labels(section.get(name))}
    after = more.pop("on_change", None)

    def write() -> None:
        section[name] = shown[name]
        if after:
            after()

    choices = _with(options, shown[name])
    return widgets.multiselect(
        label, shown, name, choices, on_change=write, select_all=False, wrap=True, **more
    )


def table(draft: Draft, section: Settings, key: str, **more: Any) -> None:
    """Choose a section's table, if there is a choice."""
    names = _with(draft.work.tables, section.get("table"))
    if len(names) > 1:
        widgets.select("Table", section, "table", names, optional=True, key=f"{key}-table", **more)


def unit(label: str, section: Settings, key: str, placeholder: str = "As the visits", **more: Any) -> None:
    options = get_args(Unit)
    widgets.select(
        label, section, "unit", options, optional=True, key=f"{key}-unit", placeholder=placeholder, **more
    )


def row_filter(
    label: str, draft: Draft, section: Settings, key: str, help: str, source: Settings | None = None
) -> None:
    """Edit a section's `where`: which columns it filters on, and the values that each may hold.

    `source` is the section that names the table, if this one does not.
    """
    rows = draft.rows(source or section, filtered=False)
    shown = {"where": list(section.get("where", {}))}

    def write() -> None:
        old = section.get("where", {})
        section["where"] = {name: old.get(name, []) for name in shown["where"]}

    columns(
        label, shown, "where", rows, key=f"{key}-where", on_change=write, help=help, placeholder="All rows"
    )
    for name, cell in zip(section.get("where", {}), grid(3), strict=False):
        if listed_labels(section["where"][name]) == [section.get("name")]:
            draft.scratch(section)["named_after_filter"] = name
        held = rows.column(name) if rows else None
        options = [*held.levels[:MOST_VALUES], *([] if held.present.all() else [""])] if held else []
        with cell:
            several(
                f"{plain(name)} is",
                section["where"],
                name,
                options,
                key=f"{key}-where-{name}",
                format_func=lambda value: value or "(blank)",
                on_change=partial(draft.name_after_filter, section, name),
                placeholder="Choose values",
            )


def in_unit(section: Settings, name: str) -> str:
    """A column of times, with its unit if one is set."""
    return section[name] + (f" ({section['unit']})" if section.get("unit") else "")


def filter_text(section: Settings) -> str:
    """A section's `where` in words."""
    return series(
        [
            f"{name} is {' or '.join(value or 'blank' for value in listed_labels(wanted)) or '…'}"
            for name, wanted in section.get("where", {}).items()
        ]
    )


def remarks(notes: Iterable[Note]) -> None:
    """What the proposal assumed, in small print; what needs checking stands out."""
    place = st.container(gap="xsmall")  # there even when empty, so that what follows does not fold up
    for note in notes:
        if isinstance(note, Question):
            continue  # asked at the top of the page
        if note.level == "warning":
            place.markdown(f":small[:orange[:material/warning:] {plain(note.text)}]")
        else:
            place.caption(plain(note.text))
