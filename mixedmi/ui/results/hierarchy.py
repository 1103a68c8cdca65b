"""A hierarchy: its wins, ties and losses by tier, and its three statistics."""

import streamlit as st

from mixedmi.messages import concerning
from mixedmi.output.figures.wins import wins_figure
from mixedmi.output.overview import Overview
from mixedmi.output.tables import effects_table
from mixedmi.output.win_tables import tiers_table, win_remarks
from mixedmi.trial import Hierarchy
from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure, show_table
from mixedmi.ui.escaping import plain
from mixedmi.ui.notes import show_notes
from mixedmi.ui.state import Workspace


def show_hierarchy(work: Workspace, found: Overview, hierarchy: Hierarchy) -> None:
    """The warnings on its tiers are its own too."""
    results, name = found.results, hierarchy.name
    show_figure(work.derived(("wins", name), lambda: wins_figure(results, name)), hierarchy.label)
    parts = [*(tier.outcome.name for tier in hierarchy.tiers), None]
    others = (note for part in parts for note in concerning(found.notes, part))
    with st.container():
        show_notes([*concerning(found.notes, name), *(note for note in others if note.level == "warning")])
    with st.container(gap="xsmall"):
        st.markdown("**Treatment effects**")
        show_table(effects_table(results, name), ["Quantity", "Visit"])
    st.caption(plain(" ".join(win_remarks(results, hierarchy))))
    widgets.fold(
        "Each tier's shares",
        "tiers",
        lambda: show_table(tiers_table(results, name), ["Comparison", "Method"]),
    )
