"""Parameters that give one measure twice, as in two units. Imputing both would add nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.profile import Profile
from mixedmi.messages import Note
from mixedmi.messages.phrases import quoted

FEWEST_SHARED = 30  # subjects' visits at which both have a value
_AS_ONE = 0.999  # a correlation that only rounding keeps from 1


def without_restated(rows: Profile, found: Sequence[Candidate]) -> Iterator[Candidate]:
    """The same outcomes, with any measure that only rescales an earlier one left unticked."""
    measures = [one for one in found if one.settings["type"] == "continuous" and one.priority]
    measures.sort(key=lambda one: -one.priority)
    originals: dict[Candidate, Candidate] = {}
    if len(measures) > 1:
        values = pd.concat([_by_visit(rows, one) for one in measures], axis=1, ignore_index=True)
        alike = np.tril(values.corr(min_periods=FEWEST_SHARED).abs() > _AS_ONE, -1)
        originals = {
            one: measures[row.argmax()] for one, row in zip(measures, alike, strict=True) if row.any()
        }
    for one in found:
        if original := originals.get(one):
            text = f"It is {quoted(original.settings['name'])} again, perhaps on another scale."
            yield replace(one, priority=0, notes=(*one.notes, Note("warning", text)))
        else:
            yield one


def _by_visit(rows: Profile, found: Candidate) -> pd.Series:
    """The measure's values, under a code for the subject and visit."""
    settings = found.settings
    kept = np.ones(len(rows.subject), dtype=bool)
    for name, wanted in settings.get("where", {}).items():
        kept &= rows[name].holds(*([wanted] if isinstance(wanted, str) else wanted))
    when = rows[settings.get("visit") or settings["time"]]
    cells = rows.subject[kept] * (when.distinct + 1) + when.codes[kept]
    return pd.Series(rows[settings["value"]].numbers[kept]).groupby(cells).first()
