"""The overview: the conclusion, the forest plot, and each outcome's sentence with its warnings."""

import streamlit as st

from mixedmi.analysis import Results
from mixedmi.messages import Fix, Rank, concerning
from mixedmi.output.overview import Overview, overview
from mixedmi.output.overview.findings import Finding
from mixedmi.output.overview.stress import ABOUT_STRESS
from mixedmi.sensitivity.descriptions import describe_strategies
from mixedmi.ui.display import show_figure
from mixedmi.ui.escaping import plain
from mixedmi.ui.jobs import watch
from mixedmi.ui.notes import offer_fix, show_notes
from mixedmi.ui.state import Workspace

STRESS = "stress test"


def current_overview(work: Workspace, results: Results) -> Overview:
    """Of these results, with the stress test once that has been run."""
    return _kept(work, results)["overview"]


def _kept(work: Workspace, results: Results) -> dict[str, Overview]:
    def first() -> dict[str, Overview]:
        work.forget(STRESS)  # of earlier results
        return {"overview": overview(results)}

    return work.derived("overview", first)


def show_overview(work: Workspace, results: Results) -> None:
    found = current_overview(work, results)
    if work.slot(STRESS).get("wanted") and found.can_be_stressed and not found.stress:
        _start_stress_test(work, results)  # it was added to earlier results
    st.markdown(f"**{plain(found.conclusion)}**")
    if strategies := describe_strategies(results.trial):
        st.caption(plain(strategies))
    general = concerning(found.notes, None)
    grave = [note for note in general if note.level == "warning" and note.rank == Rank.HIGH]
    with st.container(gap="xsmall"):
        show_notes(grave)
        _show_actions(work, found)
    show_figure(work.derived(("forest", found), found.figure), "Overview")
    for finding in found.findings:
        with st.container(gap="xsmall"):
            show_sentence(finding, f"**{plain(finding.label)}.** ")
            own = concerning(found.notes, finding.name)
            show_notes(note for note in own if note.level == "warning" and note.rank != Rank.LOW)
    st.caption(plain(found.key))
    show_notes(note for note in general if note not in grave)


def show_sentence(finding: Finding, start: str = "") -> None:
    badge = ":orange-badge[Conclusion changes] " if finding.changes else ""
    st.markdown(start + badge + "  \n".join(map(plain, finding.parts)))


def _show_actions(work: Workspace, found: Overview) -> None:
    if watch(work.jobs.get(STRESS)):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if found.can_be_stressed and not found.stress:
            st.button(
                "Add the stress test",
                help=ABOUT_STRESS,
                icon=":material/fitness_center:",
                on_click=_start_stress_test,
                args=(work, found.results),
            )
        if (needed := found.imputations_needed) and not work.stale:
            offer_fix(Fix(f"Use {needed} imputations", {"imputation": {"m": needed}}))
        if found.advice:
            st.markdown(plain(found.advice), width="stretch")


def _start_stress_test(work: Workspace, results: Results) -> None:
    """Once it has finished, later results get it too. If it is cancelled or fails, they do not."""
    kept, choices = _kept(work, results), work.slot(STRESS)
    choices["wanted"] = False

    def keep(found: Overview) -> None:
        kept["overview"], choices["wanted"] = found, True

    work.start(STRESS, lambda progress: overview(results, stress=True, progress=progress), keep)
