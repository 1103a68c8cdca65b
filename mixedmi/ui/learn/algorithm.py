"""Lesson 3: one subject's imputation a step at a time, in the lessons' trial or in the reader's own."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from mixedmi.output.figures.lessons.one_model import model_figure
from mixedmi.output.figures.lessons.one_subject import course_figure, futures_figure
from mixedmi.teaching.algorithm import narration
from mixedmi.teaching.algorithm.steps import Step
from mixedmi.teaching.algorithm.subjects import Futures, imputed_trial, subject_title, to_follow
from mixedmi.teaching.algorithm.tracing import Trace
from mixedmi.trial import titles
from mixedmi.ui import widgets
from mixedmi.ui.display import show_table
from mixedmi.ui.escaping import plain
from mixedmi.ui.learn.desk import Desk
from mixedmi.ui.page import require_imputed

MOST_SUBJECTS = 1000  # offered
_ONE_OUTCOME, _WITH_EVENTS, _OWN_TRIAL = "HbA1c alone", "With events", "My own trial"
_STEPS, _FUTURES = "One future, in steps", "Many futures"


def show_algorithm(desk: Desk) -> None:
    def to_first_step() -> None:
        desk.store.update(step=0)

    controls = desk.controls()
    with controls:
        sources = _ONE_OUTCOME, _WITH_EVENTS, _OWN_TRIAL
        source = desk.choice("Trial", "source", sources, on_change=to_first_step)
    if source == _OWN_TRIAL:
        imputed = require_imputed(desk.work)
        trace = desk.work.derived("trace", lambda: Trace(imputed))
    else:
        trace = desk.worked_out(_traced_trial, desk.seed, source == _WITH_EVENTS)
    trial, subjects = trace.imputed.trial, to_follow(trace.imputed)
    if not len(subjects):
        st.info("Nothing after baseline is missing in this trial, so there is no draw to follow.")
        return
    with controls:
        names = {subject_title(trial, subject): subject for subject in subjects[:MOST_SUBJECTS].tolist()}
        offered = (
            f"Up to {MOST_SUBJECTS:,} of the subjects with something missing, those with most to show first."
        )
        name = widgets.select(
            "Subject", desk.store, "subject", names, on_change=to_first_step, width=230, help=offered
        )
        view = desk.choice("Show", "view", (_STEPS, _FUTURES))
        if source != _OWN_TRIAL:
            desk.offer_another_trial()
    futures = Futures(trace.imputed.data, names[name])
    if view == _FUTURES:
        desk.show_picture([futures_figure(futures)])
        desk.conclude(narration.futures_conclusion(futures))
    else:
        _show_steps(desk, trace, futures)
    labels = titles.outcomes(trial)
    for outcome, description in trace.derived.items():
        st.caption(plain(f"{labels[outcome]} is worked out after the steps. It is {description}."))


def _traced_trial(seed: int, events: bool) -> Trace:
    return Trace(imputed_trial(seed, events))


def _show_steps(desk: Desk, trace: Trace, futures: Futures) -> None:
    imputation = desk.store.get("imputation", 0) % futures.data.sets
    trial, steps = futures.trial, trace.steps(futures.subject, imputation)
    position = max(min(desk.store.get("step", 0), len(steps) - 1), 0)
    _step_buttons(desk, steps, position, imputation, futures.data.sets)
    if not steps:
        st.info("This imputation holds no draw for this subject. Choose another future, or another subject.")
        return
    step = steps[position]
    st.subheader(
        plain(f"Step {position + 1} of {len(steps)}: {narration.step_title(trial, step)}"), anchor=False
    )
    desk.show_picture([course_figure(futures, steps, position), *filter(None, [model_figure(trial, step)])])
    with st.container(key="working"):
        words, numbers = st.columns([2, 3], gap="medium")
    story = narration.story(trial, steps, position)
    words.markdown("\n".join(f"1. **{heading}.** {plain(text)}" for heading, text in story.items()))
    if step.model:
        with numbers:
            show_table(narration.coefficient_table(steps, position))
            st.caption(
                "A predictor adds its drawn slope times this subject's distance from the average of those "
                "fitted."
            )
    desk.conclude(narration.STEP_CONCLUSION)


def _step_buttons(
    desk: Desk, steps: Sequence[Step], position: int, imputation: int, imputations: int
) -> None:
    def button(label: str, change: dict[str, int], **more: Any) -> None:
        st.button(label, on_click=desk.store.update, args=[change], **more)

    with st.container(horizontal=True, vertical_alignment="center"):
        button("Back", {"step": position - 1}, disabled=position == 0)
        button("Next step", {"step": position + 1}, disabled=position >= len(steps) - 1, type="primary")
        button("Another future", {"imputation": imputation + 1})
        st.caption(f"Imputation {imputation + 1:,} of {imputations:,}", width="content")
