"""What a lesson works with, and the parts that every lesson shows in the same way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure
from mixedmi.ui.escaping import plain
from mixedmi.ui.state import Workspace

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Desk:
    work: Workspace
    address: str  # the lesson's
    store: dict[str, Any]  # its prediction, its controls and what it last worked out

    @property
    def seed(self) -> int:
        return self.store.get("seed", 1)

    def worked_out(self, compute: Callable[..., Value], *settings: Any) -> Value:
        """`compute(*settings)`, which is kept until the settings change."""
        if self.store.get(compute.__name__, (None,))[0] != settings:
            self.store[compute.__name__] = settings, compute(*settings)
        return self.store[compute.__name__][1]

    def controls(self) -> DeltaGenerator:
        return st.container(horizontal=True, vertical_alignment="bottom", gap="medium")

    def choice(self, label: str, name: str, options: Any, **more: Any) -> Any:
        return widgets.segments(label, self.store, name, options, key=f"{self.address} {name}", **more)

    def share(self, label: str, least: int, most: int) -> float:
        limits = {"min_value": least, "max_value": most, "step": 10, "format": "%d%%", "width": 220}
        return (
            widgets.slider(label, self.store, "share", default=40, key=f"{self.address} share", **limits)
            / 100
        )

    def offer_another_trial(self) -> None:
        st.button(
            "Draw another trial",
            icon=":material/casino:",
            on_click=lambda: self.store.update(seed=self.seed + 1),
            help=f"This is trial {self.seed}. The next has new subjects and the same settings.",
        )

    def show_picture(self, panels: Sequence[go.Figure]) -> None:
        with st.container(key="picture"):
            for number, (column, figure) in enumerate(zip(st.columns(len(panels)), panels, strict=True), 1):
                with column:
                    show_figure(figure, f"{self.address} {number}")

    def conclude(self, lines: Sequence[str]) -> None:
        with st.container(key="conclusion"):
            st.markdown("  \n".join(map(plain, lines)))
