"""Who is on or off treatment, and observed or missing, as stacked bars."""

import plotly.graph_objects as go

from mixedmi.diagnostics.treatment import STATES, before_and_after
from mixedmi.messages.phrases import capital_first
from mixedmi.output.figures.panels import axis_title, panels, visit_axis
from mixedmi.output.figures.style import escape
from mixedmi.trial import Trial, titles

_FILLS = ("#1A80C4", "#A9D3F0", "#C45200", "#F6C39B", "#D9DEE4", "#5F6368")
_DARK = {"#1A80C4", "#C45200", "#5F6368"}


def treatment_figure(trial: Trial, name: str, event: str | None, sides: tuple[str, str]) -> go.Figure:
    """`sides` are the words for before and after the event, such as "On treatment" and "Off treatment"."""
    counts = before_and_after(trial, name, event)
    labels = [state.replace("before", sides[0]).replace("after", sides[1]) for state in STATES]
    contents = []
    for arm, own in counts.groupby("arm", sort=False):
        bars = [
            {
                "type": "bar",
                "name": escape(capital_first(label)),
                "x": list(range(len(own))),
                "y": own[state].tolist(),
                "marker": {"color": fill},
                "texttemplate": ["%{y:,}" if count else "" for count in own[state]],
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textangle": 0,
                "textfont": {"color": "white" if fill in _DARK else "#1d2733"},
                "hovertemplate": "%{y:,} subjects",
            }
            for state, label, fill in zip(STATES, labels, _FILLS, strict=True)
            if counts[state].any()
        ]
        contents.append((titles.arm(trial, str(arm)), bars))
    figure = panels(contents, visit_axis(trial, counts["time"].unique()), axis_title("Subjects"), height=250)
    return figure.update_layout(barmode="stack", uniformtext={"minsize": 10, "mode": "hide"})
