"""Arms, visits and levels are compared as text, so that 1, 1.0 and "1" are one label."""

import math
from numbers import Real


def as_label(value: object) -> str:
    """The text of a value as shown to the user; a missing value is the empty string."""
    if value is None:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isnan(number):
            return ""
        return str(int(value)) if number.is_integer() else f"{number:.15g}"  # type: ignore[call-overload]
    return str(value).strip()


def label_key(value: object) -> str:
    """What two labels share when they differ only in letter case or spacing."""
    return " ".join(as_label(value).split()).casefold()
