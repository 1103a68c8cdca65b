"""Choosing a lesson, by its button or its address, and the prediction that comes before its picture."""

from typing import Any

import streamlit as st

from mixedmi.ui import widgets
from mixedmi.ui.learn.catalogue import LESSONS, Lesson
from mixedmi.ui.learn.desk import Desk
from mixedmi.ui.state import Workspace
from mixedmi.ui.steps import link

PARAMETER = "lesson"  # as in /Learn?lesson=rubin
_ADDRESSES = list(LESSONS)
_STYLE = """<style>
:is(.st-key-picture, .st-key-working) [data-testid="stColumn"] { min-width: min(100%, 400px); }
.st-key-conclusion { border-left: 4px solid #2f86c5; background: #2f86c51a; padding: 0.7rem 1rem; }
.st-key-conclusion p, .st-key-prediction [data-testid="stMarkdown"] p { font-size: 1.1rem; }
.st-key-conclusion [data-testid="stMarkdownContainer"] { margin-bottom: 0; }
.st-key-conclusion p { margin-bottom: 0; }
</style>"""


def show_lesson(work: Workspace) -> None:
    st.html(_STYLE)
    store = work.slot("learn")
    address = _choose(store)
    lesson, desk = LESSONS[address], Desk(work, address, work.slot(f"lesson {address}"))
    st.header(lesson.question, anchor=False)
    st.markdown(lesson.setting)
    if "prediction" not in desk.store:
        _ask(lesson, desk)
        return
    _answer(lesson, desk)
    lesson.show(desk)
    if address == _ADDRESSES[-1]:
        link("Simulation", "Go on to explore freely, and to measure bias and coverage")
    else:
        following = _ADDRESSES[_ADDRESSES.index(address) + 1]
        label = f"Next lesson: {LESSONS[following].name}"
        st.button(label, icon=":material/arrow_forward:", on_click=_open, args=[following])


def _choose(store: dict[str, Any]) -> str:
    """The address decides. Without a lesson in it, the page opens where the reader last was."""
    if st.query_params.get(PARAMETER) in LESSONS:
        store["lesson"] = st.query_params[PARAMETER]
    address = widgets.segments(
        "Lesson",
        store,
        "lesson",
        LESSONS,
        format_func=lambda address: f"{_ADDRESSES.index(address) + 1}. {LESSONS[address].name}",
        on_change=lambda: _open(store["lesson"]),
        label_visibility="collapsed",
    )
    _open(address)
    return address


def _open(address: str) -> None:
    if st.query_params.get(PARAMETER) != address:
        st.query_params[PARAMETER] = address


def _ask(lesson: Lesson, desk: Desk) -> None:
    with st.container(border=True, key="prediction"):
        st.markdown(f"**Predict, then see.** {lesson.prompt}")
        with st.container(horizontal=True, vertical_alignment="center"):
            for position, answer in enumerate(lesson.answers):
                st.button(answer, on_click=desk.store.update, kwargs={"prediction": position})
            st.button(
                "Just show me", type="tertiary", on_click=desk.store.update, kwargs={"prediction": None}
            )


def _answer(lesson: Lesson, desk: Desk) -> None:
    verdicts = {None: "", lesson.right: ":green[**You were right.**] "}
    verdict = verdicts.get(desk.store["prediction"], ":orange[**Not quite.**] ")
    words, button = st.container(border=True).columns([7, 1], vertical_alignment="center")
    words.markdown(f"{verdict}{lesson.prompt} **{lesson.answers[lesson.right]}.** {lesson.because}")
    button.button(
        "Ask again",
        type="tertiary",
        on_click=desk.store.clear,
        help="Hide the answer, and reset the controls.",
    )
