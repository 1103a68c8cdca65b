"""The list of steps in the sidebar: what is done, and what is next."""

from typing import Any

import streamlit as st
from streamlit.errors import StreamlitPageNotFoundError

from mixedmi.ui.escaping import plain
from mixedmi.ui.forms.edited_mapping import unseen
from mixedmi.ui.state import Workspace

_NUMBERS = {"Data": 1, "Variables": 2, "Plan": 3, "Missingness": 3, "Impute": 4, "Results": 5}
_NUMBERS |= {"Diagnostics": 6, "Sensitivity": 7, "Download": 8}
STEPS = tuple(_NUMBERS)
_OPTIONAL = {"Plan", "Missingness", "Diagnostics", "Sensitivity"}
_FILES = {"Home": "app.py"} | {
    name: f"pages/{number}_{name}.py" for name, number in (_NUMBERS | {"Learn": 9, "Simulation": 9}).items()
}
_MARKS = {
    "done": ":green[:material/check_circle:]&ensp;{}",
    "next": ":blue[:material/arrow_circle_right:]&ensp;{} :blue[:small[· next]]",
    "stale": ":orange[:material/update:]&ensp;{} :orange[:small[· stale]]",
    "open": ":gray[:material/circle:]&ensp;{}",
}


def link(
    name: str, label: str | None = None, icon: str | None = ":material/arrow_forward:", **options: Any
) -> None:
    """A link to the page of this name, which keeps the session."""
    try:
        st.page_link(_FILES[name], label=label or f"Go to {name}", icon=icon, **options)
    except StreamlitPageNotFoundError:
        return


def go_to(name: str) -> None:
    st.switch_page(_FILES[name])


def statuses(work: Workspace) -> dict[str, str]:
    """Each step's mark: done, next, stale or open."""
    mapped = work.mapped
    current = work.run is not None and not work.stale
    seen = work.derived("seen", set[str])
    done = {
        "Data": bool(work.tables),
        "Variables": mapped and (current or not unseen(work)) and not work.settings.get("open_questions"),
        "Plan": mapped and any(work.settings.get(key) for key in ("intercurrent_events", "derived")),
        "Missingness": mapped and work.slot("steps").get("Missingness") == work.tables,
        "Impute": current,
        "Results": current and "Results" in seen,
        "Diagnostics": current and "Diagnostics" in seen,
        "Sensitivity": current and work.sensitivity is not None,
        "Download": current and "Download" in seen,
    }
    marks = {name: "done" if done[name] else "open" for name in STEPS}
    if work.stale:
        marks["Results"] = "stale"
    if waiting := [name for name in STEPS if not done[name] and name not in _OPTIONAL]:
        marks[waiting[0]] = "next"
    return marks


def record_visit(work: Workspace, name: str) -> None:
    """Pages that only show something are done once they have been seen."""
    if name == "Missingness":
        work.slot("steps")[name] = dict(work.tables)
    work.derived("seen", set[str]).add(name)


def show_steps(work: Workspace, marks: dict[str, str]) -> None:
    link("Home", ":material/home:&ensp;**mixedmi**", None, width="stretch")
    for name, mark in marks.items():
        link(name, _MARKS[mark].format(name), None, width="stretch")
    st.space("small")
    link("Learn", ":material/school:&ensp;Learn", None, width="stretch")
    link("Simulation", ":material/science:&ensp;Simulation", None, width="stretch")
    if work.tables:
        st.space("small")
        st.caption(plain(work.title if work.title and not work.files else ", ".join(work.tables)))
