"""Pickers, a button, and each fitted model's coefficients."""

import streamlit as st

from mixedmi.analysis import Results
from mixedmi.messages import InputError
from mixedmi.messages.phrases import counted
from mixedmi.output.exports import to_csv
from mixedmi.output.model_tables import about_coefficients, coefficient_rows, coefficient_table
from mixedmi.own_model import FittedModel
from mixedmi.spec.models import MAX_MODELS, Model
from mixedmi.ui.display import show_table
from mixedmi.ui.downloads import offer
from mixedmi.ui.escaping import plain, show_error
from mixedmi.ui.jobs import watch
from mixedmi.ui.notes import show_notes
from mixedmi.ui.own_model.pickers import choose_model
from mixedmi.ui.own_model.store import JOB, fitted, save, saved, start_fitting
from mixedmi.ui.state import Workspace


def show_own_models(work: Workspace, results: Results) -> None:
    st.caption(
        "Fit a model from statsmodels or lifelines to each completed data set, and pool it. "
        "Fitted models go into the report and the analysis file."
    )
    chosen = choose_model(results.trial, work.slot(JOB))
    models, kept = saved(work), fitted(work)
    found = {model: kept[model] for model in models if model in kept}
    running, is_full = JOB in work.jobs and work.jobs[JOB].running, len(models) >= MAX_MODELS
    with st.container(horizontal=True):
        st.button(
            "Fit the model",
            type="primary",
            disabled=running or is_full or chosen is None or chosen in found,
            help=f"The limit is {MAX_MODELS} models. Remove one first." if is_full else None,
            on_click=start_fitting,
            args=(work, results, [chosen]),
        )
        if pending := [model for model in models if model not in found]:
            label = f"Fit the {counted(len(pending), 'saved model')}"
            st.button(label, disabled=running, on_click=start_fitting, args=(work, results, pending))
        if any(isinstance(each, FittedModel) for each in found.values()):
            offer(work, "Coefficients", "own_models.csv", lambda: to_csv(coefficient_rows(found)))
    with st.container():
        watch(work.jobs.get(JOB))
    for number, model in reversed(list(enumerate(found))):
        with st.container(border=True):
            _show_model(work, model, found[model], number)


def _show_model(work: Workspace, model: Model, found: FittedModel | InputError, number: int) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{plain(found.title if isinstance(found, FittedModel) else 'Not fitted')}**", width="stretch"
        )
        st.button(
            "Remove",
            key=f"remove model {number}",
            type="tertiary",
            icon=":material/delete:",
            on_click=lambda: save(work, [other for other in saved(work) if other != model]),
        )
    if isinstance(found, InputError):
        show_error(found)
        return
    if len(found.fits.coefficients):
        show_table(coefficient_table(found))
    st.caption(plain(about_coefficients(found)))
    show_notes(found.fits.notes)
