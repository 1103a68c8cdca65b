"""Whether the proposal for a written trial gives its estimators the simulated data, or asks."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from mixedmi import InputError, Spec
from mixedmi.data import build_trial, table_from_frame
from mixedmi.data.guess import guess_mapping
from tests.data.guess.written.layouts import LAYOUTS, FirstEvent, Measure
from tests.data.guess.written.names import STYLES, renamed
from tests.data.guess.written.truth import simulated

RIGHT, ASKED, DEAD_END, STOPPED, WRONG = VERDICTS = (
    "Right, with no question",
    "Asked, and right once answered",
    "Asked, but no answer is right",
    "No question, and stopped for an edit",
    "Wrong in silence",
)
MOST_GUESSES = 60


class Case(NamedTuple):
    tables: dict
    truth: object
    outcomes: list
    ids: np.ndarray  # on each row of the first table


def written(layout, style, seed):
    random = np.random.default_rng([seed, list(LAYOUTS).index(layout), STYLES.index(style)])
    truth = simulated(random)
    frames, outcomes = LAYOUTS[layout](truth, random)
    if random.random() < 0.25:
        frames = [frame.sample(frac=1, random_state=random) for frame in frames]
    tables = [table_from_frame(frame) for frame in renamed(frames, style, random)]
    return Case(
        dict(zip(("first", "second"), tables, strict=False)), truth, outcomes, frames[0]["id"].to_numpy()
    )


def judged(case):
    """The verdict, and the number of questions on the way to it."""
    guess = guess_mapping(case.tables)
    if not guess.questions:
        return {True: RIGHT, False: WRONG, None: STOPPED}[is_right(guess, case)], 0
    guess, questions = rightly_answered(case)
    return (ASKED, questions) if guess else (DEAD_END, 0)


def rightly_answered(case):
    """The guess once it has the right answers, if any are, and the number of questions."""
    waiting = [{}]
    for _ in range(MOST_GUESSES):  # the fewest departures from what is assumed come first
        if not waiting:
            break
        answers = waiting.pop(0)
        guess = guess_mapping(case.tables, answers=answers)
        if is_right(guess, case):
            return guess, len(answers) + len(guess.questions)
        for question in guess.questions:
            waiting += [answers | {question.prompt: a} for a in question.answers if a != question.taken]
            answers = answers | {question.prompt: question.taken}
    return None, 0


def is_right(guess, case):
    """None if it gives no trial."""
    try:
        trial = build_trial(Spec.from_dict(guess.settings), case.tables)
    except InputError:
        return None
    truth, ids = case.truth, trial.ids.iloc[:, 0].to_numpy()
    ids = ids if trial.spec.subjects.id else case.ids[ids - 1]
    if sorted(ids) != sorted(set(case.ids)) or len(trial.outcomes) != len(case.outcomes):
        return False
    who = np.searchsorted(truth.ids, ids)
    arms = np.array(truth.arms)[truth.arm[who]]
    if trial.arms[0] != truth.arms[0] or list(np.array(trial.arms)[trial.arm]) != list(arms):
        return False
    return any(
        all(
            _same(trial, found, wanted, case, who) for found, wanted in zip(order, case.outcomes, strict=True)
        )
        for order in permutations(trial.outcomes)
    )


def _same(trial, found, wanted, case, who):
    if isinstance(wanted, Measure):
        held = getattr(found, "periods" if wanted.counted else "values", None)
        alike = held is not None and held.shape == wanted.values[who].shape
        return (
            alike
            and found.type in ("continuous", "recurrent")
            and np.allclose(held, wanted.values[who], equal_nan=True)
        )
    truth, in_days = case.truth, 1
    if any(isinstance(outcome, Measure) for outcome in case.outcomes):
        in_days = 7 * truth.weeks[1] / trial.times[0]
    last = in_days * trial.times[-1] + 1e-6
    if isinstance(wanted, FirstEvent):
        return (
            found.type == "time_to_event"
            and found.entry is None
            and (found.terminal == wanted.terminal or len(case.outcomes) == 1)
            and np.allclose(in_days * found.time, np.minimum(wanted.time, last)[who])
            and np.array_equal(found.event, (wanted.event & (wanted.time <= last))[who])
        )
    kept = truth.days <= last
    return (
        found.type == "recurrent"
        and (found.pauses is not None) == wanted.paused
        and np.allclose(found.end, np.minimum(truth.end, last)[who])
        and sorted(zip(who[found.subject], found.time, strict=True))
        == sorted(zip(truth.owner[kept], truth.days[kept], strict=True))
    )
