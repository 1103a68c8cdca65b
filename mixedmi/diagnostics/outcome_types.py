"""What the diagnostics average and compare for each type of outcome."""

from typing import Literal

import numpy as np

from mixedmi.trial import Outcome

Summary = Literal["value", "rank", "share", "shares", "events"]

_SUMMARIES: dict[str, Summary] = {
    "continuous": "value",
    "ordinal": "rank",  # of the category, from 1
    "binary": "share",  # of the response
    "nominal": "shares",  # of each category
    "time_to_event": "events",
    "recurrent": "events",
}


def summary_of(outcome: Outcome) -> Summary:
    return _SUMMARIES[outcome.type]


def as_numbers(outcome: Outcome, values: np.ndarray) -> np.ndarray:
    """A measurement as it is, and an ordered category as its rank from 1."""
    return values + 1 if summary_of(outcome) == "rank" else values
