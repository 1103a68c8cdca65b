"""Finding the workspace of the browser that a session runs in.

The browser holds only a random key, in its local storage. Unlike a cookie, that is sent to no other port of
this machine; unlike a part of the address, it cannot be copied by accident.
"""

import functools
import gc
import secrets
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.runtime import get_instance
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx

from mixedmi.ui.jobs import explain
from mixedmi.ui.keeping.keeper import HOURS, Keeper
from mixedmi.ui.state import WORKSPACE

_SWEEP_SECONDS = 60
_KEY, _OFFER, _REFUSED = "browser's key", "key offered", "storage refused"
_EXPIRED = f"Your earlier work was erased, because it was not opened for {HOURS} hours."
_RESTARTED = "Your earlier work is gone, because the app has been restarted since."
_REMEDY = "Upload its files or its project again."

_SERVER = secrets.token_hex(8)  # tells a browser that its key is from an earlier start of the app
_KEEPER = Keeper(lambda session: get_instance().is_active_session(session))
_storage = st.components.v2.component("storage", js=Path(__file__).with_name("storage.js").read_text("utf-8"))


def open_workspace() -> None:
    """Give the session its browser's workspace. A new session stops here until the browser has answered."""
    state, context = st.session_state, get_script_run_ctx()
    if context is None or not st.context.url:
        return  # there is no browser, as under Streamlit's AppTest
    _start_sweeping()
    while (work := _KEEPER.use(state.get(_KEY, ""), context.session_id)) is None:
        if _OFFER not in state:
            state[_OFFER] = _KEEPER.issue()
        answer = state.get("storage", {}).get("answer")
        if not isinstance(answer, dict) or answer.get("offer") != state[_OFFER]:
            _tell(offer=state[_OFFER])
            st.stop()
        _take(answer, context.session_id)
    state[WORKSPACE] = work
    _tell(key=state[_KEY], holds=bool(work.tables))


def outlasts_reload() -> bool:
    """False if the browser refuses to store the key."""
    return not st.session_state.get(_REFUSED)


def release_uploads(ids: Iterable[str]) -> None:
    """Streamlit would keep its own copy of these files until the session ends, and past Start again."""
    context = get_script_run_ctx()
    if context and isinstance(files := context.uploaded_file_mgr, MemoryUploadedFileManager):
        for file_id in ids:
            files.remove_file(context.session_id, file_id)


def _take(answer: dict[str, Any], session: str) -> None:
    """Take the browser's own key if it opens a workspace, and otherwise the one offered."""
    state, own = st.session_state, str(answer.get("key"))
    offer = state.pop(_OFFER)
    state[_KEY] = own if _KEEPER.use(own, session) else offer
    state[_REFUSED] = bool(answer.get("refused"))
    if state[_KEY] == offer and answer.get("held") and (work := _KEEPER.use(offer, session)):
        work.notice = f"{_RESTARTED if answer.get('restarted') else _EXPIRED} {_REMEDY}"


def _tell(**data: object) -> None:
    """The component reports a state only for which there is a callback."""
    _storage(
        key="storage",
        data={"server": _SERVER, **data},
        on_answer_change=lambda: None,
        on_returned_change=lambda: None,
    )


@functools.cache
def _start_sweeping() -> None:
    def sweep() -> None:
        while True:
            time.sleep(_SWEEP_SECONDS)
            try:
                _KEEPER.sweep()
                _end_sessions(_KEEPER.take_closed())
            except Exception as error:
                explain(error)

    threading.Thread(target=sweep, daemon=True).start()


def _end_sessions(sessions: list[str]) -> None:
    """A closed tab's buttons refer to its data, and Streamlit frees them only when another tab closes."""
    runtime = get_instance()

    def end() -> None:
        for session in sessions:
            if not runtime.is_active_session(session):
                runtime.close_session(session)
        gc.collect()

    if sessions:  # sessions may be closed only on the server's own thread, to which there is no public way
        runtime._get_async_objs().eventloop.call_soon_threadsafe(end)
