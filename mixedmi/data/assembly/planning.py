"""Give a trial its cut-off, intercurrent events and derived endpoints, and say what they did."""

import numpy as np

from mixedmi.data.assembly.clock import Clock
from mixedmi.data.assembly.coarse_timing import check_timing
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.intercurrent import cut_off, read_occurrences
from mixedmi.messages import Rank
from mixedmi.messages.phrases import counted, quoted
from mixedmi.spec.coverage import covered
from mixedmi.spec.plan import ChangeSpec, ResponderSpec
from mixedmi.trial import Trial, VisitOutcome
from mixedmi.trial.censoring import records_in
from mixedmi.trial.strategies import planned


def with_plan(trial: Trial, clock: Clock, findings: Findings) -> Trial:
    occurrences = []
    with findings.about("Subjects").step():
        trial = cut_off(trial, clock, findings.about("Subjects"))
    for event in trial.spec.intercurrent_events:
        about = findings.about(f"Intercurrent event {quoted(event.name)}")
        with about.step():
            occurrences.append(read_occurrences(event, trial, clock, about))
    findings.raise_errors()
    trial = planned(trial, occurrences)
    if trial.plan:
        _note_strategies(trial, findings)
        check_timing(trial, clock.roster, findings)
        for endpoint in trial.spec.derived:
            if isinstance(endpoint, ChangeSpec | ResponderSpec):
                _check_endpoint(trial, endpoint, clock, findings.of_outcome(endpoint.name))
    return trial


def _note_strategies(trial: Trial, findings: Findings) -> None:
    assert trial.plan
    for recorded, kept in zip(trial.plan.recorded, trial.plan.kept, strict=True):
        if lost := records_in(recorded) - records_in(kept):
            noun = "value" if isinstance(kept, VisitOutcome) else "event"
            text = f"{counted(lost, noun)} came after an intercurrent event: set aside by its strategy."
            findings.of_outcome(kept.name).inform(text, rank=Rank.USUAL)
    for event in trial.spec.intercurrent_events:
        for name in covered(trial.spec, event) if event.outcomes else ():
            if name not in event.outcomes and (event.strategy, event.then) != ("treatment_policy", "mar"):
                findings.of_outcome(name).inform(
                    f"The strategy for {quoted(event.name)} applies to it too, since an endpoint is derived "
                    "from it.",
                    rank=Rank.HIGH,
                )


def _check_endpoint(
    trial: Trial, endpoint: ChangeSpec | ResponderSpec, clock: Clock, findings: Findings
) -> None:
    score, outcome, roster = trial.outcome(endpoint.of), trial.outcome(endpoint.name), clock.roster
    assert isinstance(score, VisitOutcome) and isinstance(outcome, VisitOutcome)
    if (
        endpoint.scale if isinstance(endpoint, ResponderSpec) else endpoint.type
    ) == "percent_change" and not score.levels:
        fate = "no response" if getattr(endpoint, "missing", "") == "non_responder" else "left out of it"
        for odd, text in (
            (score.values[:, 0] == 0, f"is 0 for {{}}, who have no percent change: {fate}."),
            (score.values[:, 0] < 0, "is negative for {}, so a rise gives a negative percent change."),
        ):
            if odd.any():
                line = f"The baseline {text.format(roster.counted(odd))}"
                findings.warn(line, roster.cited(odd), rank=roster.rank(odd))
    seen = np.unique(outcome.values[~np.isnan(outcome.values)])
    if isinstance(endpoint, ResponderSpec) and len(seen) == 1:
        who = "Everybody" if seen[0] else "Nobody"
        findings.warn(
            f"{who} responds at any visit. Check its limit, the limit's sign and its scale.", rank=Rank.HIGH
        )
