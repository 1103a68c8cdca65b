"""One look for every figure: colour for arm, line style for method, and the user's text kept as text."""

import html
import textwrap
from typing import Any

import plotly.graph_objects as go

# Okabe and Ito's colour-blind safe set, less the yellow and black that vanish on white or on dark.
# Their blue is made a little lighter, so that a label in it can be read on dark.
COLOURS = ("#1A80C4", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C8C8C")
# Enough more for the largest number of arms. No set this long is colour-blind safe; hovering names each line.
_FURTHER_COLOURS = (
    *("#7B61D9", "#999933", "#EE3377", "#8C6D31", "#00B8D9", "#117733", "#AA4499"),
    *("#7FB800", "#A33B20", "#5F7A8A", "#C9A66B", "#3D4FE0", "#FF8F80"),
)
NEUTRAL = "#8C8C8C"
LETTER = 6.4  # pixels: the width of an average letter
DASHES = {"mi": "solid", "naive": "dot", "mmrm": "dash"}
MARKERS = {"mi": "circle", "naive": "square-open", "mmrm": "diamond-open"}
_AXIS = {"automargin": True, "zeroline": False, "gridcolor": "rgba(140,140,140,0.2)"}
_TEMPLATE = {"layout": {"xaxis": _AXIS | {"showgrid": False}, "yaxis": _AXIS, "colorway": COLOURS}}

# Plotly's own toolbar would otherwise offer to send the figure's data to its cloud service.
PLOT_CONFIG: dict[str, Any] = {
    "showSendToCloud": False,
    "displaylogo": False,
    "modeBarButtonsToRemove": [
        "sendChartToCloud",
        "select2d",
        "lasso2d",
        "autoScale2d",
        "zoomIn2d",
        "zoomOut2d",
        "pan2d",
        "toImage",
    ],
}


def escape(text: object) -> str:
    """Text that Plotly shows as it is, rather than as tags, a hover placeholder or TeX."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def colour(position: int) -> str:
    """The colour of the arm, or other group, at this position."""
    return (*COLOURS, *_FURTHER_COLOURS)[position]


def translucent(hex_colour: str, opacity: float = 0.15) -> str:
    red, green, blue = bytes.fromhex(hex_colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def wrapped(text: str, width: int, most: int) -> list[str]:
    """Escaped lines of up to `width` letters. What does not fit in `most` lines gives way to an ellipsis."""
    lines = textwrap.wrap(text, width)
    if len(lines) > most:
        lines[most - 1 :] = [" ".join(lines[most - 1 :])[: width - 1] + "…"]
    return [escape(line) for line in lines]


def figure_of(traces: list[dict[str, Any]], layout: dict[str, Any]) -> go.Figure:
    """A figure in the common look, without Plotly's slow check of every property."""
    common = {"template": _TEMPLATE, "hoverlabel": {"namelength": -1}}
    return go.Figure({"data": traces, "layout": common | layout}, _validate=False)


def tinted(text: str, shade: str) -> str:
    """Escaped text in a colour that no theme overrides."""
    return f'<span style="color:{shade}">{text}</span>'


def captioned(figure: go.Figure, title: str, note: str) -> go.Figure:
    """Give a figure the title and note that let its downloads stand alone. A page shows neither."""
    lines = wrapped(note, 115, 8)
    figure.layout["meta"] = {"title": wrapped(title, 70, 1)[0], "note": lines}
    return figure


def styled(figure: go.Figure, x_title: str = "", y_title: str = "", height: int = 430) -> go.Figure:
    """Give a figure the common layout. The titles are plain text; backgrounds are left to the viewer."""
    y_lines = [part for line in y_title.splitlines() for part in textwrap.wrap(line, max(height // 9, 20))]
    return figure.update_layout(
        template=_TEMPLATE,
        height=height,
        margin={"l": 10, "r": 15, "t": 58, "b": 10},  # the top holds the toolbar over the legend
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        hoverlabel={"namelength": -1},
        xaxis_title_text=escape(x_title),
        yaxis_title_text="<br>".join(map(escape, y_lines)),
    )
