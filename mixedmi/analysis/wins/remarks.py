"""What a reader of win statistics must know."""

from collections.abc import Iterator

import numpy as np

from mixedmi.analysis.wins.tier_titles import rules
from mixedmi.messages import Note
from mixedmi.messages.phrases import all_of, listed
from mixedmi.spec.settings import Analysis
from mixedmi.trial import TimeToEvent, Trial, VisitOutcome, titles
from mixedmi.trial.hierarchy import Hierarchy


def about_hierarchy(trial: Trial, hierarchy: Hierarchy, settings: Analysis) -> list[str]:
    """The method, in sentences."""
    strata = settings.strata
    within = f" in their stratum of {all_of(strata)}" if strata else ""
    return [
        f"Each subject of an arm meets each reference subject{within}, and the first tier that separates "
        "them decides.",
        rules(trial, hierarchy),
        f"Events count up to {titles.visit(trial, trial.times[-1])}, or for as long as both subjects are "
        "followed, and a missing value is a tie.",
        "The win ratio is wins over losses, the win odds give each side half of the ties, and the net "
        "benefit is wins minus losses as a share of all pairs.",
    ]


def hierarchy_notes(trial: Trial, settings: Analysis) -> Iterator[Note]:
    for hierarchy in trial.hierarchies:
        for line, details in _cautions(trial, hierarchy, settings):
            yield Note("warning", f"{hierarchy.label}: {line}", details=details, outcomes=(hierarchy.name,))


def _cautions(trial: Trial, hierarchy: Hierarchy, settings: Analysis) -> Iterator[tuple[str, str]]:
    if len(trial.arms) == 1 or not settings.contrasts:
        yield "there are no win statistics, since no arms are compared.", "They need treatment effects."
        return
    outcomes = [tier.outcome for tier in hierarchy.tiers]
    ranked = [np.zeros(trial.size, dtype=bool), *(o.event for o in outcomes if isinstance(o, TimeToEvent))]
    if missed := [o.label for o in trial.terminal if (o.event & ~np.any(ranked, axis=0)).any()]:
        yield (
            f"{listed(missed)} is not a tier, so it never loses a pair.",
            "A subject who has it ties on every later value, and their events stop counting. "
            "Make it the first tier.",
        )
    if paused := [o.label for o in outcomes if not isinstance(o, VisitOutcome) and o.pauses]:
        yield (
            f"pairs are compared on {listed(paused)} as if both subjects were always at risk.",
            "Late entry and time not at risk are ignored, which favours the arm that has more of them.",
        )
