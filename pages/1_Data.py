"""Uploading a trial's files, or loading an example."""

import streamlit as st

from mixedmi.messages import InputError
from mixedmi.messages.phrases import counted, listed, series
from mixedmi.output.project import SUFFIX
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain, show_error
from mixedmi.ui.examples import offer_examples
from mixedmi.ui.forms import uploads
from mixedmi.ui.forms.edited_mapping import draft_of
from mixedmi.ui.forms.matching import awaited, columns_needed
from mixedmi.ui.forms.tables import table_card
from mixedmi.ui.keeping.browser import release_uploads
from mixedmi.ui.page import page
from mixedmi.ui.state import Upload, Workspace
from mixedmi.ui.steps import go_to


def uploader(work: Workspace) -> None:
    """Files move into the workspace at once, and the uploader starts empty again."""
    slot, round = work.slot("data"), st.session_state.get("uploads", 0)
    files = st.file_uploader(
        "CSV, Excel, SAS, Stata, SPSS, Parquet, R or Dataset-JSON files: one, several or a zip of them. Also "
        f"an analysis file (.toml) or a saved project ({SUFFIX}).",
        accept_multiple_files=True,
        key=f"uploader-{round}",
    )
    if files:
        st.session_state["uploads"] = round + 1
        names = series([file.name for file in files], shown=2)
        with st.spinner("Reading"), work.undoable(f"Uploaded {names}"):
            slot["problems"] = uploads.receive(work, [Upload(file.name, file.getvalue()) for file in files])
        slot["latest"] = {file.name for file in files}
        release_uploads(file.file_id for file in files)
        st.rerun()
    if problems := slot.pop("problems", None):
        show_error(InputError(*problems))


def next_step(work: Workspace) -> None:
    draft = draft_of(work)
    if absent := awaited(work):
        names = [f"'{name}' ({file})" if file else f"'{name}'" for name, file in absent.items()]
        origin = draft.source or "Your mapping"
        st.info(
            plain(f"{origin} still needs {series(names, shown=20)}. Upload above."), icon=":material/upload:"
        )
    elif work.tables:
        st.success(plain(_state(work)), icon=":material/check_circle:")
    elif draft.source:
        st.info(plain(f"{draft.source} is loaded. Now upload its data."), icon=":material/upload:")
    with st.container(horizontal=True, vertical_alignment="center"):
        if work.tables and st.button("Check the variables", type="primary", icon=":material/arrow_forward:"):
            go_to("Variables")
        offer_replacement(work)


def offer_replacement(work: Workspace) -> None:
    """New files join the earlier tables, which may be those of another trial, kept since yesterday."""
    latest = {
        up.filename: up for up in work.files.values() if up.filename in work.slot("data").get("latest", ())
    }
    earlier = [
        name for name in work.tables if name not in work.files or work.files[name].filename not in latest
    ]

    def replace() -> None:
        with work.undoable(f"Kept only {series(list(latest), shown=2)}"):
            work.clear_trial()
            work.slot("data")["problems"] = uploads.receive(work, list(latest.values()))

    if latest and earlier:
        st.button("Keep only the new files", on_click=replace)
        st.caption(plain(f"They were added to {listed(earlier)}, which may be another trial's."))


def _state(work: Workspace) -> str:
    draft = draft_of(work)
    if work.title and not draft.source:
        return f"{work.title} is loaded. Uploading data replaces it."
    mapping = "a mapping is proposed" if draft.untouched else "your mapping is kept"
    if draft.source:
        mapping = f"the settings are those of {draft.source}"
    used = columns_needed(work.settings)
    spare = [name for name in work.tables if used and name not in used]
    unused = f" It does not use {listed(spare)}." if spare else ""
    return f"{counted(len(work.tables), 'table')} read, and {mapping}.{unused}"


def examples(work: Workspace) -> None:
    if offer_examples(work, "Load this example"):
        st.rerun()


with page(
    "Data", "Drop in a trial's files as they are. They stay on the computer that runs this app."
) as work:
    with st.container():  # messages come and go in here, without resetting the tabs below
        uploader(work)
        next_step(work)
    if work.tables:
        names = list(work.tables)
        tabs = st.tabs([plain(name) for name in names], key="table", on_change="rerun")
        for name, tab in zip(names, tabs, strict=True):
            if tab.open:
                with tab:
                    table_card(work, name)
        widgets.fold("Replace these tables with a simulated trial", "examples", lambda: examples(work))
    else:
        st.subheader("Or try a simulated trial", anchor=False)
        examples(work)
