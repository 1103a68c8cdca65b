"""The home page's picture of what imputation does. `python -m docs.pictures` draws it from simulated data."""

from pathlib import Path

import streamlit as st

FOLDER = Path(__file__).parent
CAPTIONS = {
    "leaving": "In this simulated arm, most who leave (×) have high values.",
    "imputing": "MI draws what followed, many times over.",
    "estimating": "The naive mean drifts. MI stays by the full data.",
}


def show_pictures() -> None:
    for column, (name, caption) in zip(st.columns(len(CAPTIONS)), CAPTIONS.items(), strict=True):
        column.image((FOLDER / f"{name}.svg").read_text(encoding="utf-8"), caption, width="stretch")
