"""Building the trial that a proposal gives, to see whether it can be built and what ends follow-up."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mixedmi.data.assembly.build import build_trial
from mixedmi.data.assembly.windows import window_edges
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.questions import Answers
from mixedmi.data.guess.time_to_event import TERMINAL
from mixedmi.data.table import Table
from mixedmi.messages import InputError
from mixedmi.messages.phrases import quoted
from mixedmi.spec import Spec
from mixedmi.trial import TimeToEvent, Trial, VisitOutcome

ENDS_ALL = "outcome.terminal"


def built(settings: Mapping[str, Any], tables: Mapping[str, Table]) -> Trial | None:
    try:
        return build_trial(Spec.from_dict(settings), tables)
    except InputError:
        return None


def shares_outliving(settings: Mapping[str, Any], tables: Mapping[str, Table]) -> dict[str, float]:
    """For each time to event, the share of its events after which something else was recorded."""
    outcomes = [{k: v for k, v in outcome.items() if k != "terminal"} for outcome in settings["outcomes"]]
    if len(outcomes) < 2 or all(outcome["type"] != "time_to_event" for outcome in outcomes):
        return {}
    if (trial := built({**settings, "outcomes": outcomes}, tables)) is None:
        return {}
    last, opens = np.zeros(trial.size), np.append(0, window_edges(trial.times)[:-1])
    for outcome in trial.outcomes:
        if isinstance(outcome, VisitOutcome):
            last = np.maximum(last, opens[outcome.last_observed])
        elif isinstance(outcome, TimeToEvent):
            last = np.maximum(last, np.where(outcome.event, outcome.time, 0))
        elif outcome.periods is None:
            np.maximum.at(last, outcome.subject, outcome.time)
    return {
        outcome.name: max(np.sum((last > 1.01 * outcome.time)[outcome.event]) - 1, 0) / outcome.event.sum()
        for outcome in trial.outcomes
        if isinstance(outcome, TimeToEvent) and outcome.event.any()
    }


def with_endings(
    candidates: Sequence[Candidate], outliving: Mapping[str, float], answers: Answers
) -> list[Candidate]:
    """Asks whether an event is terminal, unless its words and what follows it agree."""
    death_known = any(candidate.settings.get("terminal") for candidate in candidates)
    settled = []
    for found in candidates:
        share = outliving.get(found.settings["name"])
        if found.settings.get("terminal"):
            doubtful = share is not None and share > 0.25
        else:
            doubtful = found.ending != "known" and not death_known and (share or 0) <= 0.05
        likely = found.ending == "unknown" and share is not None and share <= 0.05
        settled.append(_asked(found, answers, likely) if doubtful else found)
    return settled


def _asked(found: Candidate, answers: Answers, likely: bool) -> Candidate:
    settings = {key: value for key, value in found.settings.items() if key != "terminal"}
    what = quoted(settings["name"])
    if settings.get("status") and not settings.get("where"):
        what = f"{settings['status']} = {' or '.join(settings['event'])}"
    terminal, question = answers.confirm(
        f"Does {what} mean death, so that nothing can follow it?", ENDS_ALL, likely
    )
    notes = (*(note for note in found.notes if note != TERMINAL), question)
    return replace(found, settings=settings | ({"terminal": True} if terminal else {}), notes=notes)
