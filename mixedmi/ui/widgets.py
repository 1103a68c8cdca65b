"""Widgets bound to an entry of a dict. The dict is the truth, so a value outlives a change of page.

Each takes `(label, store, name, ...)`, shows `store[name]` (or `default`), and returns that value. The store
is written only when the user acts; a cleared widget removes the entry. `key` defaults to the name, and must
be unique on the page. Labels and help are Markdown: pass the user's text through `plain`. Options are text.
"""

from collections.abc import Callable, Iterable, MutableMapping
from typing import Any

import streamlit as st

from mixedmi.ui.text import plain

Store = MutableMapping[str, Any]


def select(
    label: str, store: Store, name: str, options: Iterable[Any], *, optional: bool = False, **more: Any
) -> Any:
    """A drop-down list. Unless it is optional, it falls back on the first option."""
    choices = list(options)
    value = _chosen(store, name, choices, more.pop("default", None), optional)
    return st.selectbox(
        label, choices, index=None if optional else 0, **_bind(store, name, value, more, choices)
    )


def radio(label: str, store: Store, name: str, options: Iterable[Any], **more: Any) -> Any:
    choices = list(options)
    value = _chosen(store, name, choices, more.pop("default", None))
    return st.radio(label, choices, **_bind(store, name, value, _as_text(more), choices))


def segments(label: str, store: Store, name: str, options: Iterable[Any], **more: Any) -> Any:
    """A row of buttons, of which one is always chosen."""
    choices = list(options)
    value = _chosen(store, name, choices, more.pop("default", None))
    return st.segmented_control(
        label, choices, required=True, **_bind(store, name, value, _as_text(more), choices)
    )


def multiselect(label: str, store: Store, name: str, options: Iterable[Any], **more: Any) -> list[Any]:
    choices = list(options)
    value = [item for item in store.get(name, more.pop("default", ())) if item in choices]
    return st.multiselect(label, choices, **_bind(store, name, value, more, choices))


def checkbox(label: str, store: Store, name: str, *, default: bool = False, **more: Any) -> bool:
    return st.checkbox(label, **_bind(store, name, store.get(name, default), more))


def number(label: str, store: Store, name: str, *, default: float | None = None, **more: Any) -> Any:
    """Whole numbers if `step` is an int. Without a default it may be left empty."""
    value = store.get(name, default)
    if value is not None:
        value = type(more.get("step", 1.0))(value)
    more.setdefault("step", 1.0)
    return st.number_input(label, value=None if default is None else "min", **_bind(store, name, value, more))


def slider(label: str, store: Store, name: str, *, default: float, **more: Any) -> Any:
    return st.slider(label, **_bind(store, name, type(default)(store.get(name, default)), more))


def text(label: str, store: Store, name: str, *, default: str = "", **more: Any) -> str:
    return st.text_input(label, **_bind(store, name, store.get(name) or default, more)) or ""


def _chosen(store: Store, name: str, choices: list[Any], default: Any, optional: bool = False) -> Any:
    for value in (store.get(name), default):
        if value in choices:
            return value
    return choices[0] if choices and not optional else None


def _as_text(options: dict[str, Any]) -> dict[str, Any]:
    show: Callable[[Any], str] = options.get("format_func", str)
    return options | {"format_func": lambda option: plain(show(option))}


def _bind(
    store: Store, name: str, value: Any, options: dict[str, Any], choices: list[Any] | None = None
) -> dict[str, Any]:
    key, state = options.get("key", name), st.session_state
    # The browser names a choice by its wording, so it must be told again when the wording changes.
    wording = [options.get("format_func", str)(item) for item in _items(value)] if choices else None
    # Otherwise, setting a value that is already there would wipe out what the user is typing.
    if key not in state or state[key] != value or state.get(f"wording of {key}") != wording:
        state[key], state[f"wording of {key}"] = value, wording

    closed = choices is not None and not options.get("accept_new_options")

    def write() -> None:
        if closed and any(item not in (choices or ()) for item in _items(state[key])):
            return
        if state[key] in (None, ""):
            store.pop(name, None)
        else:
            store[name] = state[key]
        if after := options.get("on_change"):
            after()

    return options | {"key": key, "on_change": write}


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]
