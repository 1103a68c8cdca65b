"""One subject's observed course, and several of the futures imputed for them."""

import numpy as np
import plotly.graph_objects as go

from mixedmi.output.figures.panels import Trace, panels, time_axis
from mixedmi.output.figures.style import COLOURS, colour, escape
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.trial import Outcome, Pauses, Recurrent, TimeToEvent, VisitOutcome, titles
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData

FUTURES = 5
_SPREAD = 0.035  # of a panel's height, between futures that would otherwise coincide

Path = tuple[np.ndarray, np.ndarray]  # times and values


def subject_figure(data: DataSets, subject: int) -> go.Figure:
    """A panel for each outcome. One colour is one imputation throughout, so the joint draws can be read."""
    trial, labels, contents, axes = data.trial, titles.outcomes(data.trial), [], []
    futures = range(min(FUTURES, data.sets))
    for outcome in trial.outcomes:
        observed, drawn = _paths(data, outcome, subject, futures)
        at_visits, ticks = isinstance(outcome, VisitOutcome), _ticks(outcome)
        top = max([1, len(ticks) - 1, *(np.nanmax(values, initial=0) for _, values in (observed, *drawn))])
        step = 0 if PRESENTATIONS[outcome.type].measured else _SPREAD * min(top, 4)
        traces = [
            _line(f"Imputation {future + 1}", path, COLOURS[1 + future], at_visits, step * (future - 2))
            for future, path in enumerate(drawn)
        ]
        seen = _line("Observed", observed, colour(0), at_visits, 0)
        seen |= {"line": seen["line"] | {"width": 3.5}, "marker": {"size": 9}, "legendrank": 0}
        contents.append((labels[outcome.name], [*traces, seen]))
        axes.append(_value_axis(outcome, ticks, top))
    figure = panels(contents, time_axis(trial), {}, height=170, across=2, same_y=False)
    return figure.update_layout({f"yaxis{n + 1 if n else ''}": axis for n, axis in enumerate(axes)})


def _paths(data: DataSets, outcome: Outcome, subject: int, futures: range) -> tuple[Path, list[Path]]:
    """The observed path, and each future's from where that leaves off."""
    drawn = data.outcomes[outcome.name]
    if isinstance(outcome, VisitOutcome):
        assert isinstance(drawn, VisitData)
        columns = outcome.course
        times, seen = data.trial.column_times[columns], outcome.values[subject, columns]
        paths = []
        for values in drawn.values[: len(futures), subject][:, columns]:
            imputed = np.isnan(seen) & ~np.isnan(values)
            joined = imputed | np.append(imputed[1:], False) | np.append(False, imputed[:-1])
            paths.append((times, np.where(joined, values, np.nan)))
        return (times, seen), paths
    if isinstance(outcome, TimeToEvent):
        assert isinstance(drawn, TimeToEventData)
        end, happened = outcome.time[subject], outcome.event[subject]
        later = [(drawn.time[f, subject], drawn.event[f, subject]) for f in futures]
        entry = 0 if outcome.entry is None else outcome.entry[subject]
        return _steps(entry, 0, [end] if happened else [], end), [
            _steps(end, 0, [time] if event else [], time) for time, event in later if time > end
        ]
    assert isinstance(drawn, RecurrentData)
    end, events = outcome.end[subject], outcome.time[outcome.subject == subject]
    own = drawn.drawn_subject == subject
    sets, times = drawn.drawn_set[own], drawn.drawn_time[own]
    unwatched, missed = data.trial.unwatched(outcome), outcome.missed(data.trial.times)
    resume = end if missed is None else missed.start[missed.subject == subject].min(initial=end)
    futures_events = (np.sort(np.r_[events[events > resume], times[sets == f]]) for f in futures)
    return _broken(_steps(0, 0, list(events), end), unwatched and unwatched.take(np.array([subject]))), [
        _steps(resume, int((events <= resume).sum()), list(later), drawn.end[f, subject])
        for f, later in enumerate(futures_events)
        if drawn.end[f, subject] > resume
    ]


def _broken(path: Path, pauses: Pauses | None) -> Path:
    """The steps with a break wherever the subject was not at risk, or their count is not known."""
    times, values = path
    for start, stop in zip(pauses.start, pauses.stop, strict=True) if pauses else ():
        place = np.searchsorted(times, start, side="right")
        level = values[place - 1]
        times = np.insert(times, place, [start, start, stop])
        values = np.insert(values, place, [level, np.nan, level])
    return times, values


def _steps(start: float, count: int, events: list[float], end: float) -> Path:
    return np.r_[start, events, end], count + np.r_[np.arange(len(events) + 1.0), len(events)]


def _line(name: str, path: Path, hue: str, at_visits: bool, offset: float) -> Trace:
    return {
        "type": "scatter",
        "name": name,
        "x": path[0],
        "y": path[1] + offset,
        "mode": "lines+markers" if at_visits else "lines",
        "line": {"color": hue, "width": 1.4, "shape": "linear" if at_visits else "hv"},
        "marker": {"size": 5},
        "hovertemplate": "%{x:.4~g}" if offset else "%{y:.4~g} at %{x:.4~g}",
    }


def _ticks(outcome: Outcome) -> tuple[str, ...]:
    if isinstance(outcome, TimeToEvent):
        return "Not yet", "Happened"
    return () if isinstance(outcome, Recurrent) else outcome.levels


def _value_axis(outcome: Outcome, ticks: tuple[str, ...], top: float) -> dict:
    if PRESENTATIONS[outcome.type].measured:
        return {}
    axis = {"range": [-0.15 * top, 1.15 * top]}
    if ticks:
        return axis | {"tickvals": list(range(len(ticks))), "ticktext": [escape(tick[:14]) for tick in ticks]}
    return axis | {"dtick": -(-int(top) // 4), "title": {"text": "Events so far"}}
