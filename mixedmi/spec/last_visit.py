"""The changes of settings that end the analysis earlier or later."""

from typing import Any

from mixedmi.messages import Fix
from mixedmi.messages.label_keys import as_label
from mixedmi.spec.sections import RecurrentSpec, Sections, VisitOutcomeSpec


def end_at(spec: Sections, time: float, name: str) -> Fix | None:
    """Drop the visits after the one of this time and name.

    None if the data names the visits: they are then the protocol's, and not a grid of the analyst's choosing.
    """
    changes: dict[str, Any] = {}
    for outcome in _measures(spec):
        own = [visit for visit in outcome.times if visit <= time]
        if outcome.visit or outcome.columns or (outcome.times and not own):
            return None
        changes[outcome.name] = {"times": own or None}
    kept = [visit for visit in spec.visits.times if visit <= time]
    visits = {"times": kept, "labels": list(spec.visits.labels[: len(kept)]) or None}
    fix = Fix(f"End the analysis at {name}", {"visits": visits, "outcomes": changes})
    return fix if kept and not _counts_periods(spec) else None


def count_events_until(spec: Sections, time: float) -> Fix | None:
    """Add a last visit for the event outcomes. The measures keep the visits that they have."""
    times, labels = list(spec.visits.times), list(spec.visits.labels)
    when = f"{as_label(time)} {spec.visits.unit}" if spec.visits.unit else f"time {as_label(time)}"
    visits = {"times": [*times, time], "labels": [*labels, when] if labels else None}
    changes = {outcome.name: {"times": list(outcome.times or times)} for outcome in _measures(spec)}
    fix = Fix(f"Count events up to {when}", {"visits": visits, "outcomes": changes})
    return fix if time > times[-1] and not _counts_periods(spec) else None


def _measures(spec: Sections) -> list[VisitOutcomeSpec]:
    return [outcome for outcome in spec.outcomes if isinstance(outcome, VisitOutcomeSpec)]


def _counts_periods(spec: Sections) -> bool:
    """Counts by period tie every visit to the data."""
    return any(isinstance(outcome, RecurrentSpec) and outcome.by_period for outcome in spec.outcomes)
