"""Which outcomes an intercurrent event's strategy is for, and which types each strategy suits."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from mixedmi.messages.phrases import quoted
from mixedmi.spec.plan import IntercurrentEvent
from mixedmi.spec.sections import Sections

AT_VISITS = ("continuous", "binary", "ordinal", "nominal")
DERIVED_TYPES = {
    "change": "continuous",
    "percent_change": "continuous",
    "responder": "binary",
    "first_event": "time_to_event",
    "hierarchy": "hierarchy",
}
_BY_MEANS = "it rests on a difference in means, which only a continuous outcome has. Use copy reference"
_ONLY_FOR = {
    "jump_to_reference": (("continuous", "time_to_event", "recurrent"), _BY_MEANS),
    "copy_increments": (("continuous",), _BY_MEANS),
    "washout": (AT_VISITS, "it draws a value from baseline, and events have none. Use jump to reference"),
    "return_to_baseline": (
        ("continuous",),
        "it moves values to their mean at baseline, which only a continuous outcome has. Use copy reference",
    ),
}


def unsuited(strategy: str, outcome_type: str) -> str:
    """Why a way to impute cannot apply to a type of outcome, with what to use; empty if it can."""
    types, reason = _ONLY_FOR.get(strategy, ((outcome_type,), ""))
    return "" if outcome_type in types else reason


def types_of(spec: Sections) -> dict[str, str]:
    """The type of each outcome and derived endpoint, by its name."""
    derived = {endpoint.name: DERIVED_TYPES[endpoint.type] for endpoint in spec.derived}
    return {outcome.name: str(outcome.type) for outcome in spec.outcomes} | derived


def with_parts(spec: Sections, names: Iterable[str]) -> set[str]:
    """These names, and all that they are derived from."""
    found = set(names)
    for endpoint in reversed(spec.derived):
        found |= set(endpoint.parts) if endpoint.name in found else set()
    return found


def can_fail(event: IntercurrentEvent, name: str, outcome_type: str) -> bool:
    """Whether the composite strategy knows what a failure is for this outcome."""
    if outcome_type in AT_VISITS:
        return outcome_type == "binary" or name in event.failure
    return outcome_type != "recurrent"


def covered(spec: Sections, event: IntercurrentEvent) -> list[str]:
    """The names that an event's strategy acts on, in the file's order.

    What changes the imputation of a derived endpoint must change that of its parts. A composite event that
    names no outcome passes over a score that cannot fail, if an endpoint that can is derived from it.
    """
    types = types_of(spec)
    names = set(event.outcomes or types)
    if event.strategy in ("treatment_policy", "hypothetical"):
        names = with_parts(spec, names)
    elif event.strategy == "while_on_treatment":  # a hierarchy has no follow-up but that of its tiers
        names |= with_parts(spec, (name for name in names if types.get(name) == "hierarchy"))
    elif event.strategy == "composite":
        failing = {name for name in names if can_fail(event, name, types[name])}
        for endpoint in spec.derived:  # a change follows from the failures of its score
            if endpoint.name in names - failing and set(endpoint.parts) <= failing:
                names.remove(endpoint.name)
        names -= set() if event.outcomes else with_parts(spec, failing) - failing
    return [name for name in types if name in names]


def unsuited_outcomes(spec: Sections, event: IntercurrentEvent) -> Iterator[str]:
    """Why the event's strategy makes no sense for some of its outcomes."""
    types, names = types_of(spec), covered(spec, event)
    derived = {endpoint.name for endpoint in spec.derived}
    for name in names:
        if name not in derived and (reason := unsuited(event.then, types[name])):
            what = event.then.replace("_", " ").capitalize()
            yield f"{what} cannot apply to {quoted(name)}: {reason}, or leave it out (`outcomes`)."
        if event.strategy == "composite" and not can_fail(event, name, types[name]):
            reason, remedy = "it has no value that means failure", "Give one (`failure`), derive a responder"
            if types[name] == "recurrent":
                reason, remedy = "no count means failure", "Derive its first event"
            yield (
                f"The composite strategy cannot apply to {quoted(name)}: {reason}. "
                f"{remedy}, or leave it out (`outcomes`)."
            )
    for name in event.failure:
        if name not in names or types[name] not in AT_VISITS:
            yield f"`failure` names {quoted(name)}, which is not one of its outcomes at visits. Remove that."


def suited_outcomes(
    strategy: str, then: str, types: Mapping[str, str], derived: Collection[str], terminal: Collection[str]
) -> list[str]:
    """The outcomes to offer a strategy for, from their `types` by name. None means all of them.

    A failure is offered for all that can fail, other than death.
    """
    if strategy == "composite":
        failing = [name for name, kind in types.items() if kind in ("binary", "time_to_event", "hierarchy")]
        suited = [name for name in failing if name not in terminal]
        return [] if len(suited) == len(types) else suited
    mapped = [name for name in types if name not in derived]
    suited = [name for name in mapped if not unsuited(then, types[name])]
    return [] if suited == mapped else suited
