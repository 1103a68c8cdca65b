"""One button that computes the naive results again with other libraries, and what it found."""

import streamlit as st

from mixedmi.analysis import Results
from mixedmi.output.second_opinion_table import ABOUT_SECOND_OPINION, opinion_table
from mixedmi.second_opinion import SecondOpinion, second_opinion
from mixedmi.ui.display import show_table
from mixedmi.ui.escaping import bullets, plain
from mixedmi.ui.jobs import watch
from mixedmi.ui.state import Workspace

JOB = "second opinion"


def current_opinion(work: Workspace) -> SecondOpinion | None:
    """On the present results, once it has been asked for."""
    return _kept(work).get("opinion")


def _kept(work: Workspace) -> dict[str, SecondOpinion]:
    return work.derived(JOB, dict)


def show_second_opinion(work: Workspace, results: Results) -> None:
    """The button stands on the page, and its answer beneath it."""
    if (opinion := current_opinion(work)) is None:
        if not watch(work.jobs.get(JOB)):
            st.button(
                "Get a second opinion",
                help="lifelines and statsmodels compute the naive Kaplan-Meier, Cox, ANCOVA, logistic and "
                "negative binomial results again. The report then states the largest difference.",
                icon=":material/fact_check:",
                on_click=_start,
                args=(work, results),
            )
        return
    with st.expander("A second opinion", expanded=True):
        (st.success if opinion.agrees else st.warning)(plain(opinion.sentence))
        if len(opinion.table):
            show_table(opinion_table(opinion))
        if opinion.unchecked:
            st.markdown(bullets(opinion.unchecked))
        st.caption(ABOUT_SECOND_OPINION)


def _start(work: Workspace, results: Results) -> None:
    kept = _kept(work)
    work.start(
        JOB,
        lambda progress: second_opinion(results, progress=progress),
        lambda found: kept.update(opinion=found),
    )
