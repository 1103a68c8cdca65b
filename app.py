"""The home page: what mixedmi is, and the quickest ways in."""

import streamlit as st

from mixedmi.ui.examples import offer_examples
from mixedmi.ui.keeping.controls import promise
from mixedmi.ui.page import page
from mixedmi.ui.pictures import show_pictures
from mixedmi.ui.state import Workspace
from mixedmi.ui.steps import go_to, link

ABOUT = """
Subjects who leave a trial early are seldom like those who stay, and the signs are often in a *different*
outcome. mixedmi imputes **times to event, recurrent events, and continuous, binary, ordinal and nominal
outcomes together**, each from the history of all the others, and shows the result beside the naive and MMRM
analyses.
"""
STAGES = {
    "1. Describe": "Upload the files as they are, confirm the proposed mapping, and see who dropped out.",
    "2. Impute": "One press gives curves, trajectories and treatment effects, with their intervals.",
    "3. Challenge": "Check the imputed values, then ask what happens if dropouts did worse.",
    "4. Hand on": "Download the imputed data, a report, and a project that reruns to the same numbers.",
}


def show_examples(work: Workspace) -> None:
    st.subheader("Or try a simulated trial")
    own_trial = bool(work.files) or (bool(work.tables) and not work.title)
    confirmed = not own_trial or st.checkbox("Replace the trial that I have loaded")
    if offer_examples(work, "Impute this example", disabled=not confirmed):
        work.impute()
        go_to("Results")


with page("mixedmi", "Joint multiple imputation of mixed outcome types in clinical trials") as work:
    st.markdown(ABOUT)
    show_pictures()
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Start with your own trial", type="primary", icon=":material/upload_file:"):
            go_to("Data")
        st.caption(f"Your data stays on the computer that runs this app. {promise()}")
    show_examples(work)
    st.subheader("How it goes")
    for column, (stage, text) in zip(st.columns(len(STAGES)), STAGES.items(), strict=True):
        column.markdown(f"**{stage}**  \n{text}")
    link("Learn", "Learn how it works, in seven short lessons", ":material/school:")
    link("Simulation", "Check its bias and coverage yourself", ":material/science:")
    st.caption(
        "The method is that of Wang, Zilinskas, Li and Qu, “Missing data imputation for a multivariate "
        "outcome of mixed variable types”, with changes that keep it stable in small trials and with "
        "frequent events."
    )
