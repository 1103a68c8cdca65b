"""Widgets bound to an entry of a dict. The dict is the truth, so a value outlives a change of page.

Each but `fold` takes `(label, store, name, ...)`, shows `store[name]` (or `default`), and returns that value.
The store is written only when the user acts; a cleared widget removes the entry. `key` defaults to the name,
and must be unique on the page. Labels and help are Markdown: pass the user's text through `plain`. Options
are text.
"""

from collections.abc import Callable, Iterable, MutableMapping
from typing import Any

import streamlit as st

from mixedmi.ui.escaping import plain

Store = MutableMapping[str, Any]
OPEN_PAGE = "open page"  # the entry of the session state that holds the page's title


def select(
    label: str, store: Store, name: str, options: Iterable[Any], *, optional: bool = False, **more: Any
) -> Any:
    """A drop-down list. Unless it is optional, it falls back on the first option."""
    choices = list(options)
    value = _chosen(store, name, choices, more.pop("default", None), optional)
    return _show(st.selectbox, label, store, name, value, more | {"index": None if optional else 0}, choices)


def radio(label: str, store: Store, name: str, options: Iterable[Any], **more: Any) -> Any:
    choices = list(options)
    value = _chosen(store, name, choices, more.pop("default", None))
    return _show(st.radio, label, store, name, value, _as_text(more), choices)


def segments(label: str, store: Store, name: str, options: Iterable[Any], **more: Any) -> Any:
    """A row of buttons, of which one is always chosen."""
    choices = list(options)
    value = _chosen(store, name, choices, more.pop("default", None))
    return _show(
        st.segmented_control, label, store, name, value, _as_text(more) | {"required": True}, choices
    )


def multiselect(label: str, store: Store, name: str, options: Iterable[Any], **more: Any) -> list[Any]:
    choices = list(options)
    value = [item for item in store.get(name, more.pop("default", ())) if item in choices]
    return list(_show(st.multiselect, label, store, name, value, more, choices))


def checkbox(label: str, store: Store, name: str, *, default: bool = False, **more: Any) -> bool:
    return _show(st.checkbox, label, store, name, bool(store.get(name, default)), more)


def number(label: str, store: Store, name: str, *, default: float | None = None, **more: Any) -> Any:
    """Whole numbers if `step` is an int. Without a default it may be left empty."""
    value = store.get(name, default)
    if value is not None:
        value = type(more.get("step", 1.0))(value)
    more.setdefault("step", 1.0)
    return _show(
        st.number_input, label, store, name, value, more | {"value": None if default is None else "min"}
    )


def slider(label: str, store: Store, name: str, *, default: float, **more: Any) -> Any:
    return _show(st.slider, label, store, name, type(default)(store.get(name, default)), more)


def text(label: str, store: Store, name: str, *, default: str = "", **more: Any) -> str:
    return _show(st.text_input, label, store, name, store.get(name) or default, more)


def fold(label: str, key: str, draw: Callable[[], None], *, opened: bool = False, **more: Any) -> None:
    """An expander whose contents are drawn only while it is open, which keeps a change of page quick."""
    expander = st.expander(label, opened, key=key, on_change="rerun", **more)
    if expander.open:
        with expander:
            draw()


def _chosen(store: Store, name: str, choices: list[Any], default: Any, optional: bool = False) -> Any:
    for value in (store.get(name), default):
        if value in choices:
            return value
    return choices[0] if choices and not optional else None


def _as_text(options: dict[str, Any]) -> dict[str, Any]:
    show: Callable[[Any], str] = options.get("format_func", str)
    return options | {"format_func": lambda option: plain(show(option))}


def _show(
    widget: Callable[..., Any],
    label: str,
    store: Store,
    name: str,
    value: Any,
    options: dict[str, Any],
    choices: list[Any] | None = None,
) -> Any:
    key, state = options.get("key", name), st.session_state
    # The value is sent again to a widget that takes over another's key, and when a choice's wording changes,
    # as the browser names it by that. Sending it every time would wipe out what the user is typing.
    wording = [options.get("format_func", str)(item) for item in _items(value)] if choices else None
    look = (state.get(OPEN_PAGE), widget.__name__, label, wording)
    if key not in state or state[key] != value or state.get(f"look of {key}") != look:
        state[key], state[f"look of {key}"] = value, look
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

    widget(label, *([] if choices is None else [choices]), **options | {"key": key, "on_change": write})
    return value


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]
