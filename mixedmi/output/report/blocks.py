"""The pieces that a report's sections are made of. The template escapes all text."""

import json
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup

from mixedmi.output.markup import table_html


class Block(NamedTuple):
    kind: Literal["heading", "caption", "text", "small", "list", "warnings", "code", "table", "figure"]
    content: Any


def table(frame: pd.DataFrame, headings: Sequence[str] = ()) -> Block:
    return Block("table", Markup(table_html(frame, headings)))


def figure(plot: go.Figure) -> Block:
    return Block("figure", json.loads(plot.to_json()))
