"""Download buttons whose files are built only when asked for."""

from collections.abc import Callable

import streamlit as st

from mixedmi.messages import Progress
from mixedmi.ui.jobs import watch
from mixedmi.ui.state import Workspace

_ICON = ":material/download:"


def offer(
    work: Workspace,
    label: str,
    filename: str,
    build: Callable[[], bytes | str],
    slow_for: object = None,
    primary: bool = False,
) -> None:
    """A download button. `build` runs on another thread, so it must not touch Streamlit or the workspace.

    A browser gives up on a download that is slow to start. So a slow file is first prepared in a job, and
    kept for as long as `slow_for`, which stands for all that the file depends on, stays equal.
    """
    look = {"type": "primary" if primary else "secondary", "icon": _ICON}
    content = build if slow_for is None else _prepared(work, label, build, slow_for)
    if content is not None:
        st.download_button(label, content, filename, on_click="ignore", **look)  # type: ignore[arg-type]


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
        progress(0.1, "Building a large file; this can take a few minutes")
        return build()

    if not watch(work.jobs.get(name)) and st.button(f"Prepare the {label.lower()}", icon=":material/build:"):
        work.start(name, task, lambda content: kept.update(content=content))
        st.rerun()
    return None
