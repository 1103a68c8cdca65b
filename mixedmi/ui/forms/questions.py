"""The proposal's questions, one at a time, with their answers as buttons."""

import hashlib

import streamlit as st

from mixedmi.data.guess import Question
from mixedmi.ui.escaping import plain
from mixedmi.ui.forms.answering import answer, record, unanswered
from mixedmi.ui.forms.edited_mapping import Draft


def question_form(draft: Draft) -> None:
    waiting = unanswered(draft)
    record(draft, list(waiting))
    place = st.container(gap="xsmall")  # there even when empty, so that the forms below keep their state
    if waiting:
        text, question = next(iter(waiting.items()))
        with place.container(border=True, gap="xsmall"):
            more = f" :gray[({len(waiting) - 1} more after this)]" if len(waiting) > 1 else ""
            st.markdown(f":orange[:material/help:] **{plain(question.prompt if question else text)}**{more}")
            with st.container(horizontal=True, gap="xsmall"):
                for choice in question.likeliest if question else ():
                    assert question is not None
                    arguments = (draft, question.prompt, choice)
                    st.button(plain(choice), _key(text, choice), on_click=answer, args=arguments, wrap=True)
                if question is None:
                    st.button(
                        "I have checked this", _key(text), on_click=record, args=(draft, list(waiting)[1:])
                    )
            if question and question.further:
                _further_answers(draft, question)
            if question:
                st.caption(plain(f"Assumed until you answer: {question.taken}. The results will say so."))
    for prompt, choice in draft.answers.items():
        with place.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.caption(f":material/check: {plain(prompt)} **{plain(choice)}**")
            st.button("Ask again", _key(prompt), type="tertiary", on_click=answer, args=(draft, prompt, None))


def _further_answers(draft: Draft, question: Question) -> None:
    key = _key(question.text, "further")
    st.selectbox(
        "Other answers",
        question.further,
        index=None,
        key=key,
        on_change=lambda: answer(draft, question.prompt, st.session_state[key]),
        placeholder="Or choose another",
        label_visibility="collapsed",
    )


def _key(*texts: str) -> str:
    """A key of its own for each button, so that a click that arrives late cannot answer the next question."""
    return "answer-" + hashlib.sha256(repr(texts).encode()).hexdigest()[:16]
