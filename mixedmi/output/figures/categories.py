"""The share of subjects in each category at each visit: a panel for each arm, a bar for each method."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from mixedmi.analysis import Results
from mixedmi.output.figures.frame import Panel, Timeline, framed, observed_counts
from mixedmi.output.figures.style import COLOURS, NEUTRAL, colour, escape
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.output.view import View
from mixedmi.trial import Trial, VisitOutcome, titles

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
    panels = {arm: Panel(titles.arm(trial, arm), [position]) for position, arm in enumerate(trial.arms)}
    for (arm, method, level), series in rows.groupby(["arm", "method", "level"], sort=False):
        offset = (methods.index(method) - len(methods) / 2) * _BAR_WIDTH
        panels[arm].traces.append(_bar(trial, series, times, colours[level]) | {"offset": offset})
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
    panels[trial.arms[0]].traces += [{"type": "bar", "x": [None], "y": [None]} | key for key in keys]
    counts = observed_counts(trial, outcome.values[:, outcome.scheduled])
    share = "Share of survivors" if trial.terminal else "Share of subjects"
    return framed(
        trial,
        list(panels.values()),
        Timeline(times, np.arange(len(times)), 0.5, "Observed", counts),
        {"range": [0, 1], "tickformat": ".0%", "dtick": 0.25, "title": f"{outcome.label}\n{share}"},
        barmode="stack",
        showlegend=True,
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
    )


def level_colours(outcome: VisitOutcome) -> dict[str, str]:
    count = len(outcome.levels)
    shown = PRESENTATIONS[outcome.type]
    if shown.stacked and not shown.ranked and count <= len(COLOURS):
        return {level: colour(position) for position, level in enumerate(outcome.levels)}
    shades = sample_colorscale("YlGnBu", np.linspace(0.3, 0.85, count).tolist())
    return dict(zip(outcome.levels, shades, strict=True))


def _bar(trial: Trial, series: pd.DataFrame, times: np.ndarray, fill: str) -> dict[str, Any]:
    arm, method, level = (series[column].iloc[0] for column in ("arm", "method", "level"))
    name = escape(f"{titles.arm(trial, arm)}, {titles.METHODS[method]}, {level}")
    return {
        "type": "bar",
        "name": name,
        "x": np.searchsorted(times, series["time"]),
        "y": series["estimate"].to_numpy(),
        "offsetgroup": method,
        "width": _BAR_WIDTH * 0.94,
        "marker": {"color": fill, "pattern": _HATCHING[method], "line": {"width": 0.5, "color": "white"}},
        "customdata": np.column_stack([series["lower"], series["upper"]]),
        "hovertemplate": name + "<br>%{y:.1%} (%{customdata[0]:.1%}, %{customdata[1]:.1%})<extra></extra>",
        "legendgroup": level,
        "showlegend": False,
    }
