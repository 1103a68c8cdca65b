"""Observed data beside imputed data, by visit and arm."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mixedmi.trial import Pauses, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData

PERCENTILES = {"p2.5": 2.5, "p25": 25, "median": 50, "p75": 75, "p97.5": 97.5}
KEYS = ["arm", "time", "source", "n"]


def observed_and_imputed(data: DataSets, name: str) -> pd.DataFrame:
    """A summary for each `arm`, `time` and `source` ("observed" or "imputed") that has data.

    `n` is the number of subjects, on average over the imputations. A continuous outcome has its `mean` and
    the `PERCENTILES`; a categorical one a row for each `level` with its `share`; an event outcome its
    `events`, `exposure` and `rate` in the interval that ends at `time`.
    """
    outcome = data.trial.outcome(name)
    if not isinstance(outcome, VisitOutcome):
        return pd.DataFrame(_rates(data, outcome), columns=[*KEYS, "events", "exposure", "rate"])
    if outcome.levels:
        shares = [
            (*key, level, (values == code).mean())
            for key, values in _values(data, outcome)
            for code, level in enumerate(outcome.levels)
        ]
        return pd.DataFrame(shares, columns=[*KEYS, "level", "share"])
    rows = [
        (*key, values.mean(), *np.percentile(values, list(PERCENTILES.values())))
        for key, values in _values(data, outcome)
    ]
    return pd.DataFrame(rows, columns=[*KEYS, "mean", *PERCENTILES])


def imputed_subjects(trial: Trial) -> np.ndarray:
    """The positions of the subjects with anything imputed after baseline, those with the most first."""
    cells = np.zeros(trial.size)
    for outcome in trial.outcomes:
        if isinstance(outcome, VisitOutcome):
            cells += trial.wanted(outcome)[:, 1:].sum(axis=1)
        else:
            cells += (trial.known_until(outcome)[:, None] < trial.times).sum(axis=1)
            if missed := _missed(trial, outcome):
                cells += np.bincount(missed.subject, minlength=trial.size)
    return np.argsort(-cells, kind="stable")[: np.count_nonzero(cells)]


def _missed(trial: Trial, outcome: TimeToEvent | Recurrent) -> Pauses | None:
    return outcome.missed(trial.times) if isinstance(outcome, Recurrent) else None


def _values(data: DataSets, outcome: VisitOutcome) -> Iterator[tuple[tuple, np.ndarray]]:
    trial, completed = data.trial, data.outcomes[outcome.name]
    assert isinstance(completed, VisitData)
    for arm, label in enumerate(trial.arms):
        for column in np.flatnonzero(outcome.scheduled[1:]) + 1:
            members, missing = trial.arm == arm, np.isnan(outcome.values[:, column])
            sources = {
                "observed": outcome.values[None, members, column],
                "imputed": completed.values[:, members & missing, column],
            }
            for source, values in sources.items():
                if (alive := values[~np.isnan(values)]).size:
                    yield (label, trial.times[column - 1], source, alive.size / len(values)), alive


def _rates(data: DataSets, outcome: TimeToEvent | Recurrent) -> Iterator[tuple]:
    trial, completed = data.trial, data.outcomes[outcome.name]
    seen, resume = trial.last_seen(outcome), trial.known_until(outcome)
    unwatched, missed = trial.unwatched(outcome), _missed(trial, outcome)
    drawn_for = np.union1d(np.flatnonzero(resume < trial.times[-1]), missed.subject if missed else []).astype(
        int
    )
    if isinstance(outcome, Recurrent):
        assert isinstance(completed, RecurrentData)
        until, observed = completed.end[:, drawn_for], (outcome.subject, outcome.time)
        drawn = completed.drawn_subject, completed.drawn_time
    else:
        assert isinstance(completed, TimeToEventData)
        until, happened = completed.time[:, drawn_for], completed.event[:, drawn_for]
        observed = np.flatnonzero(outcome.event), outcome.time[outcome.event]
        drawn = drawn_for[np.nonzero(happened)[1]], until[happened]
    sources = {
        "observed": (trial.arm, np.zeros(trial.size), seen[None], *observed),
        "imputed": (trial.arm[drawn_for], resume[drawn_for], until, *drawn),
    }
    for source, (arms, entry, leave, subject, time) in sources.items():
        events = np.zeros((len(trial.arms), len(trial.times)))
        np.add.at(events, (trial.arm[subject], np.searchsorted(trial.times, time)), 1 / len(leave))
        for position in range(len(trial.times)):
            start, end = trial.interval(position + 1)
            spans = np.maximum(np.minimum(leave, end) - np.maximum(entry, start), 0)
            if source == "observed" and unwatched:
                spans = np.maximum(spans - unwatched.length(trial.size, start, end), 0)
            elif source == "imputed" and missed:
                spans = spans + missed.length(trial.size, start, end)[drawn_for]
            for arm, label in enumerate(trial.arms):
                own, count = spans[:, arms == arm], events[arm, position]
                if exposure := own.sum() / len(own):
                    yield label, end, source, (own > 0).sum() / len(own), count, exposure, count / exposure
