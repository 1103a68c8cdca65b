"""The pickers that describe a model. Each offers names to look up, so nothing is typed."""

from itertools import combinations
from typing import Any

import streamlit as st

from mixedmi.own_model.families import FAMILIES
from mixedmi.own_model.regression import modelled_columns, offered_terms
from mixedmi.own_model.responses import visit_columns
from mixedmi.own_model.variables import Variable
from mixedmi.spec.models import Model
from mixedmi.trial import Outcome, Trial, VisitOutcome, titles
from mixedmi.trial.datasets import DataSets
from mixedmi.ui import widgets


def choose_model(trial: Trial, choices: dict[str, Any]) -> Model | None:
    """The model that the pickers describe, or None if no outcome can be a response."""
    labels = titles.outcomes(trial)
    responses = [outcome.name for outcome in trial.outcomes if FAMILIES[outcome.type]]
    if not responses:
        st.info(
            "None of the models takes categories that have no order, and this trial has no other outcome."
        )
        return None
    with st.container(horizontal=True):
        response = widgets.select("Response", choices, "response", responses, format_func=labels.get)
        outcome, own = trial.outcome(response), choices.setdefault(f"of {response}", {})
        families = FAMILIES[outcome.type]
        settings: dict[str, Any] = {"response": response}
        settings["family"] = widgets.select(
            "Model", own, "family", families, format_func=lambda name: families[name].title
        )
        family = families[settings["family"]]
        if family.repeated:
            kinds = ["exchangeable", "independence"]
            settings["correlation"] = widgets.select(
                "Working correlation", own, "correlation", kinds, format_func=str.capitalize
            )
        elif isinstance(outcome, VisitOutcome):
            settings["time"] = _choose_visit(trial, outcome, own)
    columns = modelled_columns(trial, outcome, family, settings.get("time"))
    offered = offered_terms(DataSets.observed(trial), outcome, family, columns)
    own = own.setdefault("over visits" if family.repeated else "at once", {})
    return Model.model_validate(settings | _choose_terms(offered, outcome, own))


def _choose_visit(trial: Trial, outcome: VisitOutcome, own: dict[str, Any]) -> float:
    times = trial.column_times[visit_columns(trial, outcome)].tolist()
    return widgets.select(
        "Visit",
        own,
        "time",
        times,
        default=times[-1],
        format_func=lambda time: titles.visit(trial, time),
        key="visit of the model",
    )


def _choose_terms(offered: dict[str, Variable], outcome: Outcome, own: dict[str, Any]) -> dict[str, Any]:
    usual = [
        name
        for name, variable in offered.items()
        if variable.kind in ("arm", "visit", "covariate")
        or (variable.outcome, variable.column) == (outcome.name, 0)
    ]
    terms = widgets.multiselect("Terms", own, "terms", offered, default=usual)
    pairs = list(combinations([name for name in offered if name in terms], 2))
    categories = [name for name, v in offered.items() if v.levels and v.kind not in ("arm", "visit")]
    with st.container(horizontal=True):
        interactions = widgets.multiselect(
            "Interactions",
            own,
            "interactions",
            pairs,
            default=[pair for pair in pairs if {offered[name].kind for name in pair} == {"arm", "visit"}],
            format_func=" × ".join,
            placeholder="None",
        )
        strata = widgets.multiselect(
            "Strata",
            own,
            "strata",
            categories,
            placeholder="None",
            key="strata of the model",
            help="A Cox model has a baseline hazard for each stratum. The other models take strata as terms.",
        )
    return {"terms": terms, "interactions": interactions, "strata": strata}
