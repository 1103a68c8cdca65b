"""What a hierarchy's tiers are called, and its rules in words."""

from mixedmi.analysis.wins.standings import has_failures
from mixedmi.messages.phrases import quoted
from mixedmi.trial import TimeToEvent, Trial, VisitOutcome, titles
from mixedmi.trial.hierarchy import Hierarchy, Tier

_FAILURE = "Intercurrent event"
BETTER = {
    "time_to_event": {"higher": "later", "lower": "earlier"},
    "recurrent": {"lower": "fewer", "higher": "more"},
    "continuous": {"higher": "higher", "lower": "lower"},
    "ordinal": {"higher": "higher", "lower": "lower"},
}
"""By outcome type, the word for each value of a tier's `better`."""


def tier_titles(trial: Trial, hierarchy: Hierarchy) -> list[str]:
    """One for each standing, numbered so that no two are alike."""
    names = [_FAILURE] * has_failures(trial, hierarchy) + [_title(trial, tier) for tier in hierarchy.tiers]
    return [f"{number}. {name}" for number, name in enumerate(names, start=1)]


def _title(trial: Trial, tier: Tier) -> str:
    label = titles.outcomes(trial)[tier.outcome.name]
    if isinstance(tier.outcome, VisitOutcome):
        return f"{label} at {titles.visit(trial, trial.column_times[tier.column])}"
    return label


def rules(trial: Trial, hierarchy: Hierarchy) -> str:
    """ "The tiers are: 1. Death (later wins); 2. Score at Week 52 (higher by at least 5 wins)."."""
    winners = ["none or later"] * has_failures(trial, hierarchy) + [
        _winner(trial, t) for t in hierarchy.tiers
    ]
    pairs = zip(tier_titles(trial, hierarchy), winners, strict=True)
    return f"The tiers are: {'; '.join(f'{title} ({winner} wins)' for title, winner in pairs)}."


def _winner(trial: Trial, tier: Tier) -> str:
    outcome = tier.outcome
    if isinstance(outcome, VisitOutcome) and outcome.type == "binary":
        return quoted(outcome.levels[tier.higher])
    word = BETTER[outcome.type]["higher" if tier.higher else "lower"]
    unit = trial.spec.visits.unit if isinstance(outcome, TimeToEvent) else None
    return word + f" by at least {tier.margin:g} {unit or ''}".rstrip() * bool(tier.margin)
