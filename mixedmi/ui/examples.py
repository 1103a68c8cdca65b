"""The simulated trials that can be loaded in one click."""

import streamlit as st

from mixedmi.simulation import EXAMPLES
from mixedmi.ui.state import Workspace


def offer_examples(work: Workspace, label: str, *, disabled: bool = False) -> bool:
    """A card for each example, with a button of this label. Returns whether one has just been loaded."""
    for column, (name, example) in zip(st.columns(len(EXAMPLES), border=True), EXAMPLES.items(), strict=True):
        with column.container(height="stretch", vertical_alignment="distribute"):
            st.markdown(f"**{example.title}**\n\n{example.description}")
            if st.button(label, key=f"example-{name}", disabled=disabled):
                simulated = example.make()
                work.load(simulated.tables(), simulated.spec, f"{example.title} (simulated)")
                return True
    return False
