"""A step of the imputation, and a subject's many futures, in sentences and a table. All is plain text."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mixedmi.messages.formats import number, percent
from mixedmi.messages.phrases import all_of, capital_first, counted, series
from mixedmi.teaching.algorithm.steps import Category, Measurement, Model, Risk, Step
from mixedmi.teaching.algorithm.subjects import Futures
from mixedmi.trial import Outcome, TimeToEvent, Trial, VisitOutcome, titles

_ROUNDING = 1e-6


def step_title(trial: Trial, step: Step) -> str:
    visit = titles.visit(trial, trial.column_times[step.column])
    return f"{step.outcome.label} {'at' if isinstance(step.outcome, VisitOutcome) else 'up to'} {visit}"


def story(trial: Trial, steps: Sequence[Step], position: int) -> dict[str, str]:
    """The parts of one step, each under its heading."""
    step, told = steps[position], {}
    if step.model:
        told["Who is fitted"] = _who(trial, step, step.model)
        told["The model"] = _model(step, step.model)
        told["The drawn parameters"] = _parameters(step, step.model)
    told["The draw"] = " ".join(_draw(trial, step))
    told["What it feeds"] = _feeds(trial, steps, position)
    return told


def coefficient_table(steps: Sequence[Step], position: int) -> pd.DataFrame:
    """The model's arithmetic: each predictor adds its drawn slope times its distance from the average."""
    step = steps[position]
    numbers = {each.cell: place + 1 for place, each in enumerate(steps) if each.made_in == step.made_in}
    model, forecast, rows = step.model, step.forecast, []
    assert model
    if isinstance(forecast, Measurement):
        rows.append(["Intercept", "", "", *map(_fixed, forecast.intercept), _fixed(forecast.intercept[1])])
    for each in model.coefficients:
        sources = [str(numbers[cell]) for cell in each.reads if cell in numbers]
        origin = f"step {series(sources)}" if sources else "drawn apart"
        value = _fixed(each.value) + (f" ({origin})" if each.imputed else "")
        rows.append(
            [
                each.predictor,
                value,
                *map(_fixed, (each.average, each.estimate, each.drawn, each.contribution)),
            ]
        )
    if abs(model.shift) > _ROUNDING:
        why = "Shift by the assumption" if model.assumption else "Correction for noise in the slopes"
        rows.append([why, "", "", "", "", _fixed(model.shift)])
    if isinstance(forecast, Measurement):
        rows.append(["Prediction", "", "", "", "", _fixed(forecast.prediction)])
        rows.append(["Residual SD", "", "", *map(_fixed, forecast.sd), ""])
    elif model.linear is not None:
        timed = "hazard" if isinstance(step.outcome, TimeToEvent) else "rate"
        ratio = "odds" if isinstance(forecast, Category) else timed
        rows.append([f"Log {ratio} ratio against the average subject", "", "", "", "", _fixed(model.linear)])
    return pd.DataFrame(rows, columns=["Predictor", "This subject", "Average", "Estimate", "Drawn", "Adds"])


def futures_conclusion(futures: Futures) -> tuple[str, str]:
    found = [text for outcome in futures.trial.outcomes if (text := _spread(futures, outcome))]
    return (
        f"Over {futures.data.sets} imputations, {'; '.join(found[:4]) or 'this subject ends alike'}.",
        "No future is a guess at what happened. Together they show what the data leaves unknown.",
    )


STEP_CONCLUSION = (
    "Each step fits a model to those who were seen, draws its parameters, and then draws from the model.",
    "What it draws becomes history for the next step, so that each visit and outcome informs the rest.",
)


def _spread(futures: Futures, outcome: Outcome) -> str:
    trial, sets = futures.trial, futures.data.sets
    if isinstance(outcome, VisitOutcome):
        drawn = np.isnan(outcome.values[futures.subject]) & np.isfinite(futures.values(outcome)).any(axis=0)
        if not drawn.any():
            return ""
        column = np.flatnonzero(drawn)[-1]
        values = futures.values(outcome)[:, column]
        name = f"{outcome.label} at {titles.visit(trial, trial.column_times[column])}"
        if not outcome.levels:
            return f"{name} runs from {number(np.nanmin(values))} to {number(np.nanmax(values))}"
        counts = np.bincount(values[np.isfinite(values)].astype(int))
        return f"{name} is most often {outcome.levels[counts.argmax()]} ({counted(counts.max(), 'time')})"
    imputations, _ = futures.drawn_events(outcome)
    if np.isinf(trial.known_until(outcome)[futures.subject]) and not len(imputations):
        return ""
    if isinstance(outcome, TimeToEvent):
        return f"{outcome.label} occurs in {len(imputations) or 'none'} of them"
    counts = np.bincount(imputations, minlength=sets)
    if not counts.any():
        return f"{outcome.label} gains no event"
    return f"{outcome.label} gains from {counts.min()} to {counted(counts.max(), 'event')}"


def _who(trial: Trial, step: Step, model: Model) -> str:
    who = f"The {model.fitted:,} {model.group}"
    if model.events is None:
        visit = titles.visit(trial, trial.column_times[step.column])
        filled = (
            f" For {model.filled:,} of them it was drawn, given their later data." if model.filled else ""
        )
        return f"{who} with a value at {visit}.{filled}"
    return f"{who} still followed in this interval. They had {counted(model.events, 'event')} in it."


def _model(step: Step, model: Model) -> str:
    predictors = len({each.predictor for each in model.coefficients})
    text = f"{capital_first(model.name)}, with {counted(predictors, 'slope')}"
    if isinstance(step.forecast, Measurement) and step.forecast.scale:
        text += f", on the {step.forecast.scale} scale"
    return f"{text}. This subject's assumption is: {model.assumption}." if model.assumption else f"{text}."


def _parameters(step: Step, model: Model) -> str:
    drawn = "slopes and baseline rate" if model.events is not None else "parameters"
    text = f"The fit is uncertain, so each imputation draws its own {drawn} around the estimates."
    if isinstance(step.forecast, Measurement) and (strongest := step.forecast.strongest):
        was, became = _fixed(strongest.estimate), _fixed(strongest.drawn)
        text += f" Here the slope for {strongest.predictor} was estimated as {was}, and drawn as {became}."
    return text


def _draw(trial: Trial, step: Step) -> Iterator[str]:
    forecast, outcome = step.forecast, step.outcome
    if not isinstance(outcome, VisitOutcome):
        yield from _drawn_events(trial, step)
        return
    value = _shown(outcome, step.value)
    if isinstance(forecast, Measurement):
        low, middle, high = (_shown(outcome, limit) for limit in forecast.limits)
        yield f"From the past, the model expects {middle}, and 95% of draws between {low} and {high}."
    elif isinstance(forecast, Category):
        chances = [
            f"{level}: {percent(p)}" for level, p in zip(forecast.levels, forecast.chances, strict=True)
        ]
        yield f"From the past, the chances are {all_of(chances)}."
    if step.model is None:
        yield f"This missed visit is filled from the visits on both sides of it, with {value}."
    elif step.informed:
        yield f"The subject has later data, so the draw is made to fit that too. It is {value}."
    elif step.quantile is None:
        yield f"The draw is {value}."
    else:
        yield f"The random number {step.quantile:.2f}, on a scale from 0 to 1, picks {value}."
    if np.isnan(step.kept):
        yield "The estimand then leaves it out."
    elif not np.isclose(step.kept, step.value):
        yield f"An assumption, a strategy or a related outcome then makes it {_shown(outcome, step.kept)}."


def _drawn_events(trial: Trial, step: Step) -> Iterator[str]:
    unit = (trial.spec.visits.unit or "time").removesuffix("s")
    if isinstance(step.forecast, Risk):
        yield (
            f"As the history stands at {unit} {number(step.start)}, the chance of an event by the visit is "
            f"{percent(step.forecast.chances[-1], 1)}."
        )
    if step.informed:
        yield "The draw is also made to fit the subject's later data, on any outcome."
    if not step.events:
        yield "None is drawn."
    else:
        count = "One is" if len(step.events) == 1 else f"{len(step.events)} are"
        yield f"{count} drawn, at {unit} {series([number(time) for time in step.events])}."


def _feeds(trial: Trial, steps: Sequence[Step], position: int) -> str:
    step = steps[position]
    if step.events and isinstance(step.outcome, TimeToEvent) and step.outcome.terminal:
        return "This ends the subject's future: nothing after it is kept."
    readers = [
        f"step {place + 1} ({step_title(trial, later)})"
        for place, later in enumerate(steps)
        if later.model and later.made_in == step.made_in
        if any(step.cell in each.reads for each in later.model.coefficients)
    ]
    if readers:
        return f"It is a predictor in {series(readers, shown=3)}."
    if position == len(steps) - 1:
        return "Nothing is left to draw, so this future is complete."
    if isinstance(step.outcome, TimeToEvent) and step.outcome.terminal:
        return "The subject lives on, so the drawing goes on."
    return "No later step of this subject's has it as a predictor."


def _shown(outcome: VisitOutcome, value: float) -> str:
    return outcome.levels[round(value)] if outcome.levels else number(value)


def _fixed(value: float) -> str:
    """Enough decimals for a table's column to add up."""
    return f"{value:z,.3f}" if abs(value) >= 0.001 or abs(value) < _ROUNDING else number(value, 2)
