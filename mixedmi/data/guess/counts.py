"""A measure that counts the events of each period, and so is a recurrent outcome."""

from dataclasses import replace

import numpy as np

from mixedmi.data.guess import known_names as known
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.column import Column
from mixedmi.data.guess.profile import Profile
from mixedmi.data.guess.questions import Question
from mixedmi.data.guess.scale import skewness
from mixedmi.data.guess.structure import is_whole
from mixedmi.messages.phrases import quoted

_KEYS = {"value": "count", "columns": "counts"}
_KEPT = ("name", "label", "table", "where", "visit", "baseline")


def count_readings(found: Candidate, values: Column) -> list[Candidate]:
    """The measure, its reading as counts, or both with the likelier first.

    Counts are whole numbers that start near 0 and tail off. At one visit, both readings compare the means.
    """
    numbers = values.numbers[np.isfinite(values.numbers)] if values.kind == "number" else np.zeros(0)
    if values.distinct < 3 or not len(numbers) or found.settings.keys() & {"time", "baseline_flag"}:
        return [found]
    if not is_whole(numbers) or not 0 <= numbers.min() <= (0 if values.distinct < 10 else 2):
        return [found]
    keys = {_KEYS.get(key, key): value for key, value in found.settings.items() if key in (*_KEPT, *_KEYS)}
    asked = tuple(note for note in found.notes if isinstance(note, Question))
    counts, skew = replace(found, settings=keys | {"type": "recurrent"}, notes=asked), skewness(numbers)
    if known.COUNT.rank(found.settings["name"], found.title) is not None:
        return [counts]
    once = found.schedule is not None and len(found.schedule.times) < 2
    if once or skew < (0.6 if numbers.mean() < 8 else 1.2) or values.distinct < 5:
        return [found]
    return [counts, found] if skew > 1.5 else [found, counts]


def as_counts_if_so(rows: Profile, found: Candidate, values: Column) -> Candidate:
    """Asks, if both readings fit."""
    readings = count_readings(found, values)
    if len(readings) == 1:
        return readings[0]
    name = quoted(found.settings["name"])
    prompt = f"Does {name} count the events in each period, such as seizures or attacks?"
    answers = {"No" if one is found else "Yes": one for one in readings}
    chosen, question = rows.answers.ask(prompt, answers, "outcome.type")
    return replace(chosen, notes=(*chosen.notes, question))
