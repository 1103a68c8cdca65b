"""Figures of simulated trials: each method against the truth, and a study's bias and coverage."""

from typing import TYPE_CHECKING, Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.special import betaincinv

from mixedmi.output.figures.style import (
    DASHES,
    MARKERS,
    NEUTRAL,
    PLOT_CONFIG,
    colour,
    escape,
    styled,
    translucent,
)
from mixedmi.simulation.display import METHOD_NAMES, estimand_name, heading
from mixedmi.spec import Spec
from mixedmi.trial import titles

if TYPE_CHECKING:
    from mixedmi.simulation import Study

_DASHES = DASHES | {
    "truth": "solid",
    "complete": "2px,6px",
    "complete_cases": "5px,3px",
    "locf": "longdashdot",
    "mean_imputation": "10px,3px,2px,3px,2px,3px",
    "reduced": "dashdot",
    "single": "longdash",
}
_MARKERS = MARKERS | {
    "complete": "x-thin-open",
    "complete_cases": "square",
    "locf": "triangle-right",
    "mean_imputation": "cross",
    "reduced": "triangle-up-open",
    "single": "star-open",
}
METHOD_COLOURS = {
    "complete": NEUTRAL,
    "naive": colour(4),
    "complete_cases": colour(1),
    "locf": colour(7),
    "mean_imputation": colour(8),
    "mmrm": colour(3),
    "mi": colour(2),
    "reduced": colour(5),
    "single": colour(0),
}
_NORMAL_QUANTILE = 1.96


def course_figure(curves: pd.DataFrame, spec: Spec) -> go.Figure:
    """A panel for each outcome: the truth as a broad band, and each method's line, coloured by arm."""
    panels = [_last_level(curves[curves["outcome"] == outcome.name]) for outcome in spec.outcomes]
    rows = (len(panels) + 1) // 2
    headings = [escape(outcome.label) for outcome in spec.outcomes]
    figure = make_subplots(
        rows, 2, subplot_titles=headings, horizontal_spacing=0.12, vertical_spacing=0.3 / rows
    )
    arms, methods = list(curves["arm"].unique()), [m for m in METHOD_NAMES if m in set(curves["method"])]
    traces = [
        _legend_entry(arm, {"color": colour(position), "width": 6}) for position, arm in enumerate(arms)
    ]
    traces += [_legend_entry(METHOD_NAMES[method], _line(method, NEUTRAL), method) for method in methods]
    axes: dict[str, Any] = {}
    for number, panel in enumerate(panels, start=1):
        for (method, arm), line in panel.groupby(["method", "arm"], sort=False):
            place = {"xaxis": f"x{number}", "yaxis": f"y{number}", "legendgroup": method}
            traces.append(_course(line, method, arm, colour(arms.index(arm))) | place)
        title = f"{titles.ESTIMANDS[panel['estimand'].iloc[0]]} {panel['level'].iloc[0]}".strip()
        axes[f"yaxis{number}"] = {"title_text": escape(title)}
        axes[f"xaxis{number}"] = {"title_text": "Months" if number > len(panels) - 2 else "", "dtick": 3}
    styled(figure.add_traces(traces), height=80 + 250 * rows).update_annotations(font_size=14)
    return figure.update_layout(axes, margin_t=75, legend_y=1 + 0.13 / rows)


def _last_level(curves: pd.DataFrame) -> pd.DataFrame:
    return curves[curves["level"] == curves["level"].iloc[-1]]


def _line(method: str, hue: str) -> dict[str, Any]:
    if method == "truth":
        return {"color": translucent(hue, 0.35), "width": 9}
    return {"color": hue, "width": 2, "dash": _DASHES[method]}


def _legend_entry(name: str, line: dict[str, Any], group: str = "") -> dict[str, Any]:
    return {
        "x": [None],
        "y": [None],
        "mode": "lines",
        "name": escape(name),
        "line": line,
        "legendgroup": group,
    }


def _course(line: pd.DataFrame, method: str, arm: str, hue: str) -> dict[str, Any]:
    return {
        "x": line["time"].tolist(),
        "y": line["estimate"].tolist(),
        "mode": "lines",
        "name": escape(f"{METHOD_NAMES[method]}, {arm}"),
        "line": _line(method, hue),
        "showlegend": False,
        "hovertemplate": "Month %{x}: %{y:.3f}",
    }


def performance_figure(table: pd.DataFrame, spec: Spec) -> go.Figure:
    """Bias and coverage of some rows of a study's table, with 95% Monte Carlo intervals."""
    labels = pd.Series(
        [
            f"{escape(spec.outcome(row.outcome).label)}<br>{escape(estimand_name(row))}"
            for row in table.itertuples()
        ]
    )
    position, distinct = labels.factorize()
    figure = make_subplots(1, 2, shared_yaxes=True, horizontal_spacing=0.04)
    by_method = table.assign(position=position, label=labels.to_numpy()).groupby("method", sort=False)
    for order, (method, rows) in enumerate(by_method):
        offset = 0.6 * ((order + 0.5) / len(by_method) - 0.5)
        figure.add_trace(_points(rows, method, "bias_in_sd", offset, ".2f"), 1, 1)
        figure.add_trace(_points(rows, method, "coverage", offset, ".1%"), 1, 2)
    for column, target in ((1, 0), (2, spec.analysis.confidence)):
        figure.add_vline(target, line={"color": NEUTRAL, "width": 1, "dash": "dash"}, row=1, col=column)
    styled(figure, "Bias, in standard deviations of the estimate", height=120 + 50 * len(distinct))
    coverage = f"Coverage of the {spec.analysis.confidence:.0%} interval"
    figure.update_xaxes(title_text=coverage, tickformat=".0%", row=1, col=2)
    ticks = {"tickvals": list(range(len(distinct))), "ticktext": list(distinct)}
    return figure.update_yaxes(ticks, range=[len(distinct) - 0.5, -0.5], zeroline=False)


def _points(rows: pd.DataFrame, method: str, measure: str, offset: float, digits: str) -> go.Scatter:
    hue = METHOD_COLOURS[method]
    return go.Scatter(
        x=rows[measure].tolist(),
        y=(rows["position"] + offset).tolist(),
        error_x=_margins(rows, measure) | {"width": 0, "color": hue},
        mode="markers",
        marker={"symbol": _MARKERS[method], "color": hue, "size": 8, "line_width": 1.5, "line_color": hue},
        name=METHOD_NAMES[method],
        legendgroup=method,
        showlegend=measure == "coverage",
        text=rows["label"].tolist(),
        hovertemplate=f"%{{text}}<br>%{{x:{digits}}}",
    )


def _margins(rows: pd.DataFrame, measure: str) -> dict[str, Any]:
    """Normal limits for a bias; Clopper and Pearson's for a coverage, which keep a width at 0 and 1."""
    if measure != "coverage":
        return {"array": (_NORMAL_QUANTILE * rows[f"{measure}_mcse"]).tolist()}
    share, count = rows[measure], rows["replicates"]
    lower = betaincinv(share * count, (1 - share) * count + 1, 0.025).fillna(0)
    upper = betaincinv(share * count + 1, (1 - share) * count, 0.975).fillna(1)
    return {"array": (upper - share).tolist(), "arrayminus": (share - lower).tolist(), "symmetric": False}


def figures_page(study: "Study") -> str:
    """A web page of a study's averaged curves, bias and coverage, which works offline."""
    figures = (course_figure(study.curves, study.spec), performance_figure(study.table, study.spec))
    plots = "".join(
        figure.to_html(PLOT_CONFIG, include_plotlyjs=position == 0, full_html=False)
        for position, figure in enumerate(figures)
    )
    title = escape(heading(study))
    return (
        f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
        f'<body style="font-family: sans-serif; max-width: 1100px; margin: auto">'
        f"<h1>{title}</h1>{plots}</body></html>"
    )
