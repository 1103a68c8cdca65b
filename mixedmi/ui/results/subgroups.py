"""An outcome's forest plot of subgroups."""

from typing import Any

import streamlit as st

from mixedmi.analysis import Results
from mixedmi.output.subgroups import subgroup_figure, subgroup_key, subgroup_rows
from mixedmi.trial import titles
from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure
from mixedmi.ui.escaping import plain
from mixedmi.ui.state import Workspace


def show_subgroups(work: Workspace, results: Results, name: str, choices: dict[str, Any]) -> None:
    if subgroup_rows(results, name).empty:
        return
    trial, arm = results.trial, results.trial.arms[1]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**Subgroups**")
        if len(trial.arms) > 2:
            arm = widgets.select(
                "Arm in the subgroups' figure",
                choices,
                "subgroup arm",
                trial.arms[1:],
                format_func=lambda label: titles.arm(trial, label),
                label_visibility="collapsed",
                width=260,
            )
    figure = work.derived(("subgroups", name, arm), lambda: subgroup_figure(results, name, arm))
    show_figure(figure, f"{trial.outcome(name).label} by subgroup")
    st.caption(plain(subgroup_key(results)))
