"""The pieces of a report's sections. A table's text is escaped here, and the rest by the template."""

import json
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd
import plotly.graph_objects as go

from mixedmi.output.markup import table_html


class Block(NamedTuple):
    kind: Literal["heading", "caption", "text", "small", "list", "warnings", "code", "table", "figure"]
    content: Any


def table(frame: pd.DataFrame, headings: Sequence[str] = ()) -> Block:
    return Block("table", table_html(frame, headings))


def figure(plot: go.Figure) -> Block:
    return Block("figure", json.loads(plot.update_layout(plot_bgcolor="white").to_json()))
