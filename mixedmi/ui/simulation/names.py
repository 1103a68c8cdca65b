"""Clinical names for the scenarios' outcomes, which the library labels with the paper's symbols."""

from mixedmi.simulation import Scenario
from mixedmi.spec import Spec

LABELS = {
    "event": "Time to relapse",
    "recurrent": "Infections",
    "continuous": "Symptom score",
    "binary": "Positive test",
    "ordinal": "Severity",
    "nominal": "Disease type",
}


def labels_in(scenario: Scenario) -> dict[str, str]:
    return LABELS | {"event": "Death"} if scenario.terminal else LABELS


def named(spec: Spec, scenario: Scenario) -> Spec:
    """The analysis file of a trial of this scenario, with the clinical names as its labels."""
    labels = labels_in(scenario)
    outcomes = tuple(outcome.model_copy(update={"label": labels[outcome.name]}) for outcome in spec.outcomes)
    return spec.model_copy(update={"outcomes": outcomes})
