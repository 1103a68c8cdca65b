"""Settings, the Impute button, and a log of the models that were fitted."""

from typing import TYPE_CHECKING

import streamlit as st

from mixedmi.messages import InputError
from mixedmi.messages.phrases import counted, series
from mixedmi.output.tables import model_log_table
from mixedmi.sensitivity import describe_assumption, describe_assumptions
from mixedmi.sensitivity.descriptions import describe_strategies, is_at_random
from mixedmi.trial import Trial, titles
from mixedmi.ui import method_form, widgets
from mixedmi.ui.display import show_table
from mixedmi.ui.escaping import bullets, plain, show_error
from mixedmi.ui.forms.edited_mapping import unseen
from mixedmi.ui.jobs import watch
from mixedmi.ui.notes import show_notes
from mixedmi.ui.page import page, require_trial
from mixedmi.ui.state import IMPUTE, Workspace
from mixedmi.ui.steps import go_to, link

if TYPE_CHECKING:
    from mixedmi.imputation import Imputed


def show_assumptions(work: Workspace, trial: Trial) -> None:
    assumptions = trial.spec.imputation.assumptions
    if strategies := describe_strategies(trial):
        st.markdown(f"**Estimated.** {plain(strategies)}")
    if not assumptions and not is_at_random(trial):
        st.markdown(f"**Assumed.** {plain(describe_assumptions(trial, ()))}")
        return
    if not assumptions:
        st.markdown(
            "**Assumed: missing at random.** After dropout, a subject goes on like those who stayed and had "
            "the same arm, covariates and history."
        )
        return
    with st.container(border=True):
        st.markdown("**Assumptions in force.** Whatever they and the plan do not cover is missing at random.")
        try:
            st.markdown(bullets(describe_assumption(trial, assumption) for assumption in assumptions))
        except InputError as error:
            show_error(error)
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Remove the assumptions"):
                work.settings["imputation"]["assumptions"] = []
                work.forget(IMPUTE)
                st.rerun()
            link("Sensitivity")


def show_status(work: Workspace) -> None:
    if watch(work.jobs.get(IMPUTE)) or work.run is None:
        return
    if work.stale:
        st.warning(
            "The results are stale: the data or settings have changed. Press Impute to update them.",
            icon=":material/update:",
        )
        return
    imputed = work.run.results.imputed
    made = (
        f"{imputed.data.sets:,} data sets imputed and analysed." if imputed else "Analysed without imputing."
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.success(made, icon=":material/check_circle:")
        if st.button("See the results", type="primary", icon=":material/arrow_forward:"):
            go_to("Results")


def show_model_log(work: Workspace, imputed: "Imputed") -> None:
    st.subheader("Model log (stale)" if work.stale else "Model log")
    log = work.derived("model log", lambda: model_log_table(imputed))
    if log.empty:
        st.caption("Nothing was missing, so no model was fitted.")
        return
    st.caption(
        "One model for each outcome and interval, named by the visit that ends it. Rows and events are those "
        "it was fitted on; imputed counts the subjects it filled in, in each data set."
    )
    outcome = widgets.select("Models for", work.slot("impute"), "outcome", log["Outcome"].unique(), width=360)
    rows = log[log["Outcome"] == outcome].drop(columns="Outcome")
    show_table(rows.loc[:, ~rows.isin(["", "0"]).all()])


with page("Impute") as work:
    trial = require_trial(work)
    imputation, analysis = (work.settings.setdefault(name, {}) for name in ("imputation", "analysis"))
    outcomes = series(list(titles.outcomes(trial).values()))
    st.caption(plain(f"{counted(trial.size, 'subject')}. To be imputed: {outcomes}."))
    if unseen(work):
        st.warning(
            "The mapping is only a proposal so far. Check it before imputing.", icon=":material/warning:"
        )
        link("Variables")
    show_assumptions(work, trial)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        method_form.main_options(imputation)
        if st.button("Impute", type="secondary" if work.run and not work.stale else "primary", width=150):
            work.impute()
    with st.container():
        show_status(work)
    with st.expander("Imputation options", icon=":material/tune:"):
        method_form.imputation_options(imputation, trial)
    with st.expander("Analysis options", icon=":material/tune:"):
        method_form.analysis_options(analysis)
    show_notes(work.results.notes if work.results and not work.stale else trial.notes)
    if work.results and work.results.imputed:
        show_model_log(work, work.results.imputed)
