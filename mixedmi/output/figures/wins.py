"""Wins, ties and losses by tier: each tier's bar starts where the last one's ties did."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from mixedmi.analysis import Results
from mixedmi.messages import formats
from mixedmi.output.figures.style import NEUTRAL, colour, escape, figure_of, translucent, wrapped
from mixedmi.trial import titles

_RESULTS = {
    "wins": ("Wins", colour(0), "white"),
    "ties": ("Ties", translucent(NEUTRAL, 0.25), None),
    "losses": ("Losses", colour(1), "white"),
}
_ROW_HEIGHT = 34
_SMALLEST_LABELLED = 0.045


def wins_figure(results: Results, name: str) -> go.Figure:
    """A block of bars for each arm and method, with a bar for each tier and one for all of them."""
    trial, rows = results.trial, results.wins[results.wins["outcome"] == name]
    blocks, headings, top = [], [], 0.0
    for arm in trial.arms[1:]:
        for method, own in rows[rows["arm"] == arm].groupby("method"):
            versus = f"{titles.arm(trial, arm)} v {titles.arm(trial, trial.arms[0])}"
            headings.append(_heading(f"{titles.METHODS[str(method)]}: {versus}", top))
            blocks.append(block := _bars(own, top + 0.9))
            top = block["y"].max() + 1.1
    bars = pd.concat(blocks)
    labels = ["<br>".join(wrapped(tier, 32, 2)) for tier in bars["tier"]]
    layout = {
        "barmode": "overlay",
        "height": 110 + round(_ROW_HEIGHT * top),
        "margin": {"l": 10, "r": 20, "t": 40, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "xaxis": {"range": [0, 1], "tickformat": ".0%", "title": {"text": "Share of all pairs"}},
        "yaxis": {
            "range": [top - 0.5, -0.5],
            "tickvals": bars["y"].tolist(),
            "ticktext": labels,
            "showgrid": False,
        },
        "annotations": headings,
    }
    return figure_of([_trace(bars, result) for result in _RESULTS], layout)


def _bars(tiers: pd.DataFrame, top: float) -> pd.DataFrame:
    bars = tiers[["tier", *_RESULTS]].assign(start=tiers["wins"].cumsum() - tiers["wins"])
    if len(bars) > 1:
        total = {
            "tier": "All tiers",
            **bars[["wins", "losses"]].sum(),
            "ties": bars["ties"].iloc[-1],
            "start": 0.0,
        }
        bars = pd.concat([bars, pd.DataFrame([total])])
    return bars.assign(y=[top + row for row in range(len(bars))])


def _trace(bars: pd.DataFrame, result: str) -> dict[str, Any]:
    name, fill, ink = _RESULTS[result]
    before = list(_RESULTS)[: list(_RESULTS).index(result)]
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "y": bars["y"].tolist(),
        "x": bars[result].tolist(),
        "base": bars[["start", *before]].sum(axis=1).tolist(),
        "width": 0.75,
        "marker": {"color": fill, "line": {"width": 0}},
        "text": [formats.percent(share, 1) if share >= _SMALLEST_LABELLED else "" for share in bars[result]],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"color": ink} if ink else {},
        "hovertext": [
            f"{escape(tier)}<br>{name}: {formats.percent(share, 1)}"
            for tier, share in zip(bars["tier"], bars[result], strict=True)
        ],
        "hoverinfo": "text",
    }


def _heading(text: str, y: float) -> dict[str, Any]:
    return {"text": f"<b>{escape(text)}</b>", "x": 0, "xanchor": "left", "y": y, "showarrow": False}
