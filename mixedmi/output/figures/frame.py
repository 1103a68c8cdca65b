"""The frame of an outcome's figure: panels on shared axes, labelled lines, and counts beneath."""

import html
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from mixedmi.messages import formats
from mixedmi.output.figures.style import LETTER, NEUTRAL, colour, escape, figure_of, tinted, wrapped
from mixedmi.trial import Trial, titles

LONGEST_LABEL = 22  # letters of an arm's name beside a line
_PLOT_HEIGHTS, _ROW, _TIME_AXIS, _LABEL_GAP = (340, 220), 17, 46, 14  # pixels
_NARROW, _PRINTED = 450, 610  # pixels to the right of the y axis: in a narrow window, and on paper
_PANEL_GAP = 0.1  # of the width; the labels of the lines stand in it
_BETWEEN_PANELS, _LONGEST_TITLE = 7, 20  # letters

Trace = dict[str, Any]


class Label(NamedTuple):
    y: float  # on the axis's own scale: a power of ten if that is logarithmic
    text: str  # escaped
    colour: str


@dataclass
class Panel:
    title: str  # blank for one that holds every arm
    arms: Sequence[int]  # whose counts stand beneath it: all, or its own and perhaps the reference
    traces: list[Trace] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)


class Timeline(NamedTuple):
    """The visits along the x axis, and each arm's count at them."""

    times: np.ndarray
    places: np.ndarray  # where each stands
    margin: float  # beyond the first and the last
    counted: str  # "At risk"
    counts: np.ndarray  # (arms, times)


def framed(
    trial: Trial, panels: Sequence[Panel], timeline: Timeline, y_axis: dict[str, Any], **more: Any
) -> go.Figure:
    """`y_axis` has a range, and a title of plain lines. `more` is added to the layout."""
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down, headings = -(-len(panels) // across), [wrapped(panel.title, _LONGEST_TITLE, 3) for panel in panels]
    above, plot = _ROW * max(map(len, headings)) + 6, _PLOT_HEIGHTS[down > 1]
    table = _ROW * (1 + len(panels[0].arms))
    step = above + plot + _TIME_AXIS + table + 8
    gap = _PANEL_GAP * (across > 1)
    width, height = (1 + gap) / across - gap, down * step
    right = _right_margin(trial, panels)
    ticks, counted, always = _visits_shown(timeline, (_NARROW - right) * width, (_PRINTED - right) * width)
    y_title = [part for line in y_axis["title"].splitlines() for part in wrapped(line, plot // 7, 3)]
    layout: dict[str, Any] = {}
    traces, texts = [], []
    for position, (panel, heading) in enumerate(zip(panels, headings, strict=True)):
        row, column = divmod(position, across)
        own, below = _number(position), _number(len(panels) + position)
        left, top = column * (width + gap), row * step + above
        layout[f"xaxis{own}"] = _time_axis(trial, timeline, ticks) | {
            "domain": [left, min(left + width, 1)],
            "anchor": f"y{own}",
            **({"matches": "x"} if position else {}),
        }
        layout[f"yaxis{own}"] = y_axis | {
            "domain": _domain(top, plot, height),
            "anchor": f"x{own}",
            "title": {"text": "" if column else "<br>".join(y_title), "standoff": 10, "font": {"size": 13}},
            "showticklabels": not column,
            **({"matches": "y"} if position else {}),
        }
        layout[f"yaxis{below}"] = {
            "domain": _domain(top + plot + _TIME_AXIS, table, height),
            "anchor": f"x{own}",
            "range": [len(panel.arms) + 0.5, -0.5],
            "visible": False,
            "fixedrange": True,
        }
        traces += [trace | {"xaxis": f"x{own}", "yaxis": f"y{own}"} for trace in panel.traces]
        counts = _counts(trial, panel, timeline, counted, always)
        traces += [trace | {"xaxis": f"x{own}", "yaxis": f"y{below}"} for trace in counts]
        labels = _apart(panel.labels, y_axis["range"], plot)
        texts += [
            {"showarrow": False, "xanchor": "left", "align": "left", "xref": f"x{own} domain"} | text
            for text in _texts(trial, panel, heading, labels, timeline.counted, (own, below))
        ]
    margin = {"l": 10, "r": right, "t": 20, "b": 6}
    common = {"height": height + 26, "margin": margin, "annotations": texts, "showlegend": False}
    return figure_of(traces, layout | common | more)


def _number(position: int) -> str:
    return str(position + 1) if position else ""


def _domain(top: float, size: float, height: float) -> list[float]:
    return [max(1 - (top + size) / height, 0), 1 - top / height]


def _right_margin(trial: Trial, panels: Sequence[Panel]) -> float:
    """Room for the labels of the lines and of the counts."""
    names = [min(len(titles.arm(trial, arm)), LONGEST_LABEL) for arm in trial.arms]
    labels = [len(html.unescape(label.text)) for panel in panels for label in panel.labels]
    return 14 + LETTER * max(labels + ([_BETWEEN_PANELS] if panels[0].title else names))


def _visits_shown(timeline: Timeline, narrow: float, printed: float) -> tuple[list[int], ...]:
    """Those with a tick, those of them with a count, and those whose count fits a narrow panel too."""
    times, counts = max(len(_tick(time)) for time in timeline.times), len(f"{timeline.counts.max():,}")
    ticks = _spaced(timeline, list(range(len(timeline.times))), times, narrow)
    counted = _spaced(timeline, ticks, counts, printed)
    return ticks, counted, _spaced(timeline, counted, counts, narrow)


def _spaced(timeline: Timeline, visits: list[int], letters: int, width: float) -> list[int]:
    """Those of the visits whose texts fit side by side; the first and last are always kept."""
    places, kept = timeline.places, visits[:1]
    room = (LETTER * letters + 4) / width * (np.ptp(places) + 2 * timeline.margin)
    for visit in visits[1:]:
        if visit == visits[-1] or min(places[visit] - places[kept[-1]], places[-1] - places[visit]) >= room:
            kept.append(visit)
    return kept


def _tick(time: float) -> str:
    return f"{time:.4g}" if time < 1e4 else f"{time:.0f}"


def _time_axis(trial: Trial, timeline: Timeline, shown: list[int]) -> dict[str, Any]:
    return {
        "title": {"text": formats.time_title(trial.spec.visits.unit), "standoff": 6, "font": {"size": 13}},
        "tickvals": timeline.places[shown].tolist(),
        "ticktext": [_tick(time) for time in timeline.times[shown]],
        "tickangle": 0,
        "range": [timeline.places[0] - timeline.margin, timeline.places[-1] + timeline.margin],
        "showline": True,
        "linecolor": NEUTRAL,
        "automargin": False,
    }


def _counts(
    trial: Trial, panel: Panel, timeline: Timeline, shown: list[int], always: list[int]
) -> Iterator[Trace]:
    """Counts that would collide in a narrow window have a trace of their own, which a page hides there."""
    for row, arm in enumerate(panel.arms, start=1):
        named = {"name": escape(f"{timeline.counted}, {trial.arms[arm]}")}
        tight = {"name": "", "uid": f"tight-{panel.arms[0]}-{row}"}
        for visits, known_as in ((always, named), ([visit for visit in shown if visit not in always], tight)):
            if visits:
                yield known_as | {
                    "type": "scatter",
                    "x": timeline.places[visits].tolist(),
                    "y": [row] * len(visits),
                    "mode": "text",
                    "text": [f"{count:,}" for count in timeline.counts[arm, visits]],
                    "textfont": {"size": 12},
                    "cliponaxis": False,
                    "hoverinfo": "skip",
                    "showlegend": False,
                }


def _texts(
    trial: Trial, panel: Panel, heading: list[str], labels: list[Label], counted: str, axes: tuple[str, str]
) -> Iterator[dict[str, Any]]:
    """A panel's title, the labels of its lines, and the names of its counts."""
    own, below = (f"y{number}" for number in axes)
    if heading:
        title = "<br>".join(f"<b>{line}</b>" for line in heading)
        place = {"x": 0, "y": 1, "yref": f"{own} domain", "yanchor": "bottom", "yshift": 3}
        yield place | {"text": title, "font": {"size": 13}}
    for label in labels:
        yield {"text": tinted(label.text, label.colour), "x": 1, "y": label.y, "yref": own}
    yield {"text": f"<b>{counted}</b>", "x": 0, "y": 0, "yref": below, "font": {"size": 11}}
    for row, arm in enumerate(panel.arms, start=1):
        if not heading:
            (name,) = wrapped(titles.arm(trial, trial.arms[arm]), LONGEST_LABEL, 1)
            yield {"text": tinted(name, colour(arm)), "x": 1, "y": row, "yref": below, "xshift": 4}
        elif row > 1:
            yield {"text": reference_label(trial), "x": 1, "y": row, "yref": below, "xshift": 4}


def reference_label(trial: Trial) -> str:
    """Short enough to stand between two panels."""
    name = titles.arm(trial, trial.arms[0])
    return escape(name) if len(name) <= _BETWEEN_PANELS else "Ref."


def _apart(labels: list[Label], ends: Sequence[float], pixels: float) -> list[Label]:
    """The labels in their order up the axis, moved as little as keeps them from overlapping."""
    labels, (low, high) = sorted(labels, key=lambda label: label.y), ends
    gap = (high - low) * min(_LABEL_GAP / pixels, 1 / (len(labels) + 1))
    runs: list[list[float]] = []  # of labels that touch; each holds where the lowest label would then be
    for position, label in enumerate(labels):
        runs.append([label.y - position * gap])
        while len(runs) > 1 and np.mean(runs[-2]) > np.mean(runs[-1]):
            runs[-2:] = [runs[-2] + runs[-1]]
    lowest = np.clip(
        [np.mean(run) for run in runs for _ in run], low + gap / 2, high - gap * (len(labels) - 0.5)
    )
    return [
        label._replace(y=float(lowest[position] + position * gap)) for position, label in enumerate(labels)
    ]


def observed_counts(trial: Trial, values: np.ndarray) -> np.ndarray:
    """(arms, visits) how many of these (subjects, visits) values were observed."""
    return np.array([(~np.isnan(values[trial.arm == arm])).sum(axis=0) for arm in range(len(trial.arms))])
