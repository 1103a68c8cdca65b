"""Who is on or off treatment, and observed or missing, by arm and visit."""

import numpy as np
import pandas as pd

from mixedmi.trial import TimeToEvent, Trial, VisitOutcome

STATES = (
    "before, observed",
    "before, missing",
    "after, observed",
    "after, missing",
    "past the cut-off",
    "died",
)


def before_and_after(trial: Trial, name: str, event: str | None = None) -> pd.DataFrame:
    """The subjects of each `arm` at each `time` in each of the `STATES`, for a mapped outcome as recorded.

    Before and after are of the intercurrent event of this name, or else of a subject's first. An event
    outcome is observed while it is followed, and a time to event also once it has happened.
    """
    outcome = next(o for o in (trial.plan.recorded if trial.plan else trial.outcomes) if o.name == name)
    names = [event] if event else [each.name for each in trial.spec.intercurrent_events]
    since, times = np.min([np.full(trial.size, np.inf), *map(trial.had, names)], axis=0), trial.times
    deaths = [
        np.where(o.event, o.time, np.inf)
        for o in (trial.plan.recorded if trial.plan else trial.outcomes)
        if isinstance(o, TimeToEvent) and o.terminal
    ]
    if isinstance(outcome, VisitOutcome):
        since, due = trial.last_visit_before(outcome, since), outcome.scheduled[1:]
        seen = ~np.isnan(outcome.values[:, 1:])
    else:
        due, seen = np.ones(len(times), dtype=bool), times <= trial.last_seen(outcome)[:, None]
        seen |= outcome.event[:, None] if isinstance(outcome, TimeToEvent) else False
    dead = times >= np.min([np.full(trial.size, np.inf), *deaths], axis=0)[:, None]
    closed = ~seen & (times > trial.cutoff_of(outcome)[:, None])
    state = np.select(
        [dead, closed],
        [STATES.index("died"), STATES.index("past the cut-off")],
        2 * (times > since[:, None]) + ~seen,
    )
    rows = [
        (label, times[visit], *np.bincount(state[trial.arm == arm, visit], minlength=len(STATES)))
        for arm, label in enumerate(trial.arms)
        for visit in np.flatnonzero(due)
    ]
    return pd.DataFrame(rows, columns=["arm", "time", *STATES])
