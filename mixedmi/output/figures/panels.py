"""Parts that the missingness and diagnostic figures share."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from mixedmi.messages import formats
from mixedmi.output.figures.style import NEUTRAL, colour, escape, styled
from mixedmi.trial import Trial, titles

Trace = dict[str, Any]

_PANELS_ACROSS = 3
_TITLE_HEIGHT = 28
_AXIS_HEIGHT = 62
_FOREST_ROW_HEIGHT = 34


def panels(
    contents: Sequence[tuple[str, list[Trace]]],
    x_axis: dict[str, Any],
    y_axis: dict[str, Any],
    *,
    height: int = 290,
    across: int = _PANELS_ACROSS,
    same_y: bool = True,
) -> go.Figure:
    """A grid of titled panels, each `height` tall, with one legend entry for each trace name."""
    across = min(across, len(contents))
    down, row_height = -(-len(contents) // across), height + _TITLE_HEIGHT + _AXIS_HEIGHT
    inner, gap = down * row_height - _AXIS_HEIGHT, (0.04 if same_y else 0.08) * (across > 1)
    traces, layout, titles, listed = [], {}, [], set()
    for position, (title, own) in enumerate(contents):
        (row, column), number = divmod(position, across), position + 1 if position else ""
        left, top = column * (1 + gap) / across, 1 - (row * row_height + _TITLE_HEIGHT) / inner
        x_domain, y_domain = (
            [left, min(left + (1 + gap) / across - gap, 1)],
            [max(top - height / inner, 0), top],
        )
        layout[f"xaxis{number}"] = x_axis | {"domain": x_domain, "anchor": f"y{number}"}
        layout[f"yaxis{number}"] = (
            y_axis
            | {"domain": y_domain, "anchor": f"x{number}"}
            | ({"matches": "y"} if same_y and position else {})
            | ({"title": None, "showticklabels": not same_y} if column else {})
        )
        corner = {
            "x": left,
            "y": top,
            "xref": "paper",
            "yref": "paper",
            "xanchor": "left",
            "yanchor": "bottom",
        }
        titles.append(corner | {"text": f"<b>{escape(title)}</b>", "showarrow": False})
        for trace in own:
            name = trace.get("name")
            legend = {"legendgroup": name, "showlegend": trace.get("showlegend", True) and name not in listed}
            traces.append(trace | legend | {"xaxis": f"x{number}", "yaxis": f"y{number}"})
            listed |= {name} if legend["showlegend"] else set()
    figure = styled(go.Figure(traces), height=inner + _AXIS_HEIGHT + 40)
    return figure.update_layout(
        layout, annotations=titles, legend={"traceorder": "normal", "tracegroupgap": 0}
    )


def axis_title(text: str) -> dict[str, Any]:
    return {"title": {"text": "<br>".join(map(escape, textwrap.wrap(text, 38)))}}


def visit_axis(trial: Trial, times: Sequence[float] | np.ndarray) -> dict[str, Any]:
    """An axis on which these visits stand at 0, 1, 2 and so on."""
    labels = [escape(titles.visit(trial, time)).replace(" (", "<br>(") for time in times]
    return {"tickvals": list(range(len(times))), "ticktext": labels, "range": [-0.5, len(times) - 0.5]}


def time_axis(trial: Trial) -> dict[str, Any]:
    end = trial.times[-1]
    return axis_title(formats.time_title(trial.spec.visits.unit)) | {"range": [-0.04 * end, 1.04 * end]}


def key(name: str, fill: str, symbol: str = "square") -> Trace:
    """A legend entry that draws nothing."""
    marker = {"color": fill, "symbol": symbol, "size": 12}
    return {
        "type": "scatter",
        "name": escape(name),
        "x": [None],
        "y": [None],
        "mode": "markers",
        "marker": marker,
    }


def forest(labels: Sequence[str], limits: np.ndarray, title: str, *, ratios: bool) -> go.Figure:
    """From (rows, 3) estimates and their limits. Those that exclude no effect are filled."""
    estimate, lower, upper = limits.T
    null = 1 if ratios else 0
    clear = (lower > null) | (upper < null)
    trace = {
        "type": "scatter",
        "x": estimate,
        "y": np.arange(len(labels)),
        "mode": "markers",
        "marker": {"color": colour(0), "size": 9, "symbol": np.where(clear, "circle", "circle-open")},
        "error_x": {
            "array": upper - estimate,
            "arrayminus": estimate - lower,
            "width": 0,
            "color": colour(0),
        },
        "hoverinfo": "skip",
    }
    beside = {"x": 1, "xref": "paper", "xanchor": "left", "showarrow": False}
    numbers = [formats.interval(*row) for row in limits]
    figure = styled(go.Figure([trace]), title, height=110 + _FOREST_ROW_HEIGHT * len(labels))
    guide = {"type": "line", "x0": null, "x1": null, "y0": 0, "y1": 1, "yref": "paper"}
    return figure.update_layout(
        xaxis={"type": "log", "tickvals": _round_ratios(lower.min(), upper.max())} if ratios else {},
        yaxis={
            "tickvals": list(range(len(labels))),
            "ticktext": ["<br>".join(map(escape, textwrap.wrap(label, 48, max_lines=2))) for label in labels],
            "range": [len(labels) - 0.5, -0.5],
        },
        shapes=[guide | {"line": {"color": NEUTRAL, "width": 1, "dash": "dot"}}],
        annotations=[beside | {"y": row, "text": text} for row, text in enumerate(numbers)],
        margin={"t": 15, "r": 15 + 7 * max(map(len, numbers))},
    )


def _round_ratios(low: float, high: float) -> list[float]:
    if high / low > 200:
        return [10.0**power for power in range(-6, 7)]
    return [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50] + ([0.7, 1.5, 3] if high / low < 12 else [])
