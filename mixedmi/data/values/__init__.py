"""What a column holds: numbers, dates or categories, whatever its dtype and however they are spelt.

Each function takes a column of a `Table`'s frame, whose name and index go into any message, and that
table's `Reading`.
"""

from typing import Literal

import numpy as np
import pandas as pd

from mixedmi.data.values.calendar import dates, looks_like_dates
from mixedmi.data.values.categorical import (
    AS_IS,
    Categories,
    categories,
    distinct,
    labels,
    natural_key,
    truth,
)
from mixedmi.data.values.numeric import numbers, parse_numbers
from mixedmi.spec import Reading

__all__ = ["Categories", "Kind", "categories", "dates", "kind", "labels", "natural_key", "numbers", "truth"]

Kind = Literal["empty", "number", "date", "text"]


def kind(column: pd.Series, reading: Reading = AS_IS) -> Kind:
    """What most of the column's distinct values are. A few others, such as "<5", do not change it."""
    if column.dtype.kind in "iuf":
        return "number" if column.notna().any() else "empty"
    texts = [text for text in distinct(column, reading)[1] if text]
    if not texts:
        return "empty"
    parsed = parse_numbers(texts, reading.decimal or ".")
    filled = [text for text, blank in zip(texts, parsed.blank, strict=True) if not blank]
    if 2 * np.isfinite(parsed.values).sum() >= len(filled):
        return "number"
    return "date" if looks_like_dates(filled) else "text"
