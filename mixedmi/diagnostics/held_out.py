"""Hide what some subjects did after a visit, impute it, and set the draws beside what really happened.

Completers are no random sample: they survived, and nothing in their later outcomes made them leave. Their
hidden futures would discredit a right model. So subjects are hidden at random, from a random visit on, and
only the next interval is scored. Whether that interval was observed depends, if data is missing at random,
only on the history that the model was given. Predictions are compared among the draws in which the subject
lived as long as they were seen to.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mixedmi.diagnostics.outcome_types import as_numbers, summary_of
from mixedmi.imputation import impute
from mixedmi.messages import InputError, Note, Progress, saying, stage
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.censoring import censor
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData

DRAWS = 79  # with the hidden value that makes 80, of which two in each tail lie outside a 95% interval
TAIL = 0.025
MIN_DRAWS = 10
FOLDS = 5
MAX_PASSES = 4
ENOUGH_CELLS = 4000
MAX_SWEEPS = 3  # of the gap filling, which takes most of the time and is not what is scored

Columns = dict[str, np.ndarray | str]


def held_out(trial: Trial, progress: Progress) -> tuple[pd.DataFrame, list[Note]]:
    """One row for each hidden value; a nominal outcome has one for each of its categories.

    Columns: `outcome`, `level`, `subject`, `column`, `actual`, and its `predicted` mean and `variance`. Where
    an interval means something: whether it `held` the value, the `chance` of that under a right model, and
    the value's `rank` among the draws, from 0 to 1.
    """
    settings = trial.spec.imputation
    rng = np.random.default_rng(settings.seed)
    changes = {"m": DRAWS, "assumptions": (), "iterations": min(settings.iterations, MAX_SWEEPS)}
    rounds, failures = list(_rounds(trial, rng)), []
    frames: list[pd.DataFrame] = []
    for number, (subjects, columns) in enumerate(rounds):
        doing = f"Hiding and imputing, round {number + 1} of {len(rounds)}"
        report = stage(progress, number / len(rounds), (number + 1) / len(rounds))
        spec = trial.spec.updated(imputation=changes | {"seed": int(rng.integers(2**31))})
        until = np.full(trial.size, np.inf)
        until[subjects] = trial.column_times[columns - 1]
        try:
            hidden = replace(censor(trial, until), spec=spec)
            data = impute(hidden, progress=saying(report, doing)).data
        except InputError as error:
            failures.append(str(error))
            continue
        frames += map(pd.DataFrame, _compare(trial, data, subjects, columns, rng))
    if not frames:
        raise InputError(
            f"The self-check cannot run, as the trial cannot spare a fifth of its subjects. {failures[0]}"
        )
    notes = []
    if failures:
        text = (
            f"{len(failures)} of {len(rounds)} rounds could not be imputed, so are not scored: {failures[0]}"
        )
        notes.append(Note("warning", text))
    cells = pd.concat(frames, ignore_index=True)
    return cells.reindex(columns=cells.columns.union(["held", "chance", "rank"], sort=False)), notes


def _rounds(trial: Trial, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The subjects to hide, a fifth of each arm, and each one's first hidden column. No pair is repeated."""
    visits = len(trial.times)
    position = np.lexsort((rng.random(trial.size), trial.arm)).argsort()
    passes = min(visits, MAX_PASSES, -(-ENOUGH_CELLS // trial.size))
    for shift in range(passes):
        for fold in range(min(FOLDS, trial.size)):
            subjects = np.flatnonzero(position % FOLDS == fold)
            yield subjects, 1 + (position[subjects] // FOLDS + shift) % visits


def _compare(
    trial: Trial, data: DataSets, subjects: np.ndarray, columns: np.ndarray, rng: np.random.Generator
) -> Iterator[Columns]:
    start, end = trial.column_times[[columns - 1, columns]]
    for outcome in trial.outcomes:
        drawn, paused = data.outcomes[outcome.name], _blank_if_paused(trial, outcome, subjects, start, end)
        if isinstance(outcome, VisitOutcome) and isinstance(drawn, VisitData):
            actual, draws = outcome.values[subjects, columns], drawn.values[:, subjects, columns]
            scores = _visit_scores(trial, outcome, np.vstack([actual, draws]), rng)
        elif isinstance(outcome, Recurrent) and isinstance(drawn, RecurrentData):
            scores = [_ranked(_counts(outcome, drawn, subjects, start, end) + paused, rng)]
        else:
            assert isinstance(outcome, TimeToEvent) and isinstance(drawn, TimeToEventData)
            scores = [_first_events(outcome, drawn, subjects, start, end)]
            scores[0]["predicted"] += paused
        for score in scores:
            seen = ~np.isnan(score["predicted"])
            where: Columns = {"outcome": outcome.name, "level": "", "subject": subjects, "column": columns}
            yield {key: v if isinstance(v, str) else v[seen] for key, v in (where | score).items()}


def _blank_if_paused(
    trial: Trial, outcome: Outcome, subjects: np.ndarray, start: np.ndarray, end: np.ndarray
) -> np.ndarray:
    """(subjects,) NaN for those not watched throughout the interval, as the draws assume they were."""
    blank = np.zeros(len(subjects))
    unwatched = None if isinstance(outcome, VisitOutcome) else trial.unwatched(outcome)
    if pauses := unwatched and unwatched.take(subjects):
        blank[
            pauses.subject[(pauses.start < end[pauses.subject]) & (pauses.stop > start[pauses.subject])]
        ] = np.nan
    return blank


def _visit_scores(
    trial: Trial, outcome: VisitOutcome, values: np.ndarray, rng: np.random.Generator
) -> list[Columns]:
    if summary_of(outcome) == "shares":
        return [
            _moments(np.where(np.isnan(values), np.nan, values == code)) | {"level": level}
            for code, level in enumerate(outcome.levels)
        ]
    if summary_of(outcome) == "share":
        return [_moments(values)]
    logged = trial.options(outcome).log
    return [_ranked(np.log(values) if logged else as_numbers(outcome, values), rng)]


def _moments(values: np.ndarray) -> Columns:
    """From (1 + draws, subjects) values, the actual one first; NaN is unobserved, or drawn as dead."""
    usable = ~np.isnan(values[0]) & ((~np.isnan(values[1:])).sum(axis=0) >= MIN_DRAWS)
    predicted, variance = np.full((2, values.shape[1]), np.nan)
    predicted[usable] = np.nanmean(values[1:, usable], axis=0)
    variance[usable] = np.nanvar(values[:, usable], axis=0, ddof=1)
    return {"actual": values[0], "predicted": predicted, "variance": variance}


def _ranked(values: np.ndarray, rng: np.random.Generator) -> Columns:
    """Under a right model the actual value is like one more draw, which gives the interval's exact chance."""
    size = np.maximum((~np.isnan(values)).sum(axis=0), 1)
    tail = np.rint(TAIL * size).astype(int)
    low, high = np.take_along_axis(np.sort(values, axis=0), np.stack([tail, size - 1 - tail]), axis=0)
    inside = (low <= values) & (values <= high)
    below, tied = (values < values[0]).sum(axis=0), (values == values[0]).sum(axis=0)
    rank = (below + tied * rng.random(len(size))) / size
    return _moments(values) | {"held": inside[0] * 1.0, "chance": inside.sum(axis=0) / size, "rank": rank}


def _counts(
    outcome: Recurrent, drawn: RecurrentData, subjects: np.ndarray, start: np.ndarray, end: np.ndarray
) -> np.ndarray:
    """(1 + draws, subjects) events in the part of the interval that each subject was really followed for."""
    stop = np.minimum(end, outcome.end[subjects])
    position = np.full(len(outcome.end), -1)
    position[subjects] = np.arange(len(subjects))
    sets = np.append(np.zeros(len(outcome.time), dtype=int), 1 + drawn.drawn_set)
    owner, time = (
        position[np.append(outcome.subject, drawn.drawn_subject)],
        np.r_[outcome.time, drawn.drawn_time],
    )
    inside = (owner >= 0) & (start[owner] < time) & (time <= stop[owner])
    counts = np.zeros((1 + len(drawn.end), len(subjects)))
    np.add.at(counts, (sets[inside], owner[inside]), 1)
    return np.where(np.vstack([stop > start, drawn.end[:, subjects] >= stop]), counts, np.nan)


def _first_events(
    outcome: TimeToEvent, drawn: TimeToEventData, subjects: np.ndarray, start: np.ndarray, end: np.ndarray
) -> Columns:
    """Events against the draws' Nelson-Aalen hazard over the time at risk, as in a log-rank test."""
    stop = np.minimum(end, outcome.time[subjects])
    order = drawn.time[:, subjects].argsort(axis=0)
    time, event = (np.take_along_axis(each[:, subjects], order, axis=0) for each in (drawn.time, drawn.event))
    hazard = ((event & (time <= stop)) / np.arange(len(time), 0, -1)[:, None]).sum(axis=0)
    predicted = np.where(stop > start, hazard, np.nan)
    actual = outcome.event[subjects] & (outcome.time[subjects] <= end)
    return {"actual": actual * 1.0, "predicted": predicted, "variance": predicted}
