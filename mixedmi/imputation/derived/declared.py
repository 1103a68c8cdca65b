"""Assumptions about the endpoints that the analysis file derives, as assumptions about their parts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mixedmi.imputation.assumptions import Departure
from mixedmi.imputation.derived.scores import in_units_of_score
from mixedmi.imputation.derived.stage import merged
from mixedmi.messages import InputError
from mixedmi.spec.plan import AnyDerivedSpec, ChangeSpec, ResponderSpec
from mixedmi.trial import Trial, VisitOutcome
from mixedmi.trial.measures import Measure


def passed_to_parts(
    trial: Trial, departures: Mapping[str, Sequence[Departure]]
) -> dict[str, list[Departure]]:
    """By name, with none left for a derived endpoint. A part's own strategy or delta comes first."""
    passed = {name: list(own) for name, own in departures.items()}
    for endpoint in reversed(trial.spec.derived):
        for departure in passed.pop(endpoint.name, ()):
            for part in endpoint.parts:
                passed[part] = merged(passed.get(part, []), _passed(trial, endpoint, departure))
    return passed


def _passed(trial: Trial, endpoint: AnyDerivedSpec, departure: Departure) -> Departure:
    whole, part = trial.outcome(endpoint.name), trial.outcome(endpoint.parts[0])
    if not isinstance(whole, VisitOutcome):  # it does not cover those whose first event is known
        return replace(departure, subjects=departure.subjects & np.isfinite(trial.known_until(whole)))
    assert isinstance(part, VisitOutcome)
    if isinstance(endpoint, ChangeSpec):
        return in_units_of_score(departure, Measure(part, endpoint.type))
    assert isinstance(endpoint, ResponderSpec)
    sides = {1 if key in ("at_least", "above") else -1 for key in endpoint.limits}
    if len(sides) > 1 and departure.model_delta:
        raise InputError(
            f"A delta cannot apply to '{endpoint.name}': a response lies between two limits, so there is no "
            f"direction to shift in. Give the delta to '{endpoint.of}'."
        )
    return replace(departure, model_delta=0.0, odds_delta=sides.pop() * departure.model_delta)
