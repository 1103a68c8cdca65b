"""The range and ticks of one axis of a forest plot.

`null` is the value of no effect: 1 for a ratio, whose axis is logarithmic; None for estimates within an arm.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mixedmi.output.figures.style import NEUTRAL

_WIDEST = 4  # an interval is cut off at this many times the reach of the axis's typical one
_ROUND_RATIOS = (1.01, 1.02, 1.05, 1.1, 1.25, 1.5, 2, 4, 5, 10, 20, 50, 100, 1e3, 1e4, 1e6)


def span_of(intervals: Sequence[Sequence[float]], null: int | None) -> tuple[float, float]:
    """The ends of an axis for these estimates and their limits, as logs for a ratio."""
    limits = np.array(intervals)
    with np.errstate(divide="ignore"):
        limits = np.log(limits) if null else limits
    limits = np.where(np.isfinite(limits), limits, np.nan)
    limits = limits[~np.isnan(limits[:, 0])]
    if len(limits) == 0:
        return -1, 1
    if null is None:
        low, high = np.nanmin(limits), np.nanmax(limits)
        room = 0.08 * (high - low or abs(high) or 1)
        return float(low - room), float(high + room)
    reaches = np.nanmax(np.abs(limits), axis=1)
    reach = max(min(reaches.max(), _WIDEST * np.median(reaches)), np.abs(limits[:, 0]).max())
    reach = 1.08 * float(min(reach, math.log(_ROUND_RATIOS[-1])) if null else reach) or 1
    return -reach, reach


def x_axis_of(null: int | None, low: float, high: float) -> dict[str, Any]:
    look = {"showline": True, "linecolor": NEUTRAL, "ticks": "outside", "ticklen": 3, "tickcolor": NEUTRAL}
    look |= {"tickfont": {"size": 11}, "tickangle": 0, "fixedrange": True, "automargin": False}
    if null is None:
        return look | {"range": [low, high], "tickmode": "auto", "nticks": 5}
    if null == 0:
        power = 10 ** math.floor(math.log10(high))
        tick = max(step * power for step in (1, 2, 3, 4, 5, 6, 8) if step * power <= high)
        ticks = [-tick, 0, tick]
        return look | {"range": [low, high], "tickvals": ticks, "ticktext": [f"{t:,g}" for t in ticks]}
    tick = max((r for r in _ROUND_RATIOS if math.log(r) <= high), default=math.exp(high))
    return look | {
        "type": "log",
        "range": [low / math.log(10), high / math.log(10)],
        "tickvals": [1 / tick, 1, tick],
        "ticktext": [f"{1 / tick:.2g}", "1", f"{tick:,g}"],
    }
