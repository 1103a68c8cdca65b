"""Each outcome's estimates over time, with the methods overlaid."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mixedmi.analysis import BY_ARM, Results
from mixedmi.messages import formats
from mixedmi.output.figures.categories import category_figure
from mixedmi.output.figures.style import DASHES, MARKERS, NEUTRAL, colour, escape, styled, translucent
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.output.view import DEFAULT_VIEW, View
from mixedmi.trial import Outcome, Recurrent, Trial, VisitOutcome, titles

_PLOT_HEIGHT = 440
_RISK_ROW_HEIGHT = 20
_CLOSEST_TICKS = 0.055  # of the time axis
_EARLIEST_RATE = 0.04  # of the time axis; before it, a count over a tiny time is mostly noise

Trace = dict[str, Any]


def outcome_figure(results: Results, name: str, view: View = DEFAULT_VIEW) -> go.Figure:
    """The figure that suits this outcome's type."""
    outcome = results.trial.outcome(name)
    if not isinstance(outcome, VisitOutcome):
        return _curve_figure(results, outcome, view)
    if PRESENTATIONS[outcome.type].stacked and view.level is None:
        return category_figure(results, outcome, view)
    return _trajectory_figure(results, outcome, view)


def _curve_figure(results: Results, outcome: Outcome, view: View) -> go.Figure:
    """Kaplan-Meier or mean count curves, over the numbers at risk."""
    trial, estimand = results.trial, BY_ARM[outcome.type][0]
    view = replace(view, bars="interval") if view.bars == "se" else view
    rows = view.rows(results, results.curves, outcome.name)
    if view.per:
        rows = rows[rows["time"] >= min(trial.times[0], _EARLIEST_RATE * trial.times[-1])]
    counted = isinstance(outcome, Recurrent) and outcome.periods is not None  # known only at the visits
    shape = "linear" if view.per or counted else "hv"
    bands, lines = [], []
    for arm, method, series in _series(trial, rows):
        if view.bars != "none":
            bands += _band(arm, method, series, shape)
        line = _line(trial, arm, method, series)
        lines.append(line | {"mode": "lines", "line": line["line"] | {"shape": shape}})
    at_risk = results.at_risk[results.at_risk["outcome"] == outcome.name]
    figure = go.Figure([*bands, *lines, *_legend(trial, rows, "lines"), *_risk_rows(trial, at_risk)])
    table_height = _RISK_ROW_HEIGHT * (len(trial.arms) + 1)
    title = f"{outcome.label}\n{view.quantity(trial, outcome, estimand)}{_spread(results, view)}"
    styled(figure, y_title=title, height=_PLOT_HEIGHT + table_height)
    _place_risk_table(figure, trial, table_height)
    return figure.update_layout(
        xaxis=_time_axis(trial, trial.column_times),
        yaxis_rangemode="tozero" if estimand == "mcf" else "normal",
    )


def _trajectory_figure(results: Results, outcome: VisitOutcome, view: View) -> go.Figure:
    """Means or one category's proportion at each visit, side by side so that the bars stay apart."""
    trial, estimand = results.trial, BY_ARM[outcome.type][0]
    rows = view.rows(results, results.estimates, outcome.name)
    times = trial.column_times[outcome.course]
    rows = rows[(rows["estimand"] == estimand) & rows["time"].isin(times)]
    groups = list(_series(trial, rows))
    step = 0.0 if view.bars == "none" else _dodge(times, len(groups))
    traces = []
    for position, (arm, method, series) in enumerate(groups):
        shifted = series["time"].to_numpy() + (position - (len(groups) - 1) / 2) * step
        points = {"x": shifted, "mode": "lines+markers", "error_y": _bars(arm, series, view)}
        traces.append(_line(trial, arm, method, series, at_visits=True) | points)
    what = f"{outcome.label}: {view.level or outcome.levels[1]}" if outcome.levels else outcome.label
    title = f"{what}\n{view.quantity(trial, outcome, estimand)}{_spread(results, view)}"
    figure = styled(go.Figure([*traces, *_legend(trial, rows, "lines+markers")]), "", title, _PLOT_HEIGHT)
    return figure.update_layout(xaxis=_time_axis(trial, times))


def _spread(results: Results, view: View) -> str:
    """What the bars or bands are, so that a saved figure says so itself."""
    interval = formats.confidence(results.spec.analysis.confidence)
    return {"interval": f" ({interval})", "se": " (± 1 SE)", "none": ""}[view.bars]


def _series(trial: Trial, rows: pd.DataFrame) -> Iterator[tuple[int, str, pd.DataFrame]]:
    """Each arm's position, method and rows."""
    groups = dict(iter(rows.groupby(["arm", "method"])))
    for position, arm in enumerate(trial.arms):
        for method in titles.METHODS:
            if (arm, method) in groups:
                yield position, method, groups[arm, method]


def _line(trial: Trial, arm: int, method: str, series: pd.DataFrame, at_visits: bool = False) -> Trace:
    name = escape(f"{titles.arm(trial, trial.arms[arm])}, {titles.method(trial, method)}")
    hover = [
        f"{escape(titles.visit(trial, time)) if at_visits else formats.number(time)}: "
        + formats.interval(*values)
        for time, *values in series[["time", "estimate", "lower", "upper"]].to_numpy().tolist()
    ]
    return {
        "type": "scatter",
        "name": name,
        "x": series["time"].to_numpy(),
        "y": series["estimate"].to_numpy(),
        "line": {"color": colour(arm), "dash": DASHES[method], "width": 2.2 if method == "mi" else 1.7},
        "marker": {"symbol": MARKERS[method], "size": 7},
        "hovertext": hover,
        "hovertemplate": f"{name}<br>%{{hovertext}}<extra></extra>",
        "legendgroup": str(arm),
        "showlegend": False,
    }


def _band(arm: int, method: str, series: pd.DataFrame, shape: str) -> list[Trace]:
    series = series.dropna(subset=["lower", "upper"])
    edge = {
        "type": "scatter",
        "x": series["time"].to_numpy(),
        "mode": "lines",
        "line": {
            "shape": shape,
            "width": 0 if method == "mi" else 0.8,
            "dash": DASHES[method],
            "color": translucent(colour(arm), 0.55),
        },
        "hoverinfo": "skip",
        "legendgroup": str(arm),
        "showlegend": False,
    }
    fill = {"fill": "tonexty", "fillcolor": translucent(colour(arm), 0.17 if method == "mi" else 0.05)}
    return [
        edge | {"name": "lower", "y": series["lower"].to_numpy()},
        edge | {"name": "upper", "y": series["upper"].to_numpy()} | fill,
    ]


def _bars(arm: int, series: pd.DataFrame, view: View) -> dict[str, Any]:
    above = series["se"] if view.bars == "se" else series["upper"] - series["estimate"]
    below = series["se"] if view.bars == "se" else series["estimate"] - series["lower"]
    return {
        "visible": view.bars != "none",
        "array": above.to_numpy(),
        "arrayminus": below.to_numpy(),
        "color": translucent(colour(arm), 0.7),
        "thickness": 1.2,
        "width": 2,
    }


def _dodge(times: np.ndarray, series: int) -> float:
    """The sideways step between series, small enough that each stays by its visit."""
    if len(times) < 2:
        return 0.02 * float(times[0] or 1)
    spread = min(0.065 * np.ptp(times), 0.6 * np.diff(times).min())
    return float(spread / max(series, 5))


def _legend(trial: Trial, rows: pd.DataFrame, mode: str) -> list[Trace]:
    """One key for each arm's colour and one for each method's line, rather than one for each pair."""
    key = {"type": "scatter", "x": [None], "y": [None], "showlegend": True, "hoverinfo": "skip"}
    arms = [
        {
            "name": escape(titles.arm(trial, arm)),
            "mode": "lines",
            "legendgroup": str(i),
            "line": {"color": colour(i), "width": 6},
        }
        for i, arm in enumerate(trial.arms)
    ]
    methods = [
        {
            "name": titles.method(trial, method),
            "mode": mode,
            "line": {"color": NEUTRAL, "dash": DASHES[method]},
            "marker": {"symbol": MARKERS[method], "size": 7},
        }
        for method in titles.METHODS
        if method in set(rows["method"])
    ]
    return [key | entry for entry in (*arms, *methods)]


def _spaced(times: np.ndarray) -> list[float]:
    """The times whose labels fit side by side; the first and last are always kept."""
    room = _CLOSEST_TICKS * np.ptp(times)
    kept = [float(times[0])]
    for time in times[1:].tolist():
        if time == times[-1] or min(time - kept[-1], times[-1] - time) >= room:
            kept.append(time)
    return kept


def _time_axis(trial: Trial, times: np.ndarray) -> dict[str, Any]:
    ticks = _spaced(times)
    margin = 0.05 * (np.ptp(times) or 5 * times[0] or 1)
    return {
        "title": {"text": formats.time_title(trial.spec.visits.unit), "standoff": 12},
        "tickvals": ticks,
        "ticktext": [f"{time:g}" for time in ticks],
        "tickangle": 0,
        "range": [times[0] - margin, times[-1] + margin],
    }


def _risk_rows(trial: Trial, at_risk: pd.DataFrame) -> Iterator[Trace]:
    shown = at_risk[at_risk["time"].isin(_spaced(trial.column_times))]
    for position, arm in enumerate(trial.arms):
        rows = shown[shown["arm"] == arm]
        yield {
            "type": "scatter",
            "name": escape(f"At risk, {arm}"),
            "x": rows["time"].tolist(),
            "y": [position + 1] * len(rows),
            "yaxis": "y2",
            "mode": "text",
            "text": [f"{count:,}" for count in rows["at_risk"]],
            "textfont": {"size": 12},
            "cliponaxis": False,
            "hoverinfo": "skip",
            "showlegend": False,
        }


def _place_risk_table(figure: go.Figure, trial: Trial, table_height: int) -> None:
    """Put the numbers at risk under the time axis, each row marked with its arm's colour."""
    inner_height = figure.layout.height - figure.layout.margin.t - figure.layout.margin.b
    top, arms = table_height / inner_height, range(len(trial.arms))
    figure.update_layout(
        yaxis_domain=[top + 40 / inner_height, 1],
        yaxis2={
            "domain": [0, top],
            "range": [len(arms) + 0.5, -0.5],
            "tickvals": [arm + 1 for arm in arms],
            "ticktext": [f'<span style="color:{colour(arm)}">■</span>' for arm in arms],
            "tickfont": {"size": 16},
            "showgrid": False,
            "fixedrange": True,
        },
    )
    heading = {"x": 0, "xref": "paper", "xanchor": "left", "y": 0, "yref": "y2", "showarrow": False}
    figure.add_annotation(text="At risk (observed)", font_size=12, **heading)
