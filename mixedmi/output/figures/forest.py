"""A forest plot of estimates on different scales.

Each estimand has an axis of its own, with its own ticks. An axis of treatment effects is symmetric about no
effect, so that one line marks no effect for all of them and the two sides of it are alike.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from mixedmi.output.figures.forest_scales import span_of, x_axis_of
from mixedmi.output.figures.style import (
    LETTER,
    MARKERS,
    NEUTRAL,
    colour,
    escape,
    figure_of,
    translucent,
    wrapped,
)

_ROW, _TICKS, _GAP = 17, 19, 5  # pixels
_FONT = 12
_LONGEST_LABEL, _LONGEST_TITLE = 22, 78  # letters in a line
_SYMBOLS = MARKERS | {"copied": "triangle-up-open"}
_CHANGED = "#E69F00"


class Entry(NamedTuple):
    """One row. Without limits it is text alone."""

    label: str
    text: str
    p_value: str = ""
    bold: bool = False
    style: str = ""  # the method, which sets the marker
    limits: Sequence[float] = ()  # the estimate and its lower and upper limit


class Group(NamedTuple):
    """The rows of one arm."""

    label: str
    colour: int
    remark: str
    entries: list[Entry]
    marked: bool  # shaded, since the methods disagree


class Axis(NamedTuple):
    family: str  # its axes with the same null share a scale
    title: str
    quantity: str
    null: int | None  # 1 for ratios, which are on a log scale; None for estimates within an arm
    groups: list[Group]
    guide: float | None = None  # a dashed line, which is always in view: a margin, or an overall effect


class Forest(NamedTuple):
    axes: list[Axis]
    group_heading: str
    estimate_heading: str
    test_heading: str = "p"


@dataclass
class _Sheet:
    """The figure as it is laid out from the top down. `y` is in pixels, and is the y axis's value too."""

    left: float  # the margin that holds the groups' labels
    columns: tuple[float, float, float]  # where the method, estimate and p-value start in the right margin
    y: float = 0
    traces: list[dict[str, Any]] = field(default_factory=list)
    texts: list[dict[str, Any]] = field(default_factory=list)
    shapes: list[dict[str, Any]] = field(default_factory=list)

    @property
    def right(self) -> float:
        return self.columns[-1] + 50

    def write(self, text: str, y: float, column: int | None = None, **more: Any) -> None:
        """In the left margin or else in a column of the right one, in the row that starts at `y`."""
        x, shift = (0, 4 - self.left) if column is None else (1, self.columns[column])
        place = {"xref": "paper", "x": x, "xshift": shift, "xanchor": "left", "y": y + _ROW / 2}
        if text:
            self.texts.append({"text": text, "showarrow": False, "borderpad": 0} | place | more)

    def band(self, top: float, bottom: float, fill: str) -> None:
        """Across the plot and both margins, out to the figure's edges."""
        place = {"type": "rect", "xref": "paper", "x0": -5, "x1": 6, "y0": top, "y1": bottom}
        self.shapes.append(place | {"fillcolor": fill, "line": {"width": 0}, "layer": "below"})


def forest_figure(forest: Forest) -> go.Figure:
    sheet = _sheet_for(forest)
    heading = wrapped(forest.group_heading, _LONGEST_TITLE // 2, 1)[0]
    any_p = any(entry.p_value for axis in forest.axes for group in axis.groups for entry in group.entries)
    test_heading = forest.test_heading if any_p else ""
    for text, column in ((heading, None), (forest.estimate_heading, 1), (test_heading, 2)):
        sheet.write(f"<b>{text}</b>", 0, column)
    sheet.y, x_axes = _ROW + _GAP, []
    for number, axis in enumerate(forest.axes, start=1):
        span = span_of(_intervals(forest, axis), axis.null)
        x_axes.append((_draw_axis(sheet, axis, f"x{number}", *span), sheet.y))
        sheet.y += _TICKS + _GAP
    height = sheet.y
    layout = {
        f"xaxis{number}": x_axis
        | {"anchor": "free", "position": 1 - bottom / height}
        | ({"overlaying": "x"} if number > 1 else {})
        for number, (x_axis, bottom) in enumerate(x_axes, start=1)
    }
    layout["xaxis"] = layout.pop("xaxis1")
    return figure_of(
        sheet.traces,
        layout
        | {
            "yaxis": {"range": [height, 0], "visible": False, "fixedrange": True},
            "height": height + 2 * _GAP,
            "margin": {
                "l": sheet.left,
                "r": sheet.right,
                "t": _GAP,
                "b": _GAP,
                "autoexpand": False,
                "pad": 0,
            },
            "font": {"size": _FONT},
            "annotations": sheet.texts,
            "shapes": sheet.shapes,
            "showlegend": False,
        },
    )


def _intervals(forest: Forest, axis: Axis) -> list[Sequence[float]]:
    """Those that are drawn on this axis's scale."""
    sharing = [other for other in forest.axes if (other.family, other.null) == (axis.family, axis.null)]
    drawn = [e.limits for other in sharing for group in other.groups for e in group.entries if e.limits]
    return drawn + [[other.guide] * 3 for other in sharing if other.guide is not None]


def height_of(forest: Forest) -> float:
    """In pixels, of its axes with their headings and rows."""
    sheet = _sheet_for(forest)
    for axis in forest.axes:
        _draw_axis(sheet, axis, "x", -1, 1)
    return sheet.y + len(forest.axes) * (_TICKS + _GAP)


def _sheet_for(forest: Forest) -> _Sheet:
    groups = [group for axis in forest.axes for group in axis.groups]
    entries = [entry for group in groups for entry in group.entries]
    label = max(max(min(len(group.label), _LONGEST_LABEL), len(group.remark)) for group in groups)
    method = 20 + LETTER * max(7, *(len(entry.label) for entry in entries))
    numbers = (LETTER - 0.5) * max(
        len(forest.estimate_heading) + 4, *(len(e.text) for e in entries if e.limits)
    )
    return _Sheet(LETTER * label + 18, (12, method, method + numbers + 10))


def _draw_axis(sheet: _Sheet, axis: Axis, name: str, low: float, high: float) -> dict[str, Any]:
    """Add an estimand's heading and rows to the sheet, and return its x axis."""
    top, title = sheet.y, [f"<b>{line}</b>" for line in wrapped(axis.title, _LONGEST_TITLE - 8, 2)]
    lines = title + wrapped(axis.quantity, _LONGEST_TITLE, 2)
    if title and len(axis.title) + len(axis.quantity) < _LONGEST_TITLE - 4:
        lines = [" · ".join(lines)]
    for line in lines:
        sheet.write(line, sheet.y + 1)
        sheet.y += _ROW
    sheet.band(top, sheet.y + 2, translucent(NEUTRAL, 0.13))
    sheet.y += 2
    start = sheet.y
    for group in axis.groups:
        _draw_group(sheet, group, name, *(np.exp([low, high]) if axis.null else (low, high)))
    if axis.guide is not None and math.isfinite(axis.guide):
        dashed = {
            "type": "line",
            "xref": "x" if name == "x1" else name,
            "x0": axis.guide,
            "x1": axis.guide,
            "y0": start,
            "y1": sheet.y,
        }
        sheet.shapes.append(
            dashed | {"line": {"color": NEUTRAL, "width": 1.3, "dash": "dash"}, "layer": "below"}
        )
    if not any(trace["xaxis"] == name for trace in sheet.traces):  # Plotly drops an axis with no trace
        sheet.traces.append({"type": "scatter", "x": [None], "y": [None], "xaxis": name})
    if axis.null is not None:
        guide = {"type": "line", "xref": "paper", "x0": 0.5, "x1": 0.5, "y0": start, "y1": sheet.y}
        sheet.shapes.append(guide | {"line": {"color": NEUTRAL, "width": 1}, "layer": "below"})
    return x_axis_of(axis.null, low, high)


def _draw_group(sheet: _Sheet, group: Group, x_axis: str, low: float, high: float) -> None:
    top, shade = sheet.y + _GAP / 2, colour(group.colour)
    labels = wrapped(group.label, _LONGEST_LABEL, 2)
    for row, line in enumerate(labels):
        sheet.write(line, top + row * _ROW)
    sheet.write(escape(group.remark), top + len(labels) * _ROW, opacity=0.75)
    for row, entry in enumerate(group.entries):
        y, p_value = top + row * _ROW, escape(entry.p_value)
        sheet.write(escape(entry.label), y, 0)
        sheet.write(escape(entry.text), y, 1)
        sheet.write(f"<b>{p_value}</b>" if entry.bold else p_value, y, 2)
        if entry.limits and math.isfinite(entry.limits[0]):
            trace = _interval(entry, y + _ROW / 2, shade, low, high)
            name = escape(f"{group.label}, {entry.label}")
            hover = {"name": name, "hovertemplate": f"{name}<br>{escape(entry.text)}<extra></extra>"}
            sheet.traces.append(trace | hover | {"xaxis": x_axis})
    sheet.y += _ROW * max(len(group.entries), len(labels) + bool(group.remark)) + _GAP
    if group.marked:
        sheet.band(top - 1, sheet.y - _GAP / 2 + 1, translucent(_CHANGED, 0.17))


def _interval(entry: Entry, y: float, shade: str, low: float, high: float) -> dict[str, Any]:
    """The lower limit, estimate and upper limit, with an arrowhead where the interval leaves the axis."""
    estimate, lower, upper = entry.limits
    main = entry.style == "mi"
    return {
        "type": "scatter",
        "x": np.clip([lower, estimate, upper], low, high).tolist(),
        "y": [y] * 3,
        "mode": "lines+markers",
        "line": {"color": shade, "width": 2.6 if main else 1.3},
        "marker": {
            "color": shade,
            "opacity": 1,
            "line": {"color": shade, "width": 1.2},
            "symbol": ["triangle-left", _SYMBOLS[entry.style], "triangle-right"],
            "size": [
                7 * bool(lower < low),
                (9 if main else 7) * bool(low <= estimate <= high),
                7 * bool(upper > high),
            ],
        },
        "cliponaxis": False,
    }
