"""What can be checked or settled only once the whole trial is built."""

import numpy as np
import pandas as pd

from mixedmi.data.assembly.findings import Findings
from mixedmi.messages.phrases import listed, quoted
from mixedmi.trial import TimeToEvent, Trial, VisitOutcome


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
                findings.about(f"Outcome {quoted(outcome.name)}").warn(
                    f"It is never observed in arm {quoted(arm)} at visit {listed(names[unseen])}, "
                    "so the data says nothing of that arm there."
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
