import streamlit as st

from mixedmi.ui.page import page
from mixedmi.ui.simulation.controls import choose_trial
from mixedmi.ui.simulation.study import run_study
from mixedmi.ui.simulation.trial import offer_trial, show_trial
from mixedmi.ui.steps import link

with page("Simulation", "See how each method fares on simulated trials, whose truth is known.") as work:
    store = work.slot("simulation")
    st.markdown(
        "Choose a scenario, or change the trial with the sliders. One trial misses the truth partly by "
        "chance, so run a study to tell bias from chance."
    )
    link("Learn", "For guided lessons, go to Learn", ":material/school:")
    left, right = st.columns([1, 2.3], gap="medium")
    with left:
        choice = choose_trial(store)
    with right:
        show_trial(store, choice)
        offer_trial(work, choice)
    run_study(work, store, choice)
