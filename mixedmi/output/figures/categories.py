"""The share of subjects in each category at each visit: a panel for each arm, a bar for each method."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from mixedmi.analysis import Results
from mixedmi.messages import formats
from mixedmi.output.figures.style import COLOURS, NEUTRAL, colour, escape, styled
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.output.view import View
from mixedmi.trial import Trial, VisitOutcome, titles

_PANEL_HEIGHT = 190
_PANEL_GAP = 32
_BAR_WIDTH = 0.38
_HATCHING = {
    "mi": {"shape": ""},
    "naive": {"shape": "/", "fillmode": "overlay", "fgcolor": "white", "fgopacity": 0.6, "solidity": 0.2},
}


def category_figure(results: Results, outcome: VisitOutcome, view: View) -> go.Figure:
    trial = results.trial
    rows = view.rows(results, results.estimates, outcome.name)
    rows = rows[rows["estimand"] == "proportion"]
    times = trial.column_times[outcome.scheduled]
    methods = [method for method in _HATCHING if method in set(rows["method"])]
    colours = level_colours(outcome)
    bars = [
        _bar(trial, series, times, colours[level])
        | {"offset": (methods.index(method) - len(methods) / 2) * _BAR_WIDTH}
        for (_, method, level), series in rows.groupby(["arm", "method", "level"], sort=False)
    ]
    keys = [
        *(
            {"name": escape(level), "legendgroup": level, "marker": {"color": c}}
            for level, c in colours.items()
        ),
        *(
            {"name": titles.METHODS[m], "marker": {"color": NEUTRAL, "pattern": _HATCHING[m]}}
            for m in methods
        ),
    ]
    figure = go.Figure([*bars, *({"type": "bar", "x": [None], "y": [None]} | key for key in keys)])
    styled(figure, height=len(trial.arms) * (_PANEL_HEIGHT + _PANEL_GAP) + 60)
    _stack_panels(figure, trial, "Share of survivors" if trial.terminal else "Share of subjects")
    return figure.update_layout(
        barmode="stack",
        legend={"traceorder": "normal", "title": {"text": escape(outcome.label)}},
        xaxis={
            "tickvals": list(range(len(times))),
            "ticktext": [escape(titles.visit(trial, time)) for time in times],
            "range": [-0.5, len(times) - 0.5],
            "anchor": _axis(len(trial.arms) - 1),
        },
    )


def level_colours(outcome: VisitOutcome) -> dict[str, str]:
    count = len(outcome.levels)
    shown = PRESENTATIONS[outcome.type]
    if shown.stacked and not shown.ranked and count <= len(COLOURS):
        return {level: colour(position) for position, level in enumerate(outcome.levels)}
    shades = sample_colorscale("Viridis", np.linspace(0.88, 0.1, count).tolist())
    return dict(zip(outcome.levels, shades, strict=True))


def _bar(trial: Trial, series: pd.DataFrame, times: np.ndarray, fill: str) -> dict[str, Any]:
    arm, method, level = series[["arm", "method", "level"]].iloc[0]
    name = escape(f"{titles.arm(trial, arm)}, {titles.METHODS[method]}, {level}")
    return {
        "type": "bar",
        "name": name,
        "x": np.searchsorted(times, series["time"]),
        "y": series["estimate"].to_numpy(),
        "yaxis": _axis(trial.arms.index(arm)),
        "offsetgroup": method,
        "width": _BAR_WIDTH * 0.94,
        "marker": {"color": fill, "pattern": _HATCHING[method], "line": {"width": 0.5, "color": "white"}},
        "hovertext": [formats.interval(*row) for row in series[["estimate", "lower", "upper"]].to_numpy()],
        "hovertemplate": f"{name}<br>%{{hovertext}}<extra></extra>",
        "legendgroup": level,
        "showlegend": False,
    }


def _axis(panel: int, prefix: str = "y") -> str:
    return f"{prefix}{panel + 1}" if panel else prefix


def _stack_panels(figure: go.Figure, trial: Trial, y_title: str) -> None:
    share = 1 / len(trial.arms)
    for panel, arm in enumerate(trial.arms):
        bottom = max(1 - (panel + 1) * share, 0)
        top = bottom + share * _PANEL_HEIGHT / (_PANEL_HEIGHT + _PANEL_GAP)
        figure.layout[_axis(panel, "yaxis")] = {
            "domain": [bottom, top],
            "range": [0, 1],
            "tickformat": ".0%",
            "dtick": 0.25,
            "title": {"text": y_title},
        }
        corner = {"x": 0, "y": top, "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        figure.add_annotation(text=f"<b>{escape(titles.arm(trial, arm))}</b>", showarrow=False, **corner)
