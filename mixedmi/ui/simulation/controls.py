"""The scenario, its sliders and the methods to compare."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from mixedmi.simulation import SCENARIOS, Scenario
from mixedmi.simulation.display import METHOD_NAMES
from mixedmi.simulation.replicate import METHODS
from mixedmi.simulation.scenarios import resolve
from mixedmi.ui import widgets
from mixedmi.ui.simulation.names import labels_in

MAX_SEED = 999_999
_FIRST_METHODS = ("naive", "mmrm", "mi")
_EFFECTS = {
    "event": "The log hazard ratio: below 0, treatment delays the event.",
    "recurrent": "The log rate ratio: below 0, treatment prevents infections.",
    "continuous": "The difference in means that is reached over time.",
    "binary": "The shift in the hidden score whose sign gives the test's result.",
}


@dataclass(frozen=True)
class Choice:
    scenario: Scenario
    methods: tuple[str, ...]
    seed: int


def choose_trial(store: dict[str, Any]) -> Choice:
    changes = store.setdefault("changes", {})
    name = widgets.select(
        "Scenario",
        store,
        "scenario",
        SCENARIOS,
        format_func=lambda name: SCENARIOS[name].title,
        on_change=lambda: store.update(changes={}),
        help="Two arms, with visits at 3, 6, 9 and 12 months. Choosing a scenario resets the sliders.",
    )
    _sliders(changes, SCENARIOS[name])
    methods = widgets.multiselect(
        "Methods",
        store,
        "methods",
        METHODS,
        default=_FIRST_METHODS,
        format_func=METHOD_NAMES.get,
        help="'No censoring' is the same trial had nobody left. Naive uses the observed data alone. Complete "
        "cases drops every subject with anything missing. LOCF carries the last value at a visit forward. "
        "Mean imputation and MMRM apply to the symptom score. 'Outcomes apart' imputes events and visit "
        "outcomes without each other.",
    )
    return Choice(resolve(name, **changes), tuple(m for m in METHODS if m in methods), _seed(store))


def _sliders(changes: dict[str, Any], preset: Scenario) -> None:
    def slider(label: str, name: str, low: float, high: float, step: float, **more: Any) -> None:
        limits = {"min_value": low, "max_value": high, "step": step, "format": "%g"}
        widgets.slider(label, changes, name, default=getattr(preset, name), **limits, **more)

    slider("Subjects", "subjects", 50, 3000, 50, help="In both arms together.")
    independent = preset.dropout == "independent"
    slider(
        "Dependence of dropout on outcomes",
        "dropout_dependence",
        0.0,
        3.0,
        0.25,
        disabled=independent,
        help="In this scenario dropout never depends on outcomes."
        if independent
        else "At 0 subjects leave completely at random; 1 is the scenario's own dependence; 2 is twice that, "
        "in log odds. Only observed values count, so data is always missing at random.",
    )

    def effects() -> None:
        for name, meaning in _EFFECTS.items():
            slider(labels_in(preset)[name], f"{name}_effect", -1.5, 1.5, 0.1, help=meaning)

    widgets.fold("Treatment effects", "effects", effects)


def _seed(store: dict[str, Any]) -> int:
    def advance() -> None:
        store["seed"] = store.get("seed", 1) % MAX_SEED + 1

    with st.container(horizontal=True, vertical_alignment="bottom"):
        limits = {"min_value": 0, "max_value": MAX_SEED, "step": 1}
        seed = widgets.number("Seed", store, "seed", default=1, help="One seed gives one trial.", **limits)
        st.button("Another trial", on_click=advance)
    return seed
