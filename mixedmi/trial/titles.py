"""What a trial's outcomes, arms, visits and estimands are called on pages and in messages."""

import math
import re

import numpy as np

from mixedmi.trial import Endpoint, TimeToEvent, Trial
from mixedmi.trial.populations import Among, among

METHODS = {"mi": "MI", "naive": "Naive", "mmrm": "MMRM"}
ESTIMANDS = {
    "mean": "Mean",
    "adjusted_mean": "Adjusted mean",
    "mean_change": "Mean change from baseline",
    "adjusted_change": "Adjusted mean change from baseline",
    "proportion": "Proportion",
    "adjusted_proportion": "Adjusted proportion",
    "survival": "Event-free probability",
    "cumulative_incidence": "Cumulative incidence",
    "rmst": "Restricted mean event-free time",
    "mcf": "Mean cumulative events",
    "mean_difference": "Mean difference",
    "risk_difference": "Risk difference",
    "odds_ratio": "Odds ratio",
    "hazard_ratio": "Hazard ratio",
    "rmst_difference": "RMST difference",
    "rate_ratio": "Rate ratio",
    "mcf_ratio": "Ratio of mean cumulative events",
    "win_ratio": "Win ratio",
    "win_odds": "Win odds",
    "net_benefit": "Net benefit",
}
STRATEGIES = {
    "mar": "Missing at random",
    "copy_reference": "Copy reference",
    "jump_to_reference": "Jump to reference",
    "copy_increments": "Copy increments",
    "washout": "Washout",
    "return_to_baseline": "Return to baseline",
    "retrieved_dropout": "Retrieved dropouts",
    "donors": "Donor subgroup",
}
EVENT_STRATEGIES = {
    "treatment_policy": "Treatment policy",
    "hypothetical": "Hypothetical",
    "composite": "Composite",
    "while_on_treatment": "While on treatment",
}
OUTCOME_TYPES = {
    "continuous": "Continuous",
    "binary": "Binary",
    "ordinal": "Ordinal",
    "nominal": "Nominal",
    "time_to_event": "Time to event",
    "recurrent": "Recurrent events",
}


def outcomes(trial: Trial) -> dict[str, str]:
    """Each outcome's label by its name."""
    labels = endpoints(trial)
    return {outcome.name: labels[outcome.name] for outcome in trial.outcomes}


def endpoints(trial: Trial) -> dict[str, str]:
    """The same, with the hierarchies. Labels that are alike have the name added."""
    labels = [endpoint.label for endpoint in trial.endpoints]
    return {
        o.name: o.label if labels.count(o.label) == 1 else f"{o.label} ({o.name})" for o in trial.endpoints
    }


def arm(trial: Trial, label: str) -> str:
    """An arm's label, with its column's name if it is a bare number: "trt 1"."""
    return f"{trial.spec.subjects.arm or 'Arm'} {label}" if _is_code(label) else label


def visit(trial: Trial, time: float) -> str:
    """The name of the visit at this time: its label, unless that is a bare number."""
    position = int(np.abs(trial.column_times - time).argmin())
    label, unit = trial.visit_labels[position], trial.spec.visits.unit
    if not _is_code(label):
        return label
    when = f"{unit.removesuffix('s') if unit else 'time'} {time:g}"
    if position == 0:
        return "Baseline"
    return when.capitalize() if math.isclose(float(label), time) else f"Visit {label} ({when})"


def among_survivors(trial: Trial, outcome: Endpoint) -> bool:
    return among(trial, outcome) is not Among.ALL


def method(trial: Trial, name: str) -> str:
    """A method's name, marking the one whose estimates are not among survivors."""
    return "MMRM (as if alive)" if name == "mmrm" and trial.terminal else METHODS[name]


def quantity(trial: Trial, outcome: Endpoint, estimand: str) -> str:
    """An estimand's name, as it reads for this outcome."""
    name, unit = ESTIMANDS[estimand], trial.spec.visits.unit
    if isinstance(outcome, TimeToEvent) and trial.terminal == (outcome,):
        name = {"survival": "Survival probability", "rmst": "Restricted mean survival time"}.get(
            estimand, name
        )
    if estimand == "odds_ratio" and outcome.type == "ordinal":
        name = "Common odds ratio of a higher category"
    if estimand == "mean" and outcome.type == "ordinal":
        name = "Mean score"
    if estimand in ("rmst", "rmst_difference") and unit:
        name += f" ({unit})"
    return name + among(trial, outcome).value


def _is_code(label: str) -> bool:
    return re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", label) is not None
