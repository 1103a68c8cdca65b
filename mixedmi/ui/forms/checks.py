"""The verdict beside the forms: what is still needed, or what was understood and what comes next."""

import streamlit as st

from mixedmi.data import describe
from mixedmi.data.guess.questions import Question
from mixedmi.messages import InputError
from mixedmi.messages.label_keys import as_label
from mixedmi.messages.phrases import counted, quoted, series
from mixedmi.trial import Trial, VisitOutcome
from mixedmi.ui.escaping import bullets, plain, show_error
from mixedmi.ui.forms.edited_mapping import Draft, listed_labels
from mixedmi.ui.forms.matching import awaited
from mixedmi.ui.forms.misfits import drop_misfits_undoably, mends_by_dropping
from mixedmi.ui.forms.outcomes import needs
from mixedmi.ui.notes import show_notes
from mixedmi.ui.steps import go_to, link


def verdict(draft: Draft) -> None:
    if wanted := still_needed(draft):
        st.subheader("Still needed", anchor=False)
        st.info(bullets(wanted), icon=":material/edit:")
        return
    try:
        trial = draft.work.trial()
    except InputError as error:
        st.subheader("To put right", anchor=False)
        show_error(error)
        _offer_to_drop_misfits(draft)
        if any("reading options" in problem for problem in error.problems):
            link("Data", "Reading options, on the Data page")
        return
    st.subheader("What was understood", anchor=False)
    asked = trial.spec.open_questions
    (st.warning if asked else st.success)(bullets([*describe(trial), _visits_line(trial)]))
    if asked:
        text = f"This rests on {counted(len(asked), 'unanswered question')}, at the top of the page."
        st.markdown(f":orange[:material/help:] {text}")
    if doubts := _doubts(draft):
        marked = plain(f"Before you confirm, check what is marked under {series(doubts)}.")
        st.markdown(f":orange[:material/warning:] {marked}")
    with st.container(horizontal=True, vertical_alignment="center"):
        label = "Go to Impute without answering" if asked else "Confirm and go to Impute"
        if st.button(label, type="secondary" if asked else "primary"):
            go_to("Impute")
        link("Plan", "Say what is estimated")
        link("Missingness", "See who dropped out")
    show_notes(note for note in trial.notes if not note.text.endswith(asked))


def _visits_line(trial: Trial) -> str:
    times = series([as_label(time) for time in trial.times], shown=12)
    line = f"Visits at {times} {trial.spec.visits.unit or ''}".strip()
    if all(isinstance(outcome, VisitOutcome) for outcome in trial.outcomes):
        return line
    return f"{line}; events are counted up to the last"


def _doubts(draft: Draft) -> list[str]:
    """The parts of the form in which the proposal made a choice that the data does not settle."""
    parts = [
        ("Subjects", draft.subject_notes()),
        *((quoted(outcome["name"]), draft.outcome_notes(outcome)) for outcome in draft.outcomes),
        ("Visits", draft.visit_notes()),
    ]
    return [
        title
        for title, notes in parts
        if any(note.level == "warning" and not isinstance(note, Question) for note in notes)
    ]


def still_needed(draft: Draft) -> list[str]:
    wanted = [f"Upload table {quoted(name)} on the Data page." for name in awaited(draft.work)]
    if not draft.outcomes:
        return [*wanted, "Tick or add an outcome."]
    for title, section in (("Subjects", draft.subjects), *((quoted(o["name"]), o) for o in draft.outcomes)):
        missing = needs(draft, section) if "type" in section else []
        missing += [
            f"the values of {name} to keep"
            for name, values in section.get("where", {}).items()
            if not listed_labels(values)
        ]
        wanted += [f"{title}: choose {series(missing)}."] if missing else []
    return wanted + ([] if draft.visits.get("times") else ["Enter the visit times."])


def _offer_to_drop_misfits(draft: Draft) -> None:
    """The pages that edit the other settings open only for a valid trial, so the way out is here."""
    if mends_by_dropping(draft):
        tip = (
            "Such as a derived endpoint of an outcome that is no longer ticked. All that still fits is kept."
        )
        st.button(
            "Drop the settings that no longer fit", on_click=drop_misfits_undoably, args=(draft,), help=tip
        )
        link("Plan", "Or correct them on the Plan page")
