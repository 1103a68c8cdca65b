"""Rules of a hierarchy's tiers that need no data."""

from collections.abc import Iterator, Mapping

from mixedmi.messages.phrases import listed, quoted
from mixedmi.spec.plan import FromMeasureSpec, HierarchySpec, TierSpec
from mixedmi.spec.sections import Sections, VisitOutcomeSpec


def problems_in_tiers(hierarchy: HierarchySpec, types: Mapping[str, str], spec: Sections) -> Iterator[str]:
    """`types` are those of the outcomes, and of the derived endpoints above this one."""
    if spec.subjects.arm is None:
        yield "It compares arms, so the subjects need an `arm` column."
    for number, tier in enumerate(hierarchy.tiers, start=1):
        problems = list(_tier(tier, types[tier.outcome], spec))
        if tier in hierarchy.tiers[: number - 1]:
            problems.append("It repeats an earlier tier, so it can decide nothing. Remove it.")
        yield from (f"Tier {number}, {quoted(tier.outcome)}: {problem}" for problem in problems)


def hierarchies_misused(spec: Sections) -> Iterator[str]:
    """Where the other settings take a hierarchy for an outcome, or a tier for one that it is not."""
    tiers = {one.name: one.parts for one in spec.derived if isinstance(one, HierarchySpec)}
    imputed = [name for outcome, others in spec.imputation.predictors.items() for name in (outcome, *others)]
    for assumptions in (
        spec.imputation.assumptions,
        *(one.assumptions for one in spec.sensitivity.scenarios),
    ):
        imputed += [assumption.outcome for assumption in assumptions]
    for name in dict.fromkeys(name for name in imputed if name in tiers):
        yield (
            f"{quoted(name)} is a hierarchy, which is not imputed, so it takes no assumption and is no "
            f"predictor. Name its tiers instead: {listed(tiers[name])}."
        )
    for name in tiers:
        if spec.analysis.margins.get(name, 0) >= 1:
            yield f"The margin of {quoted(name)} is the lowest win ratio that would do. Give one below 1."
    for number, request in enumerate(spec.sensitivity.tipping_points, start=1):
        if request.tier is not None and request.tier not in (own := tiers.get(request.outcome, ())):
            remedy = f"Choose from {listed(own)}." if own else "Only a hierarchy has tiers: remove it."
            yield f"Tipping point {number}: There is no `tier` {quoted(request.tier)}. {remedy}"


def _tier(tier: TierSpec, kind: str, spec: Sections) -> Iterator[str]:
    if kind not in ("continuous", "ordinal", "binary"):
        if tier.time is not None:
            yield "Events are compared over the whole of follow-up. Remove its `time`."
        return
    is_responder = any(one.name == tier.outcome and one.type == "responder" for one in spec.derived)
    if tier.better is None and not is_responder:
        yield 'Say which way wins, with `better` = "higher" or "lower".'
    if kind == "binary" and tier.margin:
        yield "A binary outcome has no `margin`. Remove it."
    times = _times(tier.outcome, spec)
    if tier.time is not None and tier.time not in times:
        yield f"It is not measured at `time` {tier.time:g}. Choose from {listed(times, shown=len(times))}."


def _times(name: str, spec: Sections) -> tuple[float, ...]:
    """The visits of an outcome, or of the one that it is derived from."""
    for endpoint in reversed(spec.derived):
        if isinstance(endpoint, FromMeasureSpec) and endpoint.name == name:
            name = endpoint.of
    own = (o.times for o in spec.outcomes if isinstance(o, VisitOutcomeSpec) and o.name == name)
    return next(own, ()) or spec.visits.times
