"""One small simulated trial, to be written out in the many ways that people keep data."""

import numpy as np
import pandas as pd

from mixedmi import Spec
from mixedmi.data import build_trial, table_from_frame
from mixedmi.data.guess import guess_mapping

SIZE = 60
WEEKS = np.array([0, 4, 24, 104])
NAMED = ["Baseline", "Week 4", "Week 24", "Week 104"]
_random = np.random.default_rng(4)
IDS = np.arange(101, 101 + SIZE)
ACTIVE = np.arange(SIZE) % 2
ARMS = np.array(["Placebo", "Drug"])[ACTIVE]
AGES = _random.integers(30, 80, SIZE)
LAST_DAY = np.where(_random.random(SIZE) < 0.35, _random.integers(40, 700, SIZE), 728)
DIED = (LAST_DAY < 728) & (_random.random(SIZE) < 0.7)
SCORES = np.round(_random.normal(20, 3, (SIZE, 1)) + _random.normal(0, 2, (SIZE, 4)), 1)
SCORES[LAST_DAY[:, None] < 7 * WEEKS] = np.nan
JITTER = _random.integers(-5, 6, (SIZE, 4)) * (WEEKS > 0)
START = pd.Timestamp("2020-01-01") + pd.to_timedelta(_random.integers(0, 300, SIZE), "D")
COUNTS = _random.poisson(1.5, SIZE)
EVENT_DAYS = np.concatenate(
    [
        np.sort(_random.choice(np.arange(2, end), n, replace=False))
        for end, n in zip(LAST_DAY, COUNTS, strict=True)
    ]
)
EVENT_IDS = np.repeat(IDS, COUNTS)


def subjects(**columns):
    return pd.DataFrame({"id": IDS, "arm": ARMS, "age": AGES, **columns})


def long(**columns):
    """A row for each attended visit. Each column is given by visit, by subject or by both."""
    subject, visit = np.nonzero(~np.isnan(SCORES))

    def spread(values):
        values = np.asarray(values)
        return values[subject, visit] if values.ndim == 2 else values[visit if len(values) == 4 else subject]

    return pd.DataFrame(
        {name: spread(values) for name, values in {"id": IDS, "arm": ARMS, **columns}.items()}
    )


def dates(days, owners=None):
    return (START if owners is None else START[owners - IDS[0]]) + pd.to_timedelta(days, "D")


def as_tables(**frames):
    return {name: table_from_frame(frame) for name, frame in frames.items()}


def guessed(**frames):
    """The guess, and the trial that it gives with no edit."""
    tables = as_tables(**frames)
    guess = guess_mapping(tables)
    return guess, build_trial(Spec.from_dict(guess.settings), tables)


def answered(tables, *answers):
    """The guess once its questions have had these answers, in turn."""
    given = {}
    for answer in answers:
        question = guess_mapping(tables, answers=given).questions[0]
        assert answer in question.answers, question
        given[question.prompt] = answer
    return guess_mapping(tables, answers=given)


def warnings(guess):
    return " ".join(note.text for note in guess.notes if note.level == "warning")


def wide(*names):
    return subjects(**dict(zip(names, SCORES.T, strict=True)))
