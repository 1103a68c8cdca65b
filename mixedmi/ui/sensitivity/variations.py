"""The part of a scenario's form that gives intercurrent events another strategy."""

from typing import Any, get_args

import streamlit as st

from mixedmi.spec.settings import Then, Variation
from mixedmi.trial import Trial, titles
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain


def variation_forms(trial: Trial, drafts: dict[str, dict[str, Any]]) -> tuple[Variation, ...]:
    """`drafts` holds the choices, by the event's name."""
    names = dict.fromkeys(event.name for event in trial.spec.intercurrent_events)
    found = (_variation(trial, name, drafts.setdefault(name, {})) for name in names)
    return tuple(variation for variation in found if variation)


def _variation(trial: Trial, name: str, draft: dict[str, Any]) -> Variation | None:
    labels, strategies, then = titles.outcomes(trial), titles.EVENT_STRATEGIES, "mar"
    with st.container(horizontal=True):
        strategy = widgets.select(
            f"Strategy for {plain(name)}",
            draft,
            "strategy",
            strategies,
            optional=True,
            format_func=strategies.get,
            placeholder="As in the main analysis",
            key=f"vary {name}",
            width=250,
        )
        if strategy is None:
            return None
        if strategy == "treatment_policy":
            more: dict[str, Any] = {
                "format_func": titles.STRATEGIES.get,
                "key": f"vary {name} then",
                "width": 250,
            }
            then = widgets.select("Missing data after it", draft, "then", get_args(Then), **more)
        more = {"format_func": labels.get, "placeholder": "As in the main analysis", "width": 300}
        outcomes = widgets.multiselect(
            "For outcomes", draft, "outcomes", labels, key=f"vary {name} for", **more
        )
    return Variation.model_validate({"name": name, "strategy": strategy, "then": then, "outcomes": outcomes})
