"""Saying what the columns mean."""

import streamlit as st

from mixedmi.ui.forms.checks import verdict
from mixedmi.ui.forms.edited_mapping import draft_of, propose
from mixedmi.ui.forms.evidence import evidence
from mixedmi.ui.forms.outcomes import outcome_forms
from mixedmi.ui.forms.questions import question_form
from mixedmi.ui.forms.subjects import subject_form
from mixedmi.ui.forms.visits import visit_form
from mixedmi.ui.page import page, require_tables

# The verdict stays in view beside the forms. A narrow window has no room for both, so there it follows them.
LAYOUT = """<style>
@media (min-width: 1100px) {
  div:has(> .st-key-verdict) {
    position: sticky; top: 1rem; max-height: calc(100vh - 2rem); overflow-y: auto;
  }
}
@media (max-width: 1099px) {
  [data-testid="stHorizontalBlock"]:has(.st-key-verdict) > [data-testid="stColumn"] { min-width: 100%; }
}
</style>"""

with page("Variables", "Check what the columns were taken to mean, and change whatever is wrong.") as work:
    require_tables(work)
    draft = draft_of(work)
    draft.seen = True
    forms, beside = st.columns([2, 1], gap="medium")
    with forms:
        question_form(draft)
        subject_form(draft)
        outcome_forms(draft)
        visit_form(draft)
        if not draft.untouched:
            with st.popover("Propose again", icon=":material/restart_alt:", type="tertiary"):
                st.button("Replace this mapping with a new proposal", on_click=propose, args=(work,))
    with beside, st.container(key="verdict"):
        st.html(LAYOUT)
        with st.container():
            verdict(draft)
        evidence(draft)
