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


def as_counts_if_so(rows: Profile, found: Candidate, values: Column) -> Candidate:
    """Asks, if the values are whole numbers that start near 0 and tail off as counts do."""
    numbers = values.numbers[np.isfinite(values.numbers)] if values.kind == "number" else np.zeros(0)
    if (
        values.distinct < 3
        or not len(numbers)
        or "time" in found.settings
        or "baseline_flag" in found.settings
    ):
        return found
    if not is_whole(numbers) or not 0 <= numbers.min() <= (0 if values.distinct < 10 else 2):
        return found
    name, skew = found.settings["name"], skewness(numbers)
    notes = found.notes
    if known.COUNT.rank(name, found.title) is None:
        if skew < (0.6 if numbers.mean() < 8 else 1.2) or values.distinct < 5:
            return found
        prompt = f"Does {quoted(name)} count the events in each period, such as seizures or attacks?"
        counted, question = rows.answers.confirm(prompt, "outcome.type", likely=skew > 1.5)
        notes = (*notes, question)
        if not counted:
            return replace(found, notes=notes)
    settings = {
        _KEYS.get(key, key): value for key, value in found.settings.items() if key in (*_KEPT, *_KEYS)
    }
    kept = tuple(note for note in notes if isinstance(note, Question))
    return replace(found, settings=settings | {"type": "recurrent"}, notes=kept)
