"""Showing text that may quote the user's data, which must never act as Markdown or HTML."""

import re
from collections.abc import Iterable

import streamlit as st

from mixedmi.messages import InputError, Note
from mixedmi.ui.forms.field_names import in_form_words

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, e-mail addresses and :icon: codes are recognised after escapes are undone, so an invisible
# character has to break them up.
_SHORTCUTS = re.compile(r"(?<=:)(?=//|[\w/+-]+:)|(?<=www)(?=\.)|(?<=\S)(?=@)", re.IGNORECASE)
_WORD_JOINER = "\u2060"
_WARNINGS_IN_VIEW = 5


def plain(text: object) -> str:
    """Markdown that reads as exactly this text: for labels, headings, captions, help and messages."""
    escaped = _PUNCTUATION.sub(r"\\\g<0>", _SHORTCUTS.sub(_WORD_JOINER, str(text)))
    return "  \n".join(line.strip() for line in escaped.splitlines())


def bullets(lines: Iterable[str]) -> str:
    """Markdown for plain sentences: a list, unless there is only one."""
    items = [plain(line) for line in lines]
    return items[0] if len(items) == 1 else "\n".join(f"- {item}" for item in items)


def show_error(error: InputError) -> None:
    st.error(bullets(map(in_form_words, error.problems)), icon=":material/error:")


def show_notes(notes: Iterable[Note]) -> None:
    """The first few warnings in view; further warnings and the remaining notes folded away."""
    distinct = list(dict.fromkeys(notes))
    warnings = [in_form_words(note.text) for note in distinct if note.level == "warning"]
    remarks = [in_form_words(note.text) for note in distinct if note.level == "info"]
    if warnings:
        st.warning(bullets(warnings[:_WARNINGS_IN_VIEW]), icon=":material/warning:")
    if further := warnings[_WARNINGS_IN_VIEW:]:
        st.expander(f"More warnings ({len(further)})", icon=":material/warning:").markdown(bullets(further))
    if remarks:
        st.expander(f"Notes ({len(remarks)})", icon=":material/info:").markdown(bullets(remarks))
