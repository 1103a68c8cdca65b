"""Warnings and notes on a page: a line each, with the details folded away and a button for the fix."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import streamlit as st

from mixedmi.messages import Fix, InputError, Note, ranked
from mixedmi.spec import Spec
from mixedmi.ui.escaping import plain
from mixedmi.ui.forms.edited_mapping import listed_labels
from mixedmi.ui.forms.field_names import in_form_words
from mixedmi.ui.state import workspace
from mixedmi.ui.steps import link

_WARNINGS_IN_VIEW = 5
_DRAWN = "keys drawn"
_STYLE = """<style>
[class*="st-key-warning-"] { background: #ffb00022; border-radius: 0.4rem; padding: 0.3rem 0.7rem;
  row-gap: 0.2rem; }
[class*="st-key-warning-"] > :first-child { flex: 1 1 20rem; }
[class*="st-key-warning-"] [data-testid="stAlertContainer"] { background: none; color: inherit; padding: 0; }
[class*="st-key-warning-"] [data-testid="stAlertDynamicIcon"] { color: #c77700; }
[class*="st-key-warning-"] button { min-height: 1.8rem; padding-block: 0; }
</style>"""


def start_page() -> None:
    """Make ready for the notes of a page that is about to be drawn."""
    st.html(_STYLE)
    st.session_state[_DRAWN] = Counter()


def show_notes(notes: Iterable[Note]) -> None:
    """The first few warnings in view; further warnings and the remaining notes folded away.

    For one outcome's notes, or the general ones, pass them through `concerning`.
    """
    notes = ranked(notes)
    warnings = [note for note in notes if note.level == "warning"]
    remarks = notes[len(warnings) :]
    if not notes:
        return
    with st.container(gap="xsmall"):
        for note in warnings[:_WARNINGS_IN_VIEW]:
            _show_warning(note)
        if further := warnings[_WARNINGS_IN_VIEW:]:
            with st.expander(f"More warnings ({len(further)})", icon=":material/warning:"):
                for note in further:
                    _show_warning(note)
        if remarks:
            with st.expander(f"Notes ({len(remarks)})", icon=":material/info:"):
                for note in remarks:
                    _show_remark(note)


def offer_fix(fix: Fix | None) -> None:
    """A button that changes the settings, unless they are so already or would clash. The results follow."""
    work = workspace()
    if fix and _is_a_valid_change(fix, work.settings):
        st.button(plain(fix.label), key=_key("fix", fix), on_click=work.apply, args=(fix,))


def _is_a_valid_change(fix: Fix, settings: dict[str, Any]) -> bool:
    try:
        return Spec.from_dict(fix.applied(settings)) != Spec.from_dict(settings)
    except InputError:
        return False


def _show_warning(note: Note) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key=_key("warning", note)):
        st.warning(_worded(note.line), icon=":material/warning:")
        offer_fix(note.fix)
        if note.text.endswith(tuple(listed_labels(workspace().settings.get("open_questions")))):
            link("Variables", "Answer it")
        if note.details:
            st.popover("Details", type="tertiary").markdown(_worded(note.details))


def _show_remark(note: Note) -> None:
    details = f"  \n:gray[:small[{_worded(note.details)}]]" if note.details else ""
    st.markdown(_worded(note.line) + details)
    offer_fix(note.fix)


def _worded(text: str) -> str:
    return plain(in_form_words(text))


def _key(kind: str, shown: Note | Fix) -> str:
    """Unique on the page, even if the same thing is shown twice."""
    key, drawn = f"{kind}-{hash(repr(shown)):x}", st.session_state.setdefault(_DRAWN, Counter())
    drawn[key] += 1
    return f"{key}-{drawn[key]}"
