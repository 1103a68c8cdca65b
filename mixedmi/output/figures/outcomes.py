"""Each outcome's estimates over time: the methods overlaid, and the arms too unless that would crowd."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mixedmi.analysis import RATIOS, Results
from mixedmi.messages import formats
from mixedmi.output.figures.categories import category_figure
from mixedmi.output.figures.frame import (
    LONGEST_LABEL,
    Label,
    Panel,
    Timeline,
    framed,
    observed_counts,
    reference_label,
)
from mixedmi.output.figures.series import Series
from mixedmi.output.figures.style import NEUTRAL, captioned, colour, wrapped
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.output.remarks import about_methods, short_name
from mixedmi.output.view import DEFAULT_VIEW, View
from mixedmi.trial import Outcome, Recurrent, Trial, VisitOutcome, titles

_EARLIEST_RATE = 0.04  # of the time axis; before it, a count over a tiny time is mostly noise
_MOST_OVERLAID = 5  # arms, by one method; by several, two
_WIDEST = 4  # bars are cut off at this many times the typical one's length


def outcome_figure(results: Results, name: str, view: View = DEFAULT_VIEW) -> go.Figure:
    """The figure that suits this outcome's type."""
    outcome, estimand = results.trial.outcome(name), view.drawn(results, name)
    if is_stacked(outcome, estimand, view):
        assert isinstance(outcome, VisitOutcome)
        figure = category_figure(results, outcome, view)
    else:
        figure = _line_figure(results, outcome, estimand, view)
    methods = set(view.rows(results, results.estimates, name)["method"])
    return captioned(figure, outcome.label, " ".join(about_methods(results, methods)))


def is_stacked(outcome: Outcome, estimand: str, view: View) -> bool:
    return PRESENTATIONS[outcome.type].stacked and estimand == "proportion" and view.level is None


def crowded(results: Results, name: str, view: View) -> bool:
    """Whether overlaying the arms would give too many lines, or labels too long to stand beside them."""
    rows = view.rows(results, results.estimates, name)
    rows = rows[rows["estimand"] == view.drawn(results, name)]
    arms, most = results.trial.arms, _MOST_OVERLAID if rows["method"].nunique() == 1 else 2
    return len(arms) > most or any(len(arm) > LONGEST_LABEL for arm in arms)


def _line_figure(results: Results, outcome: Outcome, estimand: str, view: View) -> go.Figure:
    trial = results.trial
    rows = view.rows(results, results.estimates, outcome.name)
    rows = rows[rows["estimand"] == estimand]
    compared, logged = bool((rows["versus"] != "").any()), estimand in RATIOS
    is_curve = not isinstance(outcome, VisitOutcome) and not compared
    bars = "interval" if view.bars == "se" and (is_curve or logged) else view.bars
    methods = [method for method in titles.METHODS if method in set(rows["method"])]
    barred = methods if view.every_interval else methods[:1]
    if is_curve:
        rows, more = _curve(results, outcome, estimand, view)
    else:
        more = {"shape": None, "start": _start(results, outcome, estimand, compared)}
    found = list(_series(trial, rows, dict.fromkeys(barred, bars), more))
    timeline = _timeline(results, outcome, from_baseline=more.get("start") is not None)
    apart = crowded(results, outcome.name, view) if view.panels is None else view.panels
    panels = _panels(trial, compared) if apart else [Panel("", range(len(trial.arms)))]
    for panel in panels if found else ():
        _draw(results, panel, found, timeline.places, logged)

    level = view.level or (outcome.levels[1] if isinstance(outcome, VisitOutcome) and outcome.levels else "")
    what = f"{outcome.label}: {level}" if level and estimand not in ("mean", "odds_ratio") else outcome.label
    against = f" against {titles.arm(trial, trial.arms[0])}" if compared else ""
    spread = {"interval": formats.confidence(results.spec.analysis.confidence), "se": "± 1 SE"}.get(bars)
    whose = f" of {titles.METHODS[methods[0]]}" if barred != methods else ""
    title = f"{what}\n{view.quantity(trial, outcome, estimand)}{against}" + (
        f" ({spread}{whose})" if spread else ""
    )
    null = float(logged) if compared else None
    guides = [_guide(null, position) for position in range(len(panels))] if null is not None else []
    return framed(trial, panels, timeline, _y_axis(found, null, logged) | {"title": title}, shapes=guides)


def _curve(
    results: Results, outcome: Outcome, estimand: str, view: View
) -> tuple[pd.DataFrame, dict[str, Any]]:
    trial, rows = results.trial, view.rows(results, results.curves, outcome.name)
    earliest = min(trial.times[0], _EARLIEST_RATE * trial.times[-1]) if view.per else 0
    counted = isinstance(outcome, Recurrent) and outcome.periods is not None  # known only at the visits
    shape = "linear" if view.per or counted else "hv"
    return rows[(rows["estimand"] == estimand) & (rows["time"] >= earliest)], {"shape": shape}


def _start(results: Results, outcome: Outcome, estimand: str, compared: bool) -> float | None:
    """Where every line is at baseline, for estimates that allow for the baseline value."""
    if not isinstance(outcome, VisitOutcome) or not outcome.scheduled[0] or outcome.levels:
        return None
    if compared or estimand in ("mean_change", "adjusted_change"):
        return 0.0
    return (
        float(np.nanmean(outcome.values[:, 0]))
        if estimand == "adjusted_mean" and not outcome.change
        else None
    )


def _series(trial: Trial, rows: pd.DataFrame, bars: dict[str, str], more: dict[str, Any]) -> Iterator[Series]:
    groups = dict(iter(rows.groupby(["arm", "method"])))
    for position, arm in enumerate(trial.arms):
        for method in (method for method in titles.METHODS if (arm, method) in groups):
            name = f"{titles.arm(trial, arm)}, {titles.method(trial, method)}"
            yield Series.of(position, method, name, groups[arm, method], bars.get(method, "none"), **more)


def _timeline(results: Results, outcome: Outcome, from_baseline: bool) -> Timeline:
    trial = results.trial
    if isinstance(outcome, VisitOutcome):
        columns = outcome.scheduled if from_baseline else outcome.course
        times, counted = trial.column_times[columns], "Observed"
        counts = observed_counts(trial, outcome.values[:, columns])
    else:
        times, counted = trial.column_times, "At risk"
        at_risk = results.at_risk.loc[results.at_risk["outcome"] == outcome.name, "at_risk"]
        counts = at_risk.to_numpy().reshape(len(trial.arms), -1)
    return Timeline(times, times, 0.05 * (np.ptp(times) or 5 * times[0] or 1), counted, counts)


def _panels(trial: Trial, compared: bool) -> list[Panel]:
    """One for each arm, or for each comparison with the reference."""
    arms = list(enumerate(trial.arms))[compared:]
    return [Panel(titles.arm(trial, arm), [at, 0] if compared else [at]) for at, arm in arms]


def _draw(results: Results, panel: Panel, found: list[Series], times: np.ndarray, logged: bool) -> None:
    """Add a panel's lines and their labels. An arm on its own has the reference arm's line behind it."""
    trial = results.trial
    own = [series for series in found if not panel.title or series.arm == panel.arms[0]]
    if found[0].arm == 0 and found[0] not in own:
        panel.traces.append(found[0].shadow())
        panel.labels += _label(found[0], reference_label(trial), NEUTRAL, logged)
    barred = [series for series in own if series.has_limits and not series.shape]
    step = _dodge(times, len(barred)) * (2 if panel.title else 1)
    shifts = {series: (place - (len(barred) - 1) / 2) * step for place, series in enumerate(barred)}
    by_arm = {series.arm: shift for series, shift in shifts.items()}
    for series in own:
        panel.traces += series.traces(shifts.get(series, by_arm.get(series.arm, 0.0)))
        words = [short_name(results, series.method)]
        if not panel.title and len(trial.arms) > 1:
            words[:0] = wrapped(titles.arm(trial, trial.arms[series.arm]), LONGEST_LABEL, 1)
        panel.labels += _label(series, ", ".join(words), colour(series.arm), logged)
    panel.traces.sort(key=lambda trace: trace["name"] not in ("lower", "upper"))  # no band covers a line


def _label(series: Series, text: str, shade: str, logged: bool) -> list[Label]:
    """At the height of the line's last point, if it has any."""
    last = series.estimate[np.isfinite(series.estimate)][-1:]
    return [Label(float(np.log10(y) if logged else y), text, shade) for y in last]


def _dodge(times: np.ndarray, bars: int) -> float:
    """The sideways step between bars, small enough that each stays by its visit."""
    if len(times) < 2:
        return 0.02 * float(times[0] or 1)
    return float(min(0.06 * np.ptp(times), 0.4 * np.diff(times).min()) / max(bars, 5))


def _y_axis(found: list[Series], null: float | None, logged: bool) -> dict[str, Any]:
    """A range that holds every estimate, no effect, and all but wild limits."""
    marks = [value for value in (null, *(series.start for series in found)) if value is not None]
    with np.errstate(divide="ignore", invalid="ignore"):
        estimates, lower, upper = (
            (np.log10 if logged else np.asarray)(np.concatenate([marks, *(getattr(s, part) for s in found)]))
            for part in ("estimate", "lower", "upper")
        )
        estimates, widths = estimates[np.isfinite(estimates)], (upper - lower)[upper - lower > 0]
    low, high = (estimates.min(), estimates.max()) if len(estimates) else (0, 1)
    if len(widths):
        reach = _WIDEST * np.median(widths)
        low, high = np.clip(np.nanmin(lower), low - reach, low), np.clip(np.nanmax(upper), high, high + reach)
    room = 0.05 * (high - low or abs(high) or 1)
    axis: dict[str, Any] = {"range": [float(low - room), float(high + room)]}
    return axis | {"type": "log", "tickvals": _ratio_ticks(high - low)} if logged else axis


def _ratio_ticks(decades: float) -> list[float]:
    if decades > 2.3:
        return [10.0**power for power in range(-6, 7)]
    fine = [0.3, 0.7, 1.5, 3] if decades < 1.1 else []
    if decades < 0.5:
        fine += [0.6, 0.8, 0.9, 1.1, 1.25]
    return sorted([0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, *fine])


def _guide(null: float, position: int) -> dict[str, Any]:
    number = position + 1 if position else ""
    place = {"xref": f"x{number} domain", "x0": 0, "x1": 1, "yref": f"y{number}", "y0": null, "y1": null}
    return place | {"type": "line", "line": {"color": NEUTRAL, "width": 1}, "layer": "below"}
