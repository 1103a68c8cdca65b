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
                for each in _passed(trial, endpoint, departure):
                    passed[part] = merged(passed.get(part, []), each)
    return passed


def _passed(trial: Trial, endpoint: AnyDerivedSpec, departure: Departure) -> list[Departure]:
    whole, part = trial.outcome(endpoint.name), trial.outcome(endpoint.parts[0])
    if not isinstance(whole, VisitOutcome):  # it does not cover those whose first event is known
        return [replace(departure, subjects=departure.subjects & np.isfinite(trial.known_until(whole)))]
    assert isinstance(part, VisitOutcome)
    if isinstance(endpoint, ChangeSpec):
        return [in_units_of_score(departure, Measure(part, endpoint.type))]
    assert isinstance(endpoint, ResponderSpec)
    if not departure.model_delta:
        return [departure]
    sides = _sides(endpoint, part)
    return [
        replace(
            departure,
            subjects=departure.subjects & (sides == side),
            model_delta=0.0,
            odds_delta=side * departure.model_delta,
        )
        for side in np.unique(sides).tolist()
    ]


def _sides(endpoint: ResponderSpec, score: VisitOutcome) -> np.ndarray:
    """(subjects,) 1 where a higher value or a later category makes a response likelier, and else -1."""
    sides = {1 if key in ("at_least", "above") else -1 for key in endpoint.limits}
    if score.levels and not any(isinstance(limit, str) for limit in endpoint.limits.values()):
        steps = np.sign(np.diff(np.array(score.levels, dtype=float))).tolist()
        sides = {side * step for side in sides for step in steps}
    if len(sides) != 1:
        raise InputError(
            f"A delta cannot apply to '{endpoint.name}': a response lies between two limits, or at neither "
            f"end of the scale, so there is no direction to shift in. Give the delta to '{endpoint.of}'."
        )
    negative = np.zeros(len(score.values), dtype=bool)
    if endpoint.scale == "percent_change" and not score.levels:
        baseline = score.values[:, 0]
        negative = np.where(np.isnan(baseline), np.nanmedian(baseline), baseline) < 0
    return np.where(negative, -1, 1) * sides.pop()
