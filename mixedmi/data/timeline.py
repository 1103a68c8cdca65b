"""One subject's data as it was understood, in the order of time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mixedmi.messages.formats import time_title
from mixedmi.messages.label_keys import as_label
from mixedmi.trial import Outcome, TimeToEvent, Trial, VisitOutcome


def timeline(trial: Trial, subject: int) -> pd.DataFrame:
    """For the subject at this position: a row for each value, each event and each end of follow-up."""
    entries = [
        (time, outcome.label, what)
        for outcome in trial.outcomes
        for time, what in _entries(trial, outcome, subject)
    ]
    rows = [(_short(time), *rest) for time, *rest in sorted(entries, key=lambda entry: entry[0])]
    return pd.DataFrame(rows, columns=[time_title(trial.spec.visits.unit), "Outcome", "Understood as"])


def _short(number: float) -> str:
    return as_label(float(f"{number:.5g}"))


def _entries(trial: Trial, outcome: Outcome, subject: int) -> Iterator[tuple[float, str]]:
    death = trial.death[subject]
    if isinstance(outcome, VisitOutcome):
        for column in np.flatnonzero(outcome.scheduled).tolist():
            time, value = trial.column_times[column], outcome.values[subject, column]
            if not np.isnan(value):
                shown = outcome.levels[int(value)] if outcome.levels else _short(value)
                yield time, shown if column else f"{shown} at baseline"
            elif time < death:
                yield time, "Missing: to be imputed"
        return
    if pauses := outcome.pauses:
        own = pauses.subject == subject
        for start, stop in zip(pauses.start[own], pauses.stop[own], strict=True):
            yield start, f"Not at risk until {_short(stop)}"
    if isinstance(outcome, TimeToEvent):
        end = outcome.time[subject]
        if outcome.event[subject]:
            yield end, "Event, which ends everything" if outcome.terminal else "Event"
            return
    elif outcome.periods is not None:
        for column, count in enumerate(outcome.periods[subject]):
            if not np.isnan(count):
                yield (
                    trial.column_times[column],
                    f"{_short(count)} {'in the period' if column else 'at baseline'}",
                )
            elif column and trial.column_times[column - 1] < death:
                yield trial.column_times[column], "Missing: to be imputed"
        return
    else:
        end = outcome.end[subject]
        yield from ((time, "Event") for time in outcome.time[outcome.subject == subject])
    yield (
        end,
        "Follow-up ends early: the rest is imputed"
        if end < min(death, trial.times[-1])
        else "Follow-up ends",
    )
