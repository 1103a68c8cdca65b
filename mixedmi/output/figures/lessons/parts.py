"""What the lessons' panels are made of, in type that is large enough to project."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from mixedmi.output.figures.style import NEUTRAL, escape, figure_of, translucent, wrapped

Trace = dict[str, Any]
HEIGHT, FONT = 430, 14
_TITLE_LETTERS = 52


def panel(
    title: str, traces: Iterable[Trace], x: dict[str, Any], y: dict[str, Any], **more: Any
) -> go.Figure:
    """`x` and `y` come from `axis`, and `more` is added to the layout."""
    heading = {"text": "<br>".join(wrapped(title, _TITLE_LETTERS, 2)), "font": {"size": FONT + 2}}
    layout = {
        "title": heading | {"x": 0, "xanchor": "left", "y": 1, "yanchor": "top", "pad": {"t": 22}},
        "height": HEIGHT,
        "font": {"size": FONT},
        "margin": {"l": 10, "r": 20, "t": 55, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 0, "yref": "container", "font": {"size": FONT}},
        "showlegend": True,
        "xaxis": x | {"showline": True, "linecolor": NEUTRAL},
        "yaxis": y,
    }
    return figure_of(list(traces), layout | more)


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    text = "<br>".join(wrapped(title, 45, 2))
    heading = {"text": text, "font": {"size": FONT}, "standoff": 16}
    return {"title": heading, "tickfont": {"size": FONT - 1}, "zeroline": False, "automargin": True} | more


def months() -> dict[str, Any]:
    return axis("Month", dtick=3, range=[-0.3, 12.3])


def rows(labels: Sequence[str]) -> dict[str, Any]:
    """An axis with a row for each label, from the top down."""
    ticks: dict[str, Any] = {
        "tickvals": list(range(len(labels))),
        "ticktext": [escape(label) for label in labels],
    }
    return axis(range=[len(labels) - 0.5, -0.5], showgrid=False, **ticks)


def line(name: str, x: Any, y: Any, hue: str, dash: str = "solid", width: float = 3, **more: Any) -> Trace:
    """A blank name keeps it out of the legend."""
    return _trace(name, x, y) | {"mode": "lines", "line": {"color": hue, "dash": dash, "width": width}} | more


def band(name: str, x: Any, y: Any, hue: str = NEUTRAL) -> Trace:
    """A broad pale line, which always stands for the truth."""
    return line(name, x, y, translucent(hue, 0.4), width=13)


def points(
    name: str, x: Any, y: Any, hue: str, size: float = 6, symbol: str = "circle", **more: Any
) -> Trace:
    marker = {"color": hue, "size": size, "symbol": symbol, "line": {"color": hue, "width": 0}}
    if symbol.endswith("-open"):
        marker["line"] = {"color": hue, "width": 2}
    return _trace(name, x, y) | {"mode": "markers", "marker": marker} | more


def bars(name: str, x: Any, y: Any, hue: Any, **more: Any) -> Trace:
    return _trace(name, x, y) | {"type": "bar", "marker": {"color": hue}, "textfont": {"size": FONT}} | more


def margins(below: Any, above: Any, hue: str, thickness: float = 2.5) -> dict[str, Any]:
    lengths = {"arrayminus": _listed(below), "array": _listed(above), "symmetric": False}
    return lengths | {"type": "data", "color": hue, "width": 0, "thickness": thickness}


def bundle(name: str, x: np.ndarray, many: np.ndarray, hue: str, **more: Any) -> Trace:
    """Thin pale lines, one for each row of `many`, as a single trace."""
    breaks = np.full((len(many), 1), np.nan)
    across, up = np.tile(np.append(x, np.nan), len(many)), np.hstack([many, breaks]).ravel()
    return line(name, across, up, translucent(hue, 0.35), width=1.3, hoverinfo="skip", **more)


def rule(**place: float) -> dict[str, Any]:
    """A dashed line across the whole panel, at `x` or at `y`."""
    ((along, at),) = place.items()
    other = "y" if along == "x" else "x"
    ends = {f"{along}0": at, f"{along}1": at, f"{other}0": 0, f"{other}1": 1, f"{other}ref": "paper"}
    return ends | {"type": "line", "line": {"color": NEUTRAL, "width": 1.5, "dash": "dash"}}


def _trace(name: str, x: Any, y: Any) -> Trace:
    return {
        "type": "scatter",
        "name": escape(name),
        "showlegend": bool(name),
        "x": _listed(x),
        "y": _listed(y),
    }


def _listed(values: Any) -> list[Any]:
    return [None if each != each else each for each in np.asarray(values).tolist()]
