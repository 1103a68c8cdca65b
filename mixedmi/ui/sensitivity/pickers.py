"""Choosing an estimate, and typing a delta in the user's terms."""

import math
from typing import Any

import streamlit as st

from mixedmi.analysis import Row
from mixedmi.sensitivity.deltas import Scale
from mixedmi.sensitivity.effects import contrasts_of, estimands_of, levels_of, times_of
from mixedmi.trial import Trial, titles
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain

_SMALLEST_FACTOR = 1e-12


def choose_row(trial: Trial, choices: dict[str, Any]) -> Row:
    """Only what has more than one choice is asked."""

    def pick(label: str, store: dict[str, Any], options: Any, width: int, **more: Any) -> Any:
        options = list(options)
        if len(options) < 2:
            return options[0] if options else ""
        return widgets.select(label, store, label, options, width=width, **more)

    labels = titles.endpoints(trial) if len(trial.arms) > 1 else titles.outcomes(trial)
    with st.container(horizontal=True):
        outcome = trial.endpoint(pick("Outcome", choices, labels, 280, format_func=labels.get))
        own = choices.setdefault(f"of {outcome.name}", {})
        estimand = pick(
            "Estimate",
            own,
            estimands_of(trial, outcome),
            250,
            format_func=titles.ESTIMANDS.get,
            help="A treatment effect against the reference arm, or an estimate within one arm.",
        )
        is_contrast = estimand in contrasts_of(trial, outcome)
        arm = pick("Arm", choices, trial.arms[is_contrast:], 200, default=trial.arms[:2][-1])
        level = pick("Category", own, levels_of(outcome, estimand), 150)
        times = times_of(trial, outcome, estimand)
        time = pick(
            "Visit", own, times, 190, default=times[-1], format_func=lambda at: titles.visit(trial, at)
        )
    return Row(outcome.name, estimand, arm, trial.arms[0] if is_contrast else "", time, level)


def delta_input(label: str, scale: Scale, store: dict[str, Any], key: str, default: float = 0.0) -> float:
    """A multiplier or a shift, as the scale has it. Returns the delta, on the model's scale."""
    name = f"{key} {'factor' if scale.is_ratio else 'shift'}"
    if not scale.is_ratio:
        step = 10.0 ** math.floor(math.log10(scale.unit / 2))
        tip = "Added to each value after dropout, in the outcome's own units. 0 changes nothing."
        return widgets.number(
            plain(label), store, name, default=default, step=step, format="%g", help=tip, width=230
        )
    factor = widgets.number(
        plain(label),
        store,
        name,
        default=float(scale.shown(default)),
        min_value=_SMALLEST_FACTOR,
        step=0.25,
        format="%g",
        help="Applies after dropout. 1 changes nothing; the analysis file holds its logarithm, the delta.",
        width=230,
    )
    # A delta from the analysis file comes back exactly, rather than through exp and log.
    return default if factor == float(scale.shown(default)) else math.log(factor)


def event_picker(trial: Trial, store: dict[str, Any], key: str, placeholder: str) -> str | None:
    """The intercurrent event whose subjects alone are meant. Nothing is shown where the trial has none."""
    if not (names := dict.fromkeys(event.name for event in trial.spec.intercurrent_events)):
        return None
    more: dict[str, Any] = {"optional": True, "key": key, "placeholder": placeholder, "width": 220}
    chosen: str | None = widgets.select("Only after", store, "event", names, **more)
    return chosen
