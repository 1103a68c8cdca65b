"""Rules of the intercurrent events and derived endpoints that need no data. Each yields its problems."""

from collections.abc import Iterator, Mapping

from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import quoted, suggestion
from mixedmi.spec.coverage import DERIVED_TYPES, unsuited_outcomes
from mixedmi.spec.plan import AnyDerivedSpec, HierarchySpec, IntercurrentEvent, ResponderSpec
from mixedmi.spec.sections import Sections
from mixedmi.spec.tier_checks import hierarchies_misused, problems_in_tiers

MADE_FROM = {
    "change": (("continuous",), "a continuous outcome"),
    "percent_change": (("continuous",), "a continuous outcome"),
    "responder": (("continuous", "ordinal"), "a continuous or an ordinal outcome"),
    "first_event": (("time_to_event", "recurrent"), "times to event or recurrent events"),
    "hierarchy": (
        ("time_to_event", "recurrent", "continuous", "ordinal", "binary"),
        "outcomes that have an order",
    ),
}


def problems_in_plan(spec: Sections) -> Iterator[str]:
    types: dict[str, str] = {outcome.name: outcome.type for outcome in spec.outcomes}
    for endpoint in spec.derived:
        found = list(_derived(endpoint, types))
        if isinstance(endpoint, HierarchySpec) and not found:
            found += problems_in_tiers(endpoint, types, spec)
        yield from (f"Derived endpoint {quoted(endpoint.name)}: {problem}" for problem in found)
        types.setdefault(endpoint.name, DERIVED_TYPES[endpoint.type])
    yield from hierarchies_misused(spec)
    sound = all(part in types for endpoint in spec.derived for part in endpoint.parts)
    for event in spec.intercurrent_events:
        found = list(_event(event, spec))
        if sound and not found and set(event.failure) <= set(types):
            found += unsuited_outcomes(spec, event)
        yield from (f"Intercurrent event {quoted(event.name)}: {problem}" for problem in found)
    names = [event.name for event in spec.intercurrent_events]
    for place, name in _events_mentioned(spec):
        if label_key(name) not in map(label_key, names):
            yield f"{place}: There is no intercurrent event named {quoted(name)}. {suggestion(name, names)}"


def _derived(endpoint: AnyDerivedSpec, types: Mapping[str, str]) -> Iterator[str]:
    """`types` are those of the outcomes, and of the derived endpoints above this one."""
    suited, wanted = MADE_FROM[endpoint.type]
    if not endpoint.name.strip():
        yield "It needs a name."
    for part in endpoint.parts:
        if part not in types:
            yield f"There is no outcome named {quoted(part)} above it. {suggestion(part, types)}"
        elif types[part] not in suited:
            kind = types[part].replace("_", " ")
            yield f"It is derived from {wanted}, but {quoted(part)} is of type {kind}. Choose another."
    if isinstance(endpoint, ResponderSpec):
        yield from _responder(endpoint, types.get(endpoint.of))


def _responder(endpoint: ResponderSpec, type_of_score: str | None) -> Iterator[str]:
    limits = endpoint.limits
    if not limits:
        yield "Say who responds, with `at_least`, `above`, `at_most` or `below`."
    for pair in (("at_least", "above"), ("at_most", "below")):
        if set(pair) <= set(limits):
            yield f"Give `{pair[0]}` or `{pair[1]}`, not both."
    by_category = type_of_score == "ordinal" and endpoint.scale == "value"
    for key, limit in limits.items():
        if isinstance(limit, str) and not by_category:
            yield f"`{key}` must be a number, not {quoted(limit)}."


def _event(event: IntercurrentEvent, spec: Sections) -> Iterator[str]:
    if (event.time is None) == (event.first_visit is None):
        yield "Give either a column of times (`time`), or the first visit that it affects (`first_visit`)."
    if event.unit and not spec.visits.unit:
        yield "It has a `unit`, so the visits need one too."
    if event.then != "mar" and event.strategy != "treatment_policy":
        yield "`then` is for the treatment policy strategy. Remove it, or choose that strategy."
    if event.failure and event.strategy != "composite":
        yield "`failure` is for the composite strategy. Remove it, or choose that strategy."


def _events_mentioned(spec: Sections) -> Iterator[tuple[str, str]]:
    """Each place in the settings that names an intercurrent event, and that name."""
    named = [(f"Assumption {n}", one.event) for n, one in enumerate(spec.imputation.assumptions, 1)]
    named += [(f"Tipping point {n}", one.event) for n, one in enumerate(spec.sensitivity.tipping_points, 1)]
    for scenario in spec.sensitivity.scenarios:
        place = f"Scenario {quoted(scenario.name)}"
        named += [(place, one.event) for one in scenario.assumptions]
        named += [(place, one.name) for one in scenario.intercurrent_events]
    return ((place, name) for place, name in named if name is not None)
