"""Saying what is estimated, and by which analysis."""

import streamlit as st

from mixedmi.imputation.estimand import departures_of
from mixedmi.messages import InputError
from mixedmi.ui.escaping import bullets
from mixedmi.ui.forms.edited_mapping import draft_of
from mixedmi.ui.forms.field_names import in_form_words
from mixedmi.ui.forms.misfits import drop_misfits_undoably
from mixedmi.ui.notes import show_notes
from mixedmi.ui.page import page, require_mapping
from mixedmi.ui.plan import analysis
from mixedmi.ui.plan.derived import show_derived
from mixedmi.ui.plan.editing import Editing
from mixedmi.ui.plan.estimands import show_cutoff, show_estimands, show_who_is_off
from mixedmi.ui.plan.events import show_events
from mixedmi.ui.plan.hierarchies import show_hierarchies
from mixedmi.ui.steps import link

INTRO = (
    "Optional. Say what is being estimated, as a statistical analysis plan does. Skipping it changes nothing."
)

with page("Plan", INTRO) as work:
    trial = mapped = require_mapping(work)
    problems: tuple[str, ...] = ()
    try:
        trial = work.trial()
        departures_of(trial, trial.spec.imputation.assumptions)
    except InputError as error:
        problems = error.problems
    editing = Editing(draft_of(work), trial)
    show_events(editing)
    with st.container():
        if trial.plan and trial.spec.intercurrent_events:
            show_who_is_off(work, trial)
    show_cutoff(editing)
    show_derived(editing)
    with st.container():
        show_hierarchies(editing)
    with st.container():
        if work.mapped:
            analysis.show(work, trial)
    with st.container():
        if problems:
            listed = bullets(map(in_form_words, problems))
            st.warning(f"**The plan is not finished.**\n\n{listed}", icon=":material/edit:")
            st.button(
                "Drop what does not fit",
                on_click=drop_misfits_undoably,
                args=(editing.draft,),
                disabled=work.mapped,
            )
        else:
            show_estimands(trial)
            show_notes(note for note in trial.notes if note not in mapped.notes)
            link("Impute", "Next: impute")
