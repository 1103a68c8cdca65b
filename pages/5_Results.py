"""The overview of every outcome, and each outcome's own figure and tables."""

from typing import Any

import streamlit as st

from mixedmi.output.overview import Overview
from mixedmi.output.overview.findings import Finding
from mixedmi.ui import widgets
from mixedmi.ui.own_model.section import show_own_models
from mixedmi.ui.page import page, require_results
from mixedmi.ui.results.outcome import show_outcome
from mixedmi.ui.results.overview import current_overview, show_overview
from mixedmi.ui.results.second_opinion import show_second_opinion
from mixedmi.ui.steps import link

OVERVIEW = ""  # no outcome's name is blank
MOST_LETTERS = 220  # in two rows of buttons; more go in a list


def choose_finding(found: Overview, choices: dict[str, Any]) -> Finding | None:
    """The outcome to show, or None for the overview."""
    findings = {finding.name: finding for finding in found.findings}
    labels = {OVERVIEW: "Overview"} | {name: finding.label for name, finding in findings.items()}
    fits = sum(len(label) + 5 for label in labels.values()) < MOST_LETTERS
    name = (widgets.segments if fits else widgets.select)(
        "Outcome", choices, "outcome", labels, format_func=labels.get, label_visibility="collapsed"
    )
    return findings.get(name)


with page("Results") as work:
    results = require_results(work)
    choices = work.slot("results")
    found = current_overview(work, results)
    if finding := choose_finding(found, choices):
        show_outcome(work, found, finding, choices)
    else:
        show_overview(work, results)
    widgets.fold("Your own model", "own model", lambda: show_own_models(work, results))
    with st.container():
        show_second_opinion(work, results)
    with st.container(horizontal=True):
        link("Diagnostics", "Check the imputation")
        link("Sensitivity", "What if dropouts did worse?")
        link("Download", "Download")
