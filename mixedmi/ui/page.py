"""The frame around every page, and what a page says when it is opened too early."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mixedmi.messages import InputError
from mixedmi.trial import Trial
from mixedmi.ui.escaping import show_error
from mixedmi.ui.jobs import explain, watch
from mixedmi.ui.keeping.browser import open_workspace
from mixedmi.ui.keeping.controls import show_controls, show_notice
from mixedmi.ui.notes import start_page
from mixedmi.ui.state import IMPUTE, Workspace, workspace
from mixedmi.ui.steps import STEPS, link, record_visit, show_steps, statuses
from mixedmi.ui.widgets import OPEN_PAGE

if TYPE_CHECKING:
    from mixedmi.analysis import Results
    from mixedmi.imputation import Imputed

_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 2.6rem 2.5rem 4rem; max-width: 1500px; }
[data-testid="stHeader"] { background: transparent; pointer-events: none; }
[data-testid="stHeader"] * { pointer-events: none; }
[data-testid="stHeader"] button { pointer-events: auto; }
[data-testid="stHeaderActionElements"] { display: none; }
[data-testid="stCaptionContainer"] { opacity: 0.75; }
.st-key-storage, div:has(> .st-key-notice:empty) { display: none; }
</style>"""


class _TooEarly(BaseException):
    """Ends a page that has said what to do first."""


@contextmanager
def page(title: str, intro: str = "") -> Iterator[Workspace]:
    """Set up the page, show the steps and the title, and turn any error into a plain message."""
    tab = title if title == "mixedmi" else f"{title} · mixedmi"
    # A Material page icon would be fetched from a font service; an emoji is drawn locally.
    st.set_page_config(tab, page_icon="🧩", layout="wide", initial_sidebar_state=210)
    st.html(_STYLE)
    start_page()
    st.session_state[OPEN_PAGE] = title
    open_workspace()
    work = workspace()
    sidebar = st.sidebar.empty()
    shown = _draw_steps(sidebar, work, None)
    with st.sidebar.container(gap="xsmall"):
        show_controls(work)
    show_notice(work)
    st.title(title, anchor=False)
    if intro:
        st.caption(intro)
    try:
        yield work
        record_visit(work, title)
    except _TooEarly:
        pass
    except Exception as error:
        show_error(explain(error))
    _draw_steps(sidebar, work, shown)


def _draw_steps(place: DeltaGenerator, work: Workspace, shown: dict[str, str] | None) -> dict[str, str]:
    try:
        marks = statuses(work)
    except Exception as error:
        explain(error)
        marks = dict.fromkeys(STEPS, "open")
    if marks != shown:
        with place.container(gap="xsmall"):
            show_steps(work, marks)
    return marks


def send_back(message: str, step: str) -> NoReturn:
    """Say what to do first, link to that step, and end the page."""
    st.info(message, icon=":material/info:")
    link(step)
    raise _TooEarly


def require_tables(work: Workspace) -> None:
    if not work.tables:
        send_back("First upload a trial, or load an example, on the Data page.", "Data")


def require_trial(work: Workspace) -> Trial:
    require_tables(work)
    try:
        return work.trial()
    except InputError:
        require_mapping(work)
        send_back("First finish or correct the plan, on the Plan page.", "Plan")


def require_mapping(work: Workspace) -> Trial:
    """The trial of the mapping alone, whatever the plan."""
    require_tables(work)
    try:
        return work.mapped_trial()
    except InputError:
        send_back("First finish saying what the columns mean, on the Variables page.", "Variables")


def require_results(work: Workspace) -> "Results":
    """The latest results, under a warning if they are stale."""
    job = work.jobs.get(IMPUTE)
    running = bool(job and (job.running or job.error) and watch(job))
    if work.results is None:
        if running:
            raise _TooEarly
        require_trial(work)
        send_back("First press Impute, on the Impute page.", "Impute")
    if work.stale and not running:
        st.warning(
            "These results are stale: the data or settings have changed since they were made.",
            icon=":material/update:",
        )
        link("Impute", "Impute again")
    return work.results


def require_imputed(work: Workspace) -> "Imputed":
    imputed = require_results(work).imputed
    if imputed is None:
        send_back("First add multiple imputation to the methods on the Impute page, and run it.", "Impute")
    return imputed
