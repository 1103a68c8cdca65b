"""The forest plot of scenarios, the tipping curve and map, and the tables that go with them."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mixedmi.analysis import RATIOS, Row
from mixedmi.analysis.margins import Margin
from mixedmi.analysis.row_titles import quantity, title
from mixedmi.messages import formats
from mixedmi.output.figures.style import MARKERS, NEUTRAL, colour, escape, styled, translucent
from mixedmi.sensitivity import Bootstrapped, Comparison, Tipping
from mixedmi.sensitivity.deltas import Scale
from mixedmi.sensitivity.surface import Side
from mixedmi.trial import Trial

_MOST_LABELLED_POINTS = 13
_GUIDE = {"color": NEUTRAL, "width": 1.5, "dash": "dash"}
# Opaque and pale, so that dark figures can be read on them in either theme.
_ZONES = {"Not significant": "#F5D999", "Significant": "#99C7E0", "Significant the other way": "#E3B5CF"}
_MARGIN = _GUIDE | {"color": colour(1), "dash": "dot"}
_ZONES_OF_MARGIN = dict(zip(("Not shown non-inferior", "Non-inferior"), _ZONES.values(), strict=False))
_ON_ZONES = "#1D2733"
_ROUND_RATIOS = ((1,), (1, 2, 5), (1, 1.5, 2, 3, 5, 7))


def forest_figure(trial: Trial, comparison: Comparison, confidence: float) -> go.Figure:
    table, row = comparison.table, comparison.row
    figure = go.Figure()
    for position, line in enumerate(table.to_dict("records")):
        shade = NEUTRAL if line["method"] != "mi" else colour(0 if line["main"] else 1)
        figure.add_scatter(
            x=[line["estimate"]],
            y=[position],
            name=escape(line["scenario"]),
            mode="markers",
            marker={"color": shade, "size": 11, "symbol": MARKERS[line["method"]]},
            error_x={
                "array": [line["upper"] - line["estimate"]],
                "arrayminus": [line["estimate"] - line["lower"]],
                "color": shade,
            },
            hovertemplate=_interval(line),
        )
    _guides(figure, row, "x", table, comparison.bound)
    labels = ["<br>".join(map(escape, textwrap.wrap(name, 34))) for name in _scenario_names(table)]
    height = 110 + len(table) * (26 + 16 * max((label.count("<br>") + 1 for label in labels), default=1))
    styled(figure, f"{quantity(trial, row)} ({formats.confidence(confidence)})", height=height)
    figure.update_yaxes(tickvals=list(range(len(table))), ticktext=labels, range=[len(table) - 0.5, -0.5])
    return figure.update_layout(showlegend=False, margin_t=10, xaxis_showgrid=True, yaxis_showgrid=False)


def comparison_table(comparison: Comparison, confidence: float) -> pd.DataFrame:
    table = comparison.table
    columns = {"Analysis": _scenario_names(table), **_result_columns(table, comparison.row, confidence)}
    if bound := comparison.bound:
        rooms = (bound.room(*limits) for limits in zip(table["lower"], table["upper"], strict=True))
        columns[f"Non-inferior at {bound.number}"] = [
            "Yes" if room > 0 else "No" if room <= 0 else formats.ABSENT for room in rooms
        ]
    return pd.DataFrame(columns | {"What it assumes": table["assumes"].tolist()})


def _scenario_names(table: pd.DataFrame) -> list[str]:
    lines = zip(table["scenario"], table["main"], strict=True)
    return [name + (" (main)" if main and not name.startswith("Main") else "") for name, main in lines]


def tipping_figure(trial: Trial, tipping: Tipping) -> go.Figure:
    """A curve if one arm's delta is varied, and a map if both are."""
    return _map(tipping) if len(tipping.deltas) == 2 else _curve(trial, tipping)


def grid_table(tipping: Tipping) -> pd.DataFrame:
    grid, row, scale = tipping.grid, tipping.row, tipping.scale
    deltas = {
        _delta_title(tipping, side): [scale.brief(delta) for delta in grid[f"{side}_delta"]]
        for side in tipping.deltas
    }
    table = pd.DataFrame(deltas | _result_columns(grid, row, tipping.confidence))
    return table.rename(columns={"p": "One-sided p for non-inferiority"}) if tipping.bound else table


def bootstrap_table(results: Bootstrapped) -> pd.DataFrame:
    """Rubin's rules beside the bootstrap, for the last visit's treatment effects or else its estimates."""
    table, level = results.estimates, formats.confidence(results.spec.analysis.confidence)
    shown = (table["method"] == "mi") & (table["time"] == table.groupby("outcome")["time"].transform("max"))
    if (table["versus"] != "").any():
        shown &= table["versus"] != ""
    rows = table.loc[shown, list(Row._fields)].itertuples(index=False)
    columns = {"Estimate of": [title(results.trial, Row(*row)) for row in rows]}
    for name, lines in (("Rubin", results.rubin.estimates[shown]), ("Bootstrap", table[shown])):
        columns[f"{name} ({level})"] = [_interval(line) for line in lines.to_dict("records")]
        columns[f"{name} SE"] = lines["se"].map(formats.number).tolist()
        columns[f"{name} p"] = lines["p_value"].map(formats.p_value).tolist()
    return pd.DataFrame(columns)


def _result_columns(table: pd.DataFrame, row: Row, confidence: float) -> dict[str, list[str]]:
    decimals = formats.shared_decimals(table)
    intervals = [_interval(line, decimals) for line in table.to_dict("records")]
    columns = {
        f"Estimate ({formats.confidence(confidence)})": intervals,
        "SE of log" if row.estimand in RATIOS else "SE": table["se"].map(formats.number).tolist(),
    }
    return columns | ({"p": table["p_value"].map(formats.p_value).tolist()} if row.versus else {})


def _interval(line: dict[Any, Any], decimals: int | None = None) -> str:
    """With spaces that do not break, since a long sentence beside it would squeeze its column."""
    text = formats.interval(line["estimate"], line["lower"], line["upper"], decimals)
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def _curve(trial: Trial, tipping: Tipping) -> go.Figure:
    ((side, tips_at),) = tipping.deltas.items()
    grid = tipping.grid.dropna(subset="margin")
    deltas = grid[f"{side}_delta"].tolist()
    figure = go.Figure()
    figure.add_scatter(
        x=deltas + deltas[::-1],
        y=[*grid["upper"], *grid["lower"][::-1]],
        name=formats.confidence(tipping.confidence),
        mode="none",
        fill="toself",
        fillcolor=translucent(colour(0), 0.2),
        hoverinfo="skip",
    )
    figure.add_scatter(
        x=deltas,
        y=grid["estimate"].tolist(),
        name=f"Estimate (open: not {'shown non-inferior' if tipping.bound else 'significant'})",
        mode="lines+markers",
        line_color=colour(0),
        marker={"size": 9, "symbol": np.where(grid["margin"] > 0, "circle", "circle-open").tolist()},
        text=_hover(tipping, grid),
        hoverinfo="text",
    )
    _guides(figure, tipping.row, "y", grid, tipping.bound)
    if tips_at is not None:
        label = f"Tipping point: {tipping.scale.brief(tips_at)}"
        figure.add_vline(tips_at, line={"color": colour(1), "width": 2})
        figure.add_scatter(x=[None], y=[None], name=label, mode="lines", line_color=colour(1))
    styled(figure, _delta_title(tipping, side), quantity(trial, tipping.row))
    return figure.update_xaxes(_delta_ticks(tipping.scale, tipping.grid[f"{side}_delta"]))


def _map(tipping: Tipping) -> go.Figure:
    grid = tipping.grid
    across, up = grid["arm_delta"].unique().tolist(), grid["reference_delta"].unique().tolist()

    def square(values: Any) -> list[list[Any]]:
        return np.reshape(values, (len(up), len(across))).tolist()

    above = grid["estimate"] > _no_effect(tipping.row)
    start = above[(grid["arm_delta"].abs() + grid["reference_delta"].abs()).idxmin()]
    zone = np.where(grid["margin"] > 0, np.where((above == start) | bool(tipping.bound), 1, 2), 0.0)
    figure = go.Figure()
    figure.add_heatmap(
        x=across,
        y=up,
        z=square(np.where(grid["margin"].isna(), np.nan, zone)),
        zmin=-0.5,
        zmax=2.5,
        colorscale=[
            [(step + end) / 3, shade] for step, shade in enumerate(_ZONES.values()) for end in (0, 1)
        ],
        showscale=False,
        xgap=1,
        ygap=1,
        text=square(grid["p_value"].map(formats.p_value)),
        texttemplate="%{text}" if len(across) <= _MOST_LABELLED_POINTS else None,
        textfont={"size": 11, "color": _ON_ZONES},
        hovertext=square(_hover(tipping, grid)),
        hoverinfo="text",
        name="p-values",
    )
    for step, (name, shade) in enumerate((_ZONES_OF_MARGIN if tipping.bound else _ZONES).items()):
        if step in zone:
            marker = {"color": shade, "size": 14, "symbol": "square"}
            figure.add_scatter(x=[None], y=[None], name=name, mode="markers", marker=marker)
    if grid["margin"].min() < 0 < grid["margin"].max():
        figure.add_contour(
            x=across,
            y=up,
            z=square(grid["margin"]),
            contours={"start": 0, "end": 0, "size": 1, "coloring": "none"},
            line={"color": colour(1), "width": 3},
            name=f"Boundary ({'one-sided ' if tipping.bound else ''}p = "
            f"{(1 - tipping.confidence) / (1 + bool(tipping.bound)):.3g})",
            hoverinfo="skip",
        )
    styled(figure, _delta_title(tipping, "arm"), _delta_title(tipping, "reference"), height=540)
    figure.update_layout(showlegend=True, legend={"itemclick": False, "itemdoubleclick": False})
    for axis, deltas in ((figure.layout.xaxis, across), (figure.layout.yaxis, up)):
        marked = deltas[:: -(-len(deltas) // _MOST_LABELLED_POINTS)]
        axis.update(tickvals=marked, ticktext=[tipping.scale.brief(d) for d in marked], showgrid=False)
    return figure


def _hover(tipping: Tipping, grid: pd.DataFrame) -> list[str]:
    def text(line: dict[Any, Any]) -> str:
        deltas = [
            escape(f"{tipping.arms[side]}: {tipping.scale.brief(line[f'{side}_delta'])}")
            for side in tipping.deltas
        ]
        return "<br>".join([*deltas, _interval(line), escape(f"p {formats.p_value(line['p_value'])}")])

    return [text(line) for line in grid.to_dict("records")]


def _delta_title(tipping: Tipping, side: Side) -> str:
    return f"{tipping.arms[side]} dropouts: {tipping.scale.what} {tipping.scale.verb} by"


def _delta_ticks(scale: Scale, deltas: pd.Series) -> dict[str, Any]:
    if not scale.is_ratio:
        return {}
    low, high = np.clip([deltas.min(), deltas.max()], -100, 100)
    ticks = np.log(_round_ratios(np.exp(low), np.exp(high))).tolist()
    return {"tickvals": ticks, "ticktext": [scale.brief(tick) for tick in ticks]}


def _round_ratios(low: float, high: float) -> list[float]:
    """Four or more round numbers for a log axis, if the range holds as many."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for steps in _ROUND_RATIOS:
        ticks = np.outer(decades, steps).ravel()
        ticks = ticks[(ticks >= low * 0.999) & (ticks <= high * 1.001)]
        if len(ticks) >= 4:
            return ticks[:: -(-len(ticks) // 12)].tolist()
    step = 10 ** np.floor(np.log10(max(high - low, 1e-6 * high) / 2))
    step *= 2 if high - low > 10 * step else 1
    return (np.arange(np.ceil(low / step - 1e-9), high / step + 1e-9) * step).tolist()


def _no_effect(row: Row) -> float:
    return float(row.estimand in RATIOS)


def _guides(figure: go.Figure, row: Row, axis: str, table: pd.DataFrame, bound: Margin | None) -> None:
    """Lines at no effect and at any margin, which are always in view, on a log axis for a ratio."""
    if not row.versus:
        return
    (figure.add_vline if axis == "x" else figure.add_hline)(_no_effect(row), line=_GUIDE)
    values = np.append(table[["estimate", "lower", "upper"]].to_numpy(float), _no_effect(row))
    if bound:
        label = {
            "text": f"Margin {bound.number}",
            "textposition": "end" if axis == "x" else "start",
            "xanchor": "left" if axis == "y" or bound.worse < 0 else "right",
            "yanchor": "top" if axis == "x" or bound.worse > 0 else "bottom",
            "textangle": 0,
            "font": {"color": _MARGIN["color"]},
        }
        (figure.add_vline if axis == "x" else figure.add_hline)(bound.limit, line=_MARGIN, label=label)
        values = np.append(values, bound.limit)
    layout: dict[str, Any] = {}
    if row.estimand in RATIOS:
        values = np.log10(np.clip(values, 1e-6, 1e6))
        ticks = _round_ratios(10 ** np.nanmin(values), 10 ** np.nanmax(values))
        layout = {"type": "log", "tickvals": ticks, "ticktext": [f"{tick:g}" for tick in ticks]}
    low, high = np.nanmin(values), np.nanmax(values)
    room = 0.05 * (high - low) or 0.5
    figure.layout[f"{axis}axis"].update(layout, range=[low - room, high + room])
