"""What a hierarchy's tiers are called, and its rules in words."""

from mixedmi.analysis.wins.standings import has_failures
from mixedmi.messages.phrases import quoted
from mixedmi.trial import Outcome, TimeToEvent, Trial, VisitOutcome, titles
from mixedmi.trial.hierarchy import Hierarchy, Tier

_FAILURE = "Intercurrent event"
_WINNERS = {  # by outcome type, if lower is better and if higher is
    "time_to_event": ("an earlier event", "a later event"),
    "recurrent": ("a lower count", "a higher count"),
    "continuous": ("a lower value", "a higher value"),
}


def tier_titles(trial: Trial, hierarchy: Hierarchy) -> list[str]:
    """One for each standing, numbered so that no two are alike."""
    names = [_FAILURE] if has_failures(trial, hierarchy) else []
    names += [_title(trial, tier) for tier in hierarchy.tiers]
    return [f"{number}. {name}" for number, name in enumerate(names, start=1)]


def _title(trial: Trial, tier: Tier) -> str:
    label = titles.outcomes(trial)[tier.outcome.name]
    if isinstance(tier.outcome, VisitOutcome):
        return f"{label} at {titles.visit(trial, trial.column_times[tier.column])}"
    return label


def rules(trial: Trial, hierarchy: Hierarchy) -> str:
    """The tiers in one sentence, each as "2. Score at Week 52 (a higher value wins, by at least 5)"."""
    found = ["none or a later one wins"] if has_failures(trial, hierarchy) else []
    found += [f"{winner(tier.outcome, tier.higher)} wins{_margin(trial, tier)}" for tier in hierarchy.tiers]
    pairs = zip(tier_titles(trial, hierarchy), found, strict=True)
    return f"The tiers are: {'; '.join(f'{title} ({rule})' for title, rule in pairs)}."


def winner(outcome: Outcome, higher: bool) -> str:
    """What the winner of a pair has. The best category is named, as the order of categories may surprise."""
    levels = outcome.levels if isinstance(outcome, VisitOutcome) else ()
    if outcome.type == "binary":
        return quoted(levels[higher])
    return f"a category nearer {quoted(levels[-higher])}" if levels else _WINNERS[outcome.type][higher]


def _margin(trial: Trial, tier: Tier) -> str:
    unit = trial.spec.visits.unit if isinstance(tier.outcome, TimeToEvent) else None
    return f", by at least {tier.margin:g} {unit or ''}".rstrip() * bool(tier.margin)
