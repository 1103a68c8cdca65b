"""Warnings where the data does not say precisely enough when an intercurrent event happened."""

from itertools import combinations

import numpy as np

from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.roster import Roster
from mixedmi.messages.phrases import quoted
from mixedmi.spec.coverage import covered
from mixedmi.trial import Outcome, Recurrent, Trial, VisitOutcome
from mixedmi.trial.plan import Entry


def check_timing(trial: Trial, roster: Roster, findings: Findings) -> None:
    assert trial.plan
    entries = list(zip(trial.spec.intercurrent_events, trial.plan.occurrences, strict=True))
    reaching = [(entry, set(covered(trial.spec, entry[0]))) for entry in entries]
    for outcome in trial.plan.recorded:
        for entry, names in reaching:
            if outcome.name in names:
                _check_events(trial, outcome, entry, roster, findings.of_outcome(outcome.name))
    for (first, names), (second, others) in combinations(reaching, 2):
        _check_ties(trial, first, second, names & others, roster, findings)


def _check_events(trial: Trial, outcome: Outcome, entry: Entry, roster: Roster, findings: Findings) -> None:
    event, times = entry
    divides = event.strategy in ("hypothetical", "while_on_treatment") or event.then != "mar"
    if isinstance(outcome, VisitOutcome) or not divides:
        return
    had = times.time < trial.times[-1]
    if isinstance(outcome, Recurrent) and outcome.periods is not None:
        within = had & ~np.isin(times.time, trial.column_times)
        if event.then != "mar" and within.any():
            findings.warn(
                f"A period in which {quoted(event.name)} happens is imputed as if it all came afterwards.",
                "Counts have no times, so too much of the treatment effect is taken away in that period.",
                rank=roster.rank(within),
            )
    elif (backdated := had & (times.time < np.minimum(times.known_by, trial.last_seen(outcome)))).any():
        findings.warn(
            f"{quoted(event.name)} is known only by visit, which can bias the rate of this outcome.",
            f"For {roster.counted(backdated)} it is placed at the visit before, so time at risk that came "
            "before it is taken to come after. Give its time or date (`time`), or leave this outcome out.",
            rank=roster.rank(backdated),
        )


def _check_ties(
    trial: Trial, first: Entry, second: Entry, shared: set[str], roster: Roster, findings: Findings
) -> None:
    (one, times), (other, later) = first, second
    differ = any(one.failure.get(name) != other.failure.get(name) for name in shared) or (
        bool(shared) and one.then != other.then and "mar" not in (one.then, other.then)
    )
    tied = (times.time == later.time) & (times.time < trial.times[-1])
    if one.strategy == other.strategy and differ and tied.any():
        findings.warn(
            f"{quoted(one.name)} and {quoted(other.name)} came at the same time for {roster.counted(tied)}: "
            "the one that is listed first counts.",
            roster.cited(tied),
            rank=roster.rank(tied),
        )
