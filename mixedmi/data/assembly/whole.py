"""What can be checked or settled only once the whole trial is built."""

import numpy as np
import pandas as pd

from mixedmi.data.assembly.findings import Findings
from mixedmi.messages import Rank
from mixedmi.messages.phrases import listed, quoted
from mixedmi.trial import Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.pauses import at_risk

_FEW_AT_RISK = 5


def check_whole(trial: Trial, findings: Findings) -> None:
    measured = [outcome for outcome in trial.outcomes if isinstance(outcome, VisitOutcome)]
    names = np.array(trial.visit_labels, dtype=object)[1:]
    empty = ~np.any([outcome.scheduled[1:] for outcome in measured], axis=0)
    if len(measured) == len(trial.outcomes) and empty.any():
        findings.error(
            f"Nobody is observed at visit {listed(names[empty])}, so nothing can be imputed there. "
            "Check its label and time, remove it, or choose an earlier last visit."
        )
    for outcome in measured:
        for position, arm in enumerate(trial.arms):
            unseen = np.isnan(outcome.values[trial.arm == position, 1:]).all(axis=0) & outcome.scheduled[1:]
            if unseen.any():
                findings.of_outcome(outcome.name).warn(
                    f"It is never observed in arm {quoted(arm)} at visit {listed(names[unseen])}, "
                    "so the data says nothing of that arm there.",
                    rank=Rank.HIGH,
                )
    for timed in trial.outcomes:
        if not isinstance(timed, VisitOutcome):
            _check_risk_sets(trial, timed, findings.of_outcome(timed.name))


def _check_risk_sets(trial: Trial, outcome: TimeToEvent | Recurrent, findings: Findings) -> None:
    """With late entry or pauses, a risk set can be empty or tiny before follow-up nears its end."""
    for position, arm in enumerate(trial.arms):
        own = outcome.take(np.flatnonzero(trial.arm == position))
        if own.pauses is None:
            continue
        ends = trial.last_seen(own)
        edges = np.unique(np.r_[0, own.pauses.start, own.pauses.stop, ends[ends < own.pauses.stop.max()]])
        if len(empty := np.flatnonzero(at_risk(ends, edges[1:], own.pauses) == 0)):
            findings.warn(
                f"Nobody in arm {quoted(arm)} is at risk from time {edges[empty[0]]:g} to "
                f"{edges[empty[0] + 1]:g}.",
                "Its curve takes such time as free of events.",
            )
        if isinstance(own, TimeToEvent):
            times = ends[own.event]
            few = at_risk(ends, times, own.pauses) < _FEW_AT_RISK
            if (few := few & (own.pauses.count_at(times) >= _FEW_AT_RISK)).any():
                findings.warn(
                    f"Fewer than {_FEW_AT_RISK} subjects of arm {quoted(arm)} are at risk at the event at "
                    f"time {times[few].min():g}, before others enter.",
                    "The rest of its curve rests on them.",
                )


def in_order_of_content(trial: Trial) -> Trial:
    """Without ids, subjects are sorted by their data, so that the order of the rows never matters."""
    keys = [trial.arm, *(covariate.values for covariate in trial.covariates)]
    for outcome in trial.outcomes:
        if isinstance(outcome, VisitOutcome):
            keys.extend(outcome.values.T)
        elif isinstance(outcome, TimeToEvent):
            keys += [outcome.time, outcome.event, *([] if outcome.entry is None else [outcome.entry])]
        elif outcome.periods is not None:
            keys.extend(outcome.periods.T)
        else:  # one row a subject holds at most one event
            keys += [outcome.end, np.bincount(outcome.subject, outcome.time + 1, trial.size)]
            keys += [outcome.pauses.length(trial.size)] if outcome.pauses else []
    keys += [pd.factorize(column, sort=True)[0] for _, column in trial.attributes.items()]
    return trial.take(np.lexsort(keys[::-1]))
