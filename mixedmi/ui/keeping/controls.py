"""Undo, Redo and Start again, and what the user is told about how their work is kept."""

import streamlit as st

from mixedmi.ui.escaping import plain
from mixedmi.ui.keeping.browser import outlasts_reload
from mixedmi.ui.keeping.keeper import GIGABYTES, HOURS
from mixedmi.ui.state import Workspace

_REFUSED = "This browser refuses site data, so a reload clears your work. Save a project to keep it."


def promise() -> str:
    """How long the work is kept."""
    if not outlasts_reload():
        return _REFUSED
    return f"Your work is kept for this browser, in memory only, for {HOURS} hours after you close it."


def show_notice(work: Workspace) -> None:
    """What was dropped, until the user has read it; and the change that was just made, for a moment."""
    with st.container(horizontal=True, vertical_alignment="center", key="notice"):
        if work.notice:
            st.warning(plain(work.notice), icon=":material/history:")
            st.button("Dismiss", on_click=setattr, args=(work, "notice", ""))
    if news := work.slot("steps").pop("news", None):
        st.toast(plain(news))


def show_controls(work: Workspace) -> None:
    for label, icon, steps, action in (
        ("Undo", ":material/undo:", work.done[-1:], work.undo),
        ("Redo", ":material/redo:", work.undone[-1:], work.redo),
    ):
        for step in steps:
            with st.container(gap=None):
                st.button(label, icon=icon, type="tertiary", on_click=action)
                st.caption(plain(step.change))
    if work.tables or work.settings.get("outcomes") or work.done or work.undone:
        with st.popover("Start again", icon=":material/restart_alt:", type="tertiary"):
            st.caption(
                f"{promise()} The app keeps {GIGABYTES} GB in all, and nothing once it is stopped. "
                "Starting again erases your work now, and cannot be undone."
            )
            st.button("Remove all tables, settings and results", on_click=work.erase)
        if not outlasts_reload():
            st.caption(f":orange[:material/warning:] {_REFUSED}")
