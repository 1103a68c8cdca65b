"""The pieces of a report's sections. Tables and figures are escaped here, and the rest by the template."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd
import plotly.graph_objects as go

from mixedmi.messages import Note
from mixedmi.output.markup import table_html


class Block(NamedTuple):
    kind: Literal[
        "heading", "caption", "text", "small", "conclusion", "labelled", "list", "warnings", "code", "table",
        "figure", "columns",
    ]  # fmt: skip
    content: Any


def table(frame: pd.DataFrame, headings: Sequence[str] = ()) -> Block:
    return Block("table", table_html(frame, headings))


def figure(plot: go.Figure) -> Block:
    """As JSON in which no text can end the script element that holds it."""
    return Block("figure", plot.to_json().replace("<", "\\u003c"))


def notes_of(notes: Iterable[Note], level: str) -> list[Block]:
    """The notes of this level in full, if there are any."""
    texts = [note.text for note in notes if note.level == level]
    return [Block("warnings" if level == "warning" else "list", texts)] if texts else []
