"""What the plan comes to: who is on and off treatment, the cut-off, and each estimand as a sentence."""

import streamlit as st

from mixedmi.analysis.estimands import estimand_sentence
from mixedmi.data.guess.intercurrent import suggested_cutoff
from mixedmi.output.figures.treatment import treatment_figure
from mixedmi.sensitivity import describe_assumptions
from mixedmi.trial import Trial, VisitOutcome, titles
from mixedmi.trial.estimand_words import STOPPED
from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure
from mixedmi.ui.escaping import bullets, plain
from mixedmi.ui.forms import fields
from mixedmi.ui.plan.editing import Editing
from mixedmi.ui.state import Workspace


def show_who_is_off(work: Workspace, trial: Trial) -> None:
    choices, labels = work.slot("plan"), titles.outcomes(trial.measured)
    events = list(dict.fromkeys(event.name for event in trial.spec.intercurrent_events))
    with st.container(horizontal=True):
        measured = next((o.name for o in trial.measured.outcomes if isinstance(o, VisitOutcome)), None)
        name = widgets.select(
            "Who has data for",
            choices,
            "outcome",
            labels,
            default=measured,
            format_func=labels.get,
            width=320,
        )
        event = events[0]
        if len(events) > 1:
            event = widgets.select(
                "Before and after",
                choices,
                "event",
                events,
                optional=True,
                placeholder="The first of any event",
                width=260,
            )
    sides = ("On treatment", "Off treatment") if event == STOPPED else ("Before the event", "After the event")
    show_figure(treatment_figure(trial, name, event, sides), "On and off treatment")


def show_cutoff(editing: Editing) -> None:
    subjects, rows = editing.draft.subjects, editing.rows
    suggested = None if subjects.get("cutoff") or rows is None else suggested_cutoff(rows)

    def form() -> None:
        st.caption(
            "In a trial that closed on one date, subjects were never meant to be followed past it. With a "
            "cut-off, "
            "only true dropouts are imputed, or given a delta."
        )
        with st.container(horizontal=True):
            column = fields.column(
                "Each subject's planned end of follow-up",
                subjects,
                "cutoff",
                rows,
                placeholder="The last visit",
                key="plan cutoff",
                width=400,
            )
            if column and column.kind == "date":
                fields.column("Dates count from", subjects, "origin", rows, key="plan origin", width=300)

    label = f"Cut-off: {plain(subjects['cutoff'])}" if subjects.get("cutoff") else "Cut-off"
    widgets.fold(
        label + (f" (the data suggests {plain(suggested)})" if suggested else ""), "plan-cutoff", form
    )


def show_estimands(trial: Trial) -> None:
    st.subheader("What is estimated", anchor=False)
    with st.container(border=True):
        st.markdown(bullets(estimand_sentence(trial, name) for name in titles.endpoints(trial)))
        st.caption(plain(f"Missing data. {describe_assumptions(trial, trial.spec.imputation.assumptions)}"))
