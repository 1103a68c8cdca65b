"""The model behind one step of the imputation, and where the subject stands in it."""

import numpy as np
import plotly.graph_objects as go

from mixedmi.messages import formats
from mixedmi.output.figures.lessons.one_subject import NOW, OBSERVED
from mixedmi.output.figures.lessons.parts import axis, bars, bundle, line, panel, points
from mixedmi.output.figures.style import NEUTRAL, escape, translucent
from mixedmi.teaching.algorithm.steps import Category, Measurement, Risk, Step
from mixedmi.trial import Trial, VisitOutcome

MOST_DOTS = 1500


def model_figure(trial: Trial, step: Step) -> go.Figure | None:
    if isinstance(step.forecast, Measurement):
        return _regression(step, step.forecast)
    if isinstance(step.forecast, Category):
        return _chances(step, step.forecast)
    return _risk(trial, step, step.forecast) if step.forecast else None


def _regression(step: Step, forecast: Measurement) -> go.Figure:
    """The lines hold the other predictors at this subject's values."""
    slope, shown = forecast.strongest, np.s_[:: 1 + len(forecast.responses) // MOST_DOTS]
    across, at = forecast.strongest_values, slope.value if slope else 0.0
    traces = [points("Those fitted", across[shown], forecast.responses[shown], translucent(OBSERVED, 0.35))]
    if slope and step.model:
        span = np.array([min(across.min(), at), max(across.max(), at)])
        noise = sum((c.drawn - c.estimate) * (c.value - c.average) for c in step.model.coefficients)
        estimated = forecast.prediction - noise - (forecast.intercept[1] - forecast.intercept[0])
        traces += [
            line("Estimated line", span, estimated + slope.estimate * (span - at), OBSERVED, width=2),
            line("Drawn line", span, forecast.prediction + slope.drawn * (span - at), NOW, "dash", 2),
        ]
    traces += [
        line("", [at, at], [forecast.prediction, forecast.drawn], NOW),
        points("The draw", [at], [forecast.drawn], NOW, 15, "diamond"),
    ]
    response = f"{step.outcome.label}, {forecast.scale} scale" if forecast.scale else step.outcome.label
    predictor = axis(slope.predictor) if slope else axis(visible=False)
    return panel("The model, along its strongest predictor", traces, predictor, axis(response))


def _chances(step: Step, forecast: Category) -> go.Figure:
    assert isinstance(step.outcome, VisitOutcome)
    drawn, places = step.outcome.levels[round(step.value)], list(range(len(forecast.levels)))
    marks = {
        "text": ["drawn" if level == drawn else "" for level in forecast.levels],
        "textposition": "outside",
    }
    traces = [
        bars("Share of those fitted", places, forecast.shares, translucent(OBSERVED, 0.6)),
        bars("This subject's chance", places, forecast.chances, NOW, cliponaxis=False, **marks),
    ]
    levels = axis(step.outcome.label, tickvals=places, ticktext=[escape(level) for level in forecast.levels])
    return panel("The model's chance of each category", traces, levels, axis(tickformat=".0%"))


def _risk(trial: Trial, step: Step, forecast: Risk) -> go.Figure:
    heights = forecast.chances[np.searchsorted(forecast.times, step.events, side="right") - 1]
    traces = [
        bundle("Other imputations' parameters", forecast.times, forecast.others, NEUTRAL),
        line("This imputation's", forecast.times, forecast.chances, NOW),
    ]
    for trace in traces:
        trace["line"]["shape"] = "hv"
    if step.events:
        traces.append(points("Drawn event", step.events, heights, NOW, 15, "x"))
    time = axis(formats.time_title(trial.spec.visits.unit))
    chance = axis("Chance of an event by then", tickformat=".1~%", rangemode="tozero")
    return panel("The model's risk for this subject", traces, time, chance)
