"""Long work on a background thread, since any click stops the running script."""

import logging
import threading
from collections.abc import Callable
from typing import Any

import streamlit as st

from mixedmi.messages import Cancelled, InputError, Progress
from mixedmi.ui.escaping import plain, show_error

_POLL_SECONDS = 0.25


def explain(error: Exception) -> InputError:
    """What to tell the user about any error. An unforeseen one goes to the server's log in full."""
    if isinstance(error, InputError):
        return error
    if isinstance(error, MemoryError):
        return InputError("This computer ran out of memory. Try fewer imputations, visits or outcomes.")
    logging.getLogger("mixedmi").error("Unexpected error", exc_info=error)
    return InputError(
        "mixedmi met a fault of its own. Your data and settings are kept. "
        "The details are in the terminal where the app was started."
    )


class Job:
    """Runs `task(progress)` at once. The task must not touch Streamlit or the workspace."""

    def __init__(self, task: Callable[[Progress], Any], then: Callable[[Any], None]) -> None:
        self.share = 0.0
        self.doing = "Starting"
        self.error: InputError | None = None
        self.cancelled = False
        self.collected = False
        self._then = then
        self._collecting = threading.Lock()  # two tabs may watch one job
        self._result: Any = None
        self._thread = threading.Thread(target=self._run, args=(task,), daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        """Whether the user is still waiting for it."""
        return not (self.collected or self.cancelled)

    def wait(self, seconds: float | None = None) -> bool:
        """Whether the task ended within this time."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def cancel(self) -> None:
        self.cancelled = self.running or self.cancelled

    def collect(self) -> None:
        """Hand a finished task's result to `then`, once, on the script's thread."""
        with self._collecting:
            if self.running and self.wait(0):
                result, self._result, self.collected = self._result, None, True
                if self.error is None:
                    self._then(result)

    def _run(self, task: Callable[[Progress], Any]) -> None:
        try:
            self._result = task(self._report)
        except Cancelled:
            self.cancelled = True
        except Exception as error:
            self.error = explain(error)

    def _report(self, share: float, doing: str) -> None:
        if self.cancelled:
            raise Cancelled
        self.share, self.doing = min(max(share, 0.0), 1.0), doing


def watch(job: Job | None) -> bool:
    """Show a job's progress and Cancel button, or why it stopped. Returns whether it is running."""
    if job is None:
        return False
    if job.running:
        _progress(job)
        return True
    if job.cancelled:
        st.info("Cancelled. Nothing was changed.", icon=":material/cancel:")
    elif job.error:
        show_error(job.error)
    return False


@st.fragment(run_every=_POLL_SECONDS)
def _progress(job: Job) -> None:
    if not job.running or job.wait(0):
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(job.share, plain(job.doing))
        st.button("Cancel", key=f"cancel-{id(job)}", on_click=job.cancel)
