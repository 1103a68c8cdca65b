"""Figures for judging an imputation."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mixedmi.diagnostics import SelfCheck
from mixedmi.diagnostics.comparison import observed_and_imputed
from mixedmi.messages import formats
from mixedmi.output.diagnostic_tables import checked_quantity
from mixedmi.output.figures.categories import level_colours
from mixedmi.output.figures.panels import Trace, axis_title, forest, panels, visit_axis
from mixedmi.output.figures.style import NEUTRAL, colour, escape, styled, translucent
from mixedmi.output.view import periods
from mixedmi.trial import Trial, VisitOutcome, titles
from mixedmi.trial.datasets import DataSets

_SOURCES = {"observed": (colour(0), -0.19), "imputed": (colour(1), 0.19)}  # colour and offset
_WIDTH = 0.34
_Z = 1.96
_CHAINS_SHOWN = 10
_RANK_BINS = 10
_THIRDS = ("Lowest third", "Middle third", "Highest third")
_RISKS = {"like_dropouts": "Risk of dropout", "other_outcomes": "Risk of dropout shown by the other outcomes"}


def comparison_figure(data: DataSets, name: str) -> go.Figure:
    """Observed beside imputed data at each visit, with a panel for each arm."""
    trial, outcome, summary = data.trial, data.trial.outcome(name), observed_and_imputed(data, name)
    times = np.unique(summary["time"])
    summary["x"] = np.searchsorted(times, summary["time"]) + [_SOURCES[s][1] for s in summary["source"]]
    x_axis = visit_axis(trial, times)
    if not isinstance(outcome, VisitOutcome):
        period = "year" if trial.spec.visits.unit else "unit of time"
        summary["rate"] *= periods(trial)[period]
        draw, y_axis = _rates, axis_title(f"Events per subject per {period} at risk")
        x_axis |= axis_title("Interval ending at")
    elif outcome.levels:
        summary["fill"] = summary["level"].map(level_colours(outcome))
        draw, y_axis = _shares, axis_title("Share of values") | {"tickformat": ".0%", "range": [0, 1]}
    else:
        draw, y_axis = _boxes, axis_title(outcome.label)
    contents = [
        (
            titles.arm(trial, arm),
            [t for source, rows in own.groupby("source", sort=False) for t in draw(rows, str(source))],
        )
        for arm in trial.arms
        if len(own := summary[summary["arm"] == arm])
    ]
    return panels(contents, x_axis, y_axis, height=320).update_layout(barmode="stack")


def coefficient_figure(rows: pd.DataFrame, scale: str) -> go.Figure:
    """One model's slopes, from its rows of `Imputed.coefficients`."""
    limits = rows[["estimate"]].to_numpy() + rows[["se"]].to_numpy() * [0, -_Z, _Z]
    return forest(list(rows["term"]), limits, f"{scale} (95% CI)", ratios=False)


def trace_figure(trial: Trial, trace: pd.DataFrame, variable: str) -> go.Figure:
    """The mean of a variable's filled values after each sweep: some of the chains, and the mean of all."""
    contents = []
    for time, own in trace[trace["variable"] == variable].groupby("time"):
        means = own.pivot(index="iteration", columns="imputation", values="mean")
        shown = np.pad(means.to_numpy()[:, :_CHAINS_SHOWN], [(0, 1), (0, 0)], constant_values=np.nan)
        chains = {
            "name": f"Each of {shown.shape[1]} chains",
            "x": np.tile(np.append(means.index, np.nan), shown.shape[1]),
            "y": shown.T.ravel(),
            "line": {"color": translucent(NEUTRAL, 0.55), "width": 1},
            "hoverinfo": "skip",
        }
        mean = {
            "name": f"Mean of all {means.shape[1]:,}",
            "x": means.index.to_numpy(),
            "y": means.mean(axis=1).to_numpy(),
            "line": {"color": colour(0), "width": 3},
            "hovertemplate": "%{y:.4~g}<extra></extra>",
        }
        lines = [{"type": "scatter", "mode": "lines"} | each for each in (chains, mean)]
        contents.append((titles.visit(trial, float(time)), lines))
    sweeps = axis_title("Sweep") | {"dtick": -(-int(trace["iteration"].max()) // 10)}
    return panels(contents, sweeps, axis_title("Mean of the filled values"), height=200, same_y=False)


def risk_figure(check: SelfCheck, name: str, risk: str, level: str = "") -> go.Figure:
    """Hidden against predicted values, by how likely the subjects were to drop out."""
    rows = check.by_risk(name, risk, level)
    groups = [_THIRDS[group] for group in rows["risk_group"]]
    point = {"type": "scatter", "x": groups, "mode": "markers", "hovertemplate": "%{y:.4~g}"}
    predicted = {
        "name": "Predicted ± chance",
        "y": rows["predicted"].to_numpy(),
        "marker": {"color": colour(1), "size": 13, "symbol": "circle-open"},
        "error_y": {"array": rows["margin"].to_numpy(), "color": colour(1), "width": 8},
    }
    actual = {"name": "Actual", "y": rows["actual"].to_numpy(), "marker": {"color": colour(0), "size": 8}}
    quantity = checked_quantity(check.trial, name, level)
    return styled(go.Figure([point | predicted, point | actual]), _RISKS[risk], quantity, 360)


def rank_figure(check: SelfCheck, name: str) -> go.Figure:
    """Where the hidden values fall among their imputations: flat under a right model."""
    ranks = check.cells.loc[check.cells["outcome"] == name, "rank"]
    counts, edges = np.histogram(ranks, _RANK_BINS, (0, 1))
    even = 1 / _RANK_BINS
    margin = _Z * np.sqrt(even * (1 - even) / len(ranks))
    bars = {
        "type": "bar",
        "name": "Hidden values",
        "x": 100 * (edges[:-1] + even / 2),
        "y": counts / len(ranks),
        "marker": {"color": colour(0)},
        "hovertemplate": "%{y:.1%}",
    }
    band = {
        "type": "scatter",
        "name": "Range of chance",
        "x": [0, 100, 100, 0],
        "y": np.repeat([max(even - margin, 0), even + margin], 2),
        "mode": "none",
        "fill": "toself",
        "fillcolor": translucent(colour(1), 0.3),
        "hoverinfo": "skip",
    }
    figure = styled(
        go.Figure([bars, band]), "Percentile among the imputations", "Share of hidden values", 360
    )
    return figure.update_layout(yaxis_tickformat=".0%", bargap=0.08)


def _boxes(rows: pd.DataFrame, source: str) -> list[Trace]:
    parts = {"lowerfence": "p2.5", "q1": "p25", "median": "median", "q3": "p75", "upperfence": "p97.5"}
    box = {
        "type": "box",
        "name": source.capitalize(),
        "x": rows["x"].to_numpy(),
        "width": _WIDTH * 0.85,
        "line": {"color": _SOURCES[source][0], "width": 1.6},
        "hoverinfo": "skip",
    }
    means = {
        "type": "scatter",
        "name": source.capitalize(),
        "y": rows["mean"].to_numpy(),
        "mode": "markers",
        "marker": {"color": _SOURCES[source][0], "symbol": "diamond", "size": 7},
    }
    texts = [
        f"Mean {formats.number(row.mean)}, median {formats.number(row.median)}" for row in rows.itertuples()
    ]
    return [
        box | {part: rows[column].to_numpy() for part, column in parts.items()},
        means | _hover(rows, texts),
    ]


def _shares(rows: pd.DataFrame, source: str) -> list[Trace]:
    pattern = {
        "shape": "x" if source == "imputed" else "",
        "fillmode": "overlay",
        "fgcolor": "white",
        "fgopacity": 0.6,
    }
    bars = [
        {
            "type": "bar",
            "name": escape(level),
            "y": own["share"].to_numpy(),
            "width": _WIDTH,
            "marker": {"color": own["fill"].iloc[0], "pattern": pattern, "line": {"width": 0}},
        }
        | _hover(own, [f"{source.capitalize()}: {share:.1%}" for share in own["share"]])
        for level, own in rows.groupby("level", sort=False)
    ]
    legend = {"type": "bar", "name": source.capitalize(), "x": [None], "y": [None]}
    return [*bars, legend | {"marker": {"color": NEUTRAL, "pattern": pattern}}]


def _rates(rows: pd.DataFrame, source: str) -> list[Trace]:
    bars = {"type": "bar", "name": source.capitalize(), "y": rows["rate"].to_numpy(), "width": _WIDTH}
    texts = [
        f"Rate {formats.number(row.rate)}, from {round(row.events, 1):,g} events" for row in rows.itertuples()
    ]
    counts = {
        "text": [f"{events:,.0f}" if events >= 10 else f"{round(events, 1):g}" for events in rows["events"]],
        "texttemplate": "(%{text})",  # not to be read as the bar's height
        "textposition": "outside",
        "constraintext": "none",
        "cliponaxis": False,
    }
    return [bars | counts | {"marker": {"color": _SOURCES[source][0]}} | _hover(rows, texts)]


def _hover(rows: pd.DataFrame, texts: list[str]) -> Trace:
    lines = [f"{text}<br>n = {round(n, 1):,g}" for text, n in zip(texts, rows["n"], strict=True)]
    return {"x": rows["x"].to_numpy(), "hovertext": lines, "hoverinfo": "text+name"}
