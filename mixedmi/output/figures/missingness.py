"""Figures of what is missing, and of who dropped out."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mixedmi.diagnostics import DropoutModel
from mixedmi.diagnostics.dropout import Status, dropout_curves, follow_up
from mixedmi.diagnostics.patterns import NO_BASELINE, trajectories, visit_patterns, visit_statuses
from mixedmi.messages import formats
from mixedmi.messages.phrases import counted
from mixedmi.output.diagnostic_tables import factor_names
from mixedmi.output.figures.panels import Trace, axis_title, forest, key, panels, time_axis, visit_axis
from mixedmi.output.figures.style import NEUTRAL, colour, escape, styled
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.trial import Outcome, Trial, VisitOutcome, titles

STATUSES: dict[int, tuple[str, str]] = {
    Status.ENDED: ("Past follow-up", "#D9DEE4"),
    Status.OBSERVED: ("Observed", "#8FC1E3"),
    Status.GAP: ("Gap", "#F0C93B"),
    Status.DROPPED_OUT: ("Dropped out", "#D55E00"),
    Status.DIED: ("Died", "#5F6368"),
    NO_BASELINE: ("No baseline", "#CC79A7"),
}
_DROPOUT_COLOURS = ("#D55E00", "#E69F00", "#CC79A7", "#009E73", "#56B4E9")


def visit_map(trial: Trial, outcome: str | None = None) -> go.Figure:
    """Subjects by visits. Those with one pattern form one band, so it reads alike at any size of trial."""
    statuses = visit_statuses(trial, outcome)
    fills = [fill for _, fill in STATUSES.values()]
    scale = [[(step + edge) / len(fills), fill] for step, fill in enumerate(fills) for edge in (0, 1)]
    keys = [key(*STATUSES[status]) for status in np.unique(statuses).tolist()]
    contents = []
    for arm, label in enumerate(trial.arms):
        patterns, counts = visit_patterns(statuses[trial.arm == arm])
        sizes = [counted(count, "subject") for count in counts.tolist()]
        bands = {
            "type": "heatmap",
            "z": patterns,
            "x": np.arange(patterns.shape[1] + 1) - 0.5,
            "y": np.append(0, counts.cumsum()),
            "text": [
                [f"{STATUSES[s][0]}<br>{n} with this pattern" for s in row]
                for row, n in zip(patterns, sizes, strict=True)
            ],
            "hoverinfo": "text",
            "colorscale": scale,
            "zmin": min(STATUSES) - 0.5,
            "zmax": max(STATUSES) + 0.5,
            "xgap": 2,
            "showscale": False,
            "showlegend": False,
        }
        contents.append((f"{titles.arm(trial, label)} (n = {counts.sum():,})", [bands, *keys]))
    times = trial.column_times[follow_up(trial, outcome).scheduled]
    subjects = axis_title("Subjects") | {"range": [np.bincount(trial.arm).max(), 0], "showgrid": False}
    return panels(contents, visit_axis(trial, times), subjects | {"tickformat": ",d"}, height=330)


def dropout_figure(trial: Trial, outcome: str | None = None) -> go.Figure:
    """The share of each arm that has dropped out, over time."""
    curves = dropout_curves(trial, outcome)
    lines = [
        {
            "type": "scatter",
            "name": escape(titles.arm(trial, label)),
            "x": np.append(0, own["time"]),
            "y": np.append(0, own["share"]),
            "mode": "lines",
            "line": {"color": colour(arm), "shape": "hv"},
            "hovertemplate": "%{y:.1%} by %{x:.4~g}",
        }
        for arm, (label, own) in enumerate(curves.groupby("arm", sort=False))
    ]
    highest = max(curves["share"].max(), 0.05)
    return styled(go.Figure(lines), y_title="Subjects who have dropped out", height=380).update_layout(
        xaxis=time_axis(trial), yaxis={"tickformat": ".0%", "range": [-0.02 * highest, 1.08 * highest]}
    )


def trajectory_figure(trial: Trial, name: str, level: str | None = None) -> go.Figure:
    """An outcome's observed means in each arm, apart for each time of dropout."""
    outcome, means = trial.outcome(name), trajectories(trial, name, level)
    hues = dict(zip(np.unique(means["missed_from"].dropna()), _DROPOUT_COLOURS, strict=False))
    contents = []
    for arm, own in means.groupby("arm", sort=False):
        groups = own.groupby(["ending", "missed_from"], sort=False, dropna=False)
        contents.append((titles.arm(trial, str(arm)), [_trajectory(trial, rows, hues) for _, rows in groups]))
    return panels(contents, time_axis(trial), axis_title(_mean_title(outcome, level)))


def predictor_figure(trial: Trial, model: DropoutModel) -> go.Figure:
    """The odds ratios of dropout, the outcomes first."""
    terms = model.terms.sort_values("kind", ascending=False, kind="stable")
    labels = [f"{name}: {term}" for name, term in zip(factor_names(trial, terms), terms["term"], strict=True)]
    limits = terms[["odds_ratio", "lower", "upper"]].to_numpy()
    return forest(labels, limits, "Odds ratio of dropping out (95% CI)", ratios=True)


def _trajectory(trial: Trial, rows: pd.DataFrame, hues: dict[Any, str]) -> Trace:
    ending, first, last = rows[["ending", "missed_from", "missed_to"]].iloc[0]
    if ending == "dropped_out":
        span = " to ".join(titles.visit(trial, time) for time in dict.fromkeys((first, last)))
        name, line = f"Missing from {span}", {"color": hues[first], "width": 1.8}
    elif ending == "died":
        name, line = "Died", {"color": NEUTRAL, "dash": "dot", "width": 1.8}
    else:
        name, line = "Completed", {"color": colour(0), "width": 3}
    return {
        "type": "scatter",
        "name": escape(name),
        "x": rows["time"].to_numpy(),
        "y": rows["mean"].to_numpy(),
        "mode": "lines+markers",
        "line": line,
        "marker": {
            "size": (5 + 9 * np.sqrt(rows["n"] * len(trial.arms) / trial.size)).to_numpy(),
            "opacity": 1,
            "line": {"width": 0},
        },
        "hovertext": [
            f"{formats.number(m)} ({counted(n, 'subject')})"
            for m, n in zip(rows["mean"], rows["n"], strict=True)
        ],
        "hoverinfo": "text+name",
    }


def _mean_title(outcome: Outcome, level: str | None) -> str:
    if not isinstance(outcome, VisitOutcome):
        return "Mean events so far"
    if PRESENTATIONS[outcome.type].ranked:
        return f"Mean category, from 1 ({outcome.levels[0]}) to {len(outcome.levels)} ({outcome.levels[-1]})"
    if outcome.levels:
        return f"Proportion with {outcome.label} = {level or outcome.levels[1]}"
    return f"Mean {outcome.label}"
