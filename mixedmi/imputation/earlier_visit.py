"""The change of settings that ends the analysis at an earlier visit."""

from typing import Any

from mixedmi.messages import Fix
from mixedmi.spec import RecurrentSpec, VisitOutcomeSpec
from mixedmi.trial import Trial, titles


def end_before(trial: Trial, time: float) -> Fix | None:
    """Drop the visits from this time on.

    None if the data names the visits: they are then the protocol's, and not a grid of the analyst's choosing.
    """
    kept = [visit for visit in trial.spec.visits.times if visit < time]
    changes: dict[str, Any] = {}
    for outcome in trial.spec.outcomes:
        if isinstance(outcome, RecurrentSpec) and outcome.by_period:
            return None
        if isinstance(outcome, VisitOutcomeSpec):
            own = [visit for visit in outcome.times if visit < time]
            if outcome.visit or outcome.columns or (outcome.times and not own):
                return None
            changes[outcome.name] = {"times": own or None}
    if not kept:
        return None
    visits = {"times": kept, "labels": list(trial.spec.visits.labels[: len(kept)]) or None}
    return Fix(
        f"End the analysis at {titles.visit(trial, kept[-1])}", {"visits": visits, "outcomes": changes}
    )
