"""How numbers, intervals and p-values are written for people."""

import math

import pandas as pd

ABSENT = "–"


def number(value: float, digits: int = 3) -> str:
    """A number to about this many significant digits, never rounding away whole units."""
    if not math.isfinite(value):
        return ABSENT if math.isnan(value) else "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{_decimals(value, digits)}f}"


def interval(estimate: float, lower: float, upper: float, decimals: int | None = None) -> str:
    """An estimate and its limits, to these decimals or else to those that the interval's width calls for."""
    if math.isnan(lower) or math.isnan(upper):
        return number(estimate)
    values = (estimate, lower, upper)
    needed = interval_decimals(*values)
    texts = [number(value) if needed is None else f"{value:z.{decimals or needed}f}" for value in values]
    return "{} ({}, {})".format(*texts)


def interval_decimals(estimate: float, lower: float, upper: float) -> int | None:
    """Enough for two digits of the margin, and two for a small estimate. None if no fixed number suits."""
    margin = min(estimate - lower, upper - estimate) or upper - lower
    largest = max(abs(lower), abs(upper))
    if not 1e-5 * max(largest, 1) <= margin <= largest * 2 < 1e6:
        return None
    return max(_decimals(margin, 2), 2 if abs(estimate) < 10 else 0)


def shared_decimals(rows: pd.DataFrame) -> int:
    """The decimals that suit the narrowest of these rows' intervals, so that they can be compared by eye."""
    intervals = rows[["estimate", "lower", "upper"]].to_numpy(dtype=float).tolist()
    return max((interval_decimals(*values) or 0 for values in intervals), default=0)


def p_value(value: float) -> str:
    if math.isnan(value):
        return ABSENT
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def percent(share: float, decimals: int = 0) -> str:
    return ABSENT if math.isnan(share) else f"{share:.{decimals}%}"


def time_title(unit: str | None) -> str:
    return f"Time ({unit})" if unit else "Time"


def confidence(level: float) -> str:
    return f"{level * 100:g}% CI"


def _decimals(value: float, digits: int) -> int:
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return max(0, digits - 1 - exponent)
