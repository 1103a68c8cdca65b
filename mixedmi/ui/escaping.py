"""Showing text that may quote the user's data, which must never act as Markdown or HTML."""

import re
from collections.abc import Iterable

import streamlit as st

from mixedmi.messages import InputError
from mixedmi.ui.forms.field_names import in_form_words

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, e-mail addresses and :icon: codes are recognised after escapes are undone, so an invisible
# character has to break them up.
_SHORTCUTS = re.compile(r"(?<=:)(?=//|[\w/+-]+:)|(?<=www)(?=\.)|(?<=\S)(?=@)", re.IGNORECASE)
_WORD_JOINER = "\u2060"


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
