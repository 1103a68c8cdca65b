import streamlit as st

from mixedmi.ui.page import page
from mixedmi.ui.simulation.controls import choose_lesson, choose_trial
from mixedmi.ui.simulation.study import run_study
from mixedmi.ui.simulation.trial import offer_trial, show_trial

with page("Simulation", "See how each method fares on simulated trials, whose truth is known.") as work:
    store = work.slot("simulation")
    choose_lesson(store)
    left, right = st.columns([1, 2.3], gap="medium")
    with left:
        choice = choose_trial(store)
    with right:
        show_trial(store, choice)
        offer_trial(work, choice)
    run_study(work, store, choice)
