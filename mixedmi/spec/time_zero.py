"""A visit at time 0 is the baseline: its label and its column move to the keys that hold a baseline."""

from collections.abc import Mapping
from typing import Any

from mixedmi.messages.label_keys import label_key


def with_baseline_apart(settings: Any) -> Any:
    """The settings without a time 0. Whatever is malformed is left as it is, for the checks to name."""
    if not isinstance(settings, Mapping) or not isinstance(visits := settings.get("visits"), Mapping):
        return settings
    changed = {**settings, "visits": _shifted(visits, visits.get("times"), "labels", "baseline_label")}
    if isinstance(outcomes := settings.get("outcomes"), list | tuple):
        changed["outcomes"] = [_outcome(outcome, visits.get("times")) for outcome in outcomes]
    return changed


def _outcome(outcome: Any, times: Any) -> Any:
    if not isinstance(outcome, Mapping):
        return outcome
    listing = "counts" if outcome.get("counts") else "columns"
    return _shifted(outcome, outcome.get("times") or times, listing, "baseline")


def _shifted(section: Mapping[str, Any], times: Any, listing: str, baseline: str) -> Mapping[str, Any]:
    """If `listing` has an entry for time 0, that becomes `baseline`, unless another one is named."""
    if not isinstance(times, list | tuple) or len(times) < 2 or times[0] != 0:
        return section
    shifted = {**section, "times": list(times[1:])} if section.get("times") else dict(section)
    entries = section.get(listing)
    if isinstance(entries, list | tuple) and len(entries) == len(times):
        unnamed = ("", "0") if baseline == "baseline_label" else ("",)
        if label_key(section.get(baseline)) in (*unnamed, label_key(entries[0])):
            shifted |= {baseline: entries[0], listing: list(entries[1:])}
    return shifted
