"""One subject's course as the imputation fills it in: up to some step, or in every imputation."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from mixedmi.messages import formats
from mixedmi.output.figures.lessons.parts import (
    FONT,
    HEIGHT,
    Trace,
    axis,
    bundle,
    line,
    margins,
    panel,
    points,
)
from mixedmi.output.figures.style import NEUTRAL, colour, escape, translucent, wrapped
from mixedmi.teaching.algorithm.steps import Measurement, Step
from mixedmi.teaching.algorithm.subjects import Futures
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, VisitOutcome

OBSERVED, DRAWN, NOW = colour(0), colour(2), colour(1)
MOST_OUTCOMES = 6
MOST_FUTURES = 50
_MEASURE, _LANE, _HEADING, _FRAME = 130, 34, 26, 150  # pixels


def course_figure(futures: Futures, steps: Sequence[Step], position: int) -> go.Figure:
    """What was observed, what the steps before this one drew, and this one's draw."""
    now = steps[position]
    outcomes = list({step.outcome.name: step.outcome for step in steps}.values())
    outcomes = [o for place, o in enumerate(outcomes) if place < MOST_OUTCOMES or o.name == now.outcome.name]
    lanes: list[tuple[Outcome, list[Trace]]] = []
    for outcome in outcomes:
        earlier = [step for step in steps[:position] if step.outcome.name == outcome.name]
        current = [now] if now.outcome.name == outcome.name else []
        if isinstance(outcome, VisitOutcome):
            own = [step for step in steps if step.outcome.name == outcome.name]
            lanes.append((outcome, [_room_for(own), *_values(futures, outcome, earlier, current)]))
        else:
            lanes.append((outcome, list(_events(futures, outcome, earlier, current))))
    keys = {"Observed": OBSERVED, "Drawn earlier": DRAWN, "This step": NOW}
    return _stacked("The subject so far", futures, lanes, keys, _LANE)


def futures_figure(futures: Futures) -> go.Figure:
    """A line for each imputation's values, and a row for its events."""
    count, lanes = min(futures.data.sets, MOST_FUTURES), []
    for outcome in futures.trial.outcomes[: 2 * MOST_OUTCOMES]:
        if isinstance(outcome, VisitOutcome):
            values, times = futures.values(outcome)[:count, outcome.course], futures.trial.column_times
            if outcome.levels:  # so that imputations with the same category do not hide each other
                values = values + np.linspace(-0.2, 0.2, count)[:, None]
            traces = [bundle("", times[outcome.course], values, DRAWN), *_values(futures, outcome, [], [])]
        else:
            imputations, times = futures.drawn_events(outcome)
            shown = imputations < count
            heights = 0.8 - 1.6 * (imputations[shown] + 0.5) / count
            traces = [*_events(futures, outcome, [], []), points("", times[shown], heights, DRAWN, 7)]
        lanes.append((outcome, traces))
    keys = {"Observed": OBSERVED, "Drawn: one line, or one row of dots, for each imputation": DRAWN}
    return _stacked(f"The subject in {count} imputations", futures, lanes, keys, 2 * _LANE)


def _room_for(steps: Sequence[Step]) -> Trace:
    """Unseen points that keep the axis still as the steps go by."""
    values = [step.value for step in steps]
    values += [limit for s in steps if isinstance(s.forecast, Measurement) for limit in s.forecast.limits]
    return points("", np.zeros(len(values)), values, translucent(NEUTRAL, 0), hoverinfo="skip")


def _values(
    futures: Futures, outcome: VisitOutcome, earlier: list[Step], current: list[Step]
) -> Iterator[Trace]:
    times = futures.trial.column_times
    observed = np.where(outcome.course, outcome.values[futures.subject], np.nan)
    so_far = observed.copy()
    for step in earlier + current:
        so_far[step.column] = step.value
    if earlier or current:
        yield line("", times, so_far, DRAWN, "dot", 2, connectgaps=True, hoverinfo="skip")
    yield line(
        "",
        times[outcome.course],
        observed[outcome.course],
        OBSERVED,
        mode="lines+markers",
        marker={"size": 10},
    )
    yield points("", [times[step.column] for step in earlier], [step.value for step in earlier], DRAWN, 11)
    for step in current:
        if isinstance(step.forecast, Measurement):
            low, middle, high = step.forecast.limits
            spread = margins([middle - low], [high - middle], translucent(NOW, 0.3), 12)
            yield points(
                "", [times[step.column]], [middle], translucent(NOW, 0), error_y=spread, hoverinfo="skip"
            )
        yield points("", [times[step.column]], [step.value], NOW, 15, "diamond")


def _events(
    futures: Futures, outcome: TimeToEvent | Recurrent, earlier: list[Step], current: list[Step]
) -> Iterator[Trace]:
    trial, seen = futures.trial, futures.observed_events(outcome)
    yield line(
        "", [0, trial.last_seen(outcome)[futures.subject]], [0, 0], translucent(OBSERVED, 0.6), width=4
    )
    yield points("", seen, np.zeros(len(seen)), OBSERVED, 13, "x")
    for steps, hue in ((earlier, DRAWN), (current, NOW)):
        for step in steps:
            ended = isinstance(outcome, TimeToEvent) and step.events
            end = step.events[0] if ended else trial.column_times[step.column]
            yield line("", [step.start, end], [0, 0], translucent(hue, 0.6), width=4)
            yield points("", step.events, np.zeros(len(step.events)), hue, 13, "x")


def _stacked(
    title: str, futures: Futures, lanes: list[tuple[Outcome, list[Trace]]], keys: dict[str, str], lane: int
) -> go.Figure:
    """The outcomes one above another, on one axis of time."""
    trial = futures.trial
    heights = [_MEASURE if isinstance(outcome, VisitOutcome) else lane for outcome, _ in lanes]
    stretch = max((HEIGHT - _FRAME - _HEADING * len(lanes)) / sum(heights), 1)
    heights = [round(height * stretch) for height in heights]
    total, top = sum(heights) + _HEADING * len(lanes), 0
    traces = [points(name, [np.nan], [np.nan], hue, 11) for name, hue in keys.items()]
    axes, headings = {}, []
    for number, ((outcome, own), height) in enumerate(zip(lanes, heights, strict=True), start=2):
        top += _HEADING + height
        domain = [1 - top / total, 1 - (top - height) / total]
        axes[f"yaxis{number}"] = _lane_axis(outcome) | {"domain": domain, "anchor": "x"}
        traces += [trace | {"yaxis": f"y{number}"} for trace in own]
        place = {
            "x": 0,
            "xref": "paper",
            "xanchor": "left",
            "y": domain[1],
            "yref": "paper",
            "yanchor": "bottom",
        }
        headings.append(
            place | {"text": wrapped(outcome.label, 55, 1)[0], "showarrow": False, "font": {"size": FONT}}
        )
    last = float(trial.times[-1])
    ticks = {
        "tickvals": trial.column_times.tolist(),
        "tickformat": ".4~g",
        "range": [-0.03 * last, 1.03 * last],
    }
    time = axis(formats.time_title(trial.spec.visits.unit), showgrid=True, **ticks)
    size = max(HEIGHT, total + _FRAME)
    return panel(title, traces, time, axis(visible=False), height=size, annotations=headings, **axes)


def _lane_axis(outcome: Outcome) -> dict[str, Any]:
    if not isinstance(outcome, VisitOutcome):
        return axis(visible=False, range=[-1, 1])
    if not outcome.levels:
        return axis(nticks=5)
    names = [escape(level[:14]) for level in outcome.levels]
    return axis(tickvals=list(range(len(names))), ticktext=names, range=[-0.5, len(names) - 0.5])
