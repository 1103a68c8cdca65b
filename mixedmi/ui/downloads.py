"""Download buttons whose files are built only when asked for."""

from collections.abc import Callable

import streamlit as st

from mixedmi.messages import Progress
from mixedmi.ui.jobs import watch
from mixedmi.ui.state import Workspace

LARGE = 2_000_000  # cells; a file of more is slow to build


def offer(
    work: Workspace,
    label: str,
    filename: str,
    build: Callable[[], bytes | str],
    *,
    slow: bool = False,
    inputs: object = None,
    primary: bool = False,
) -> None:
    """A download button. `build` runs on another thread, so it must not touch Streamlit or the workspace.

    A browser gives up on a download that is slow to start. So a `slow` file is first prepared in a
    job, and kept for as long as `inputs`, which stands for all that it depends on, stays equal.
    """
    content = _prepared(work, label, build, inputs) if slow else build
    if content is not None:
        st.download_button(
            label,
            content,
            filename,
            on_click="ignore",
            type="primary" if primary else "secondary",
            icon=":material/download:",
        )


def _prepared(
    work: Workspace, label: str, build: Callable[[], bytes | str], inputs: object
) -> Callable[[], bytes | str] | None:
    name = f"download {label}"
    kept = work.slot(name)
    if kept.get("inputs") != inputs:
        work.forget(name)
        kept.clear()
        kept["inputs"] = inputs
    if "content" in kept:
        content = kept["content"]
        return lambda: content

    def task(progress: Progress) -> bytes | str:
        progress(0.1, "Building the file; a large one can take a few minutes")
        return build()

    if not watch(work.jobs.get(name)) and st.button(f"Prepare the {label.lower()}", icon=":material/build:"):
        work.start(name, task, lambda content: kept.update(content=content))
        st.rerun()
    return None
