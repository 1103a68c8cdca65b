"""What is concluded from one estimate of a treatment effect."""

import math
from typing import NamedTuple

from mixedmi.messages import formats
from mixedmi.output.overview.headlines import Line, Reading
from mixedmi.spec.settings import Analysis

_SEED_REACH = 2  # Monte Carlo standard errors


class Verdict(NamedTuple):
    words: str  # they follow "it is". Two methods reach the same conclusion if these are equal
    evidence: str  # "p = 0.024"
    shown: bool  # whether an effect, or non-inferiority, is shown
    close: bool  # whether another seed could give other words


def verdict(line: Line, reading: Reading, settings: Analysis) -> Verdict | None:
    """The conclusion from one reading of a line. An arm on its own, or a blank interval, gives none."""
    if math.isnan(reading.p_value) or math.isnan(reading.lower):
        return None
    if line.margin:
        room = line.margin.room(reading.lower, reading.upper)
        words = "non-inferior" if room > 0 else "not shown to be non-inferior"
        evidence = line.margin.evidence(reading.lower, reading.upper)
        return Verdict(words, evidence, room > 0, abs(room) < _SEED_REACH * reading.mc_se)
    level = 1 - settings.confidence
    shown = reading.p_value < level
    side = "above" if reading.estimate > line.null else "below"
    nearest = min(abs(line.pooling_scale(limit)) for limit in (reading.lower, reading.upper))
    return Verdict(
        f"significantly {side} {line.null}" if shown else "not significant",
        "p < 0.001" if reading.p_value < 0.001 else f"p = {p_text(reading.p_value, level)}",
        shown,
        nearest < _SEED_REACH * reading.mc_se,
    )


def verdicts(line: Line, settings: Analysis) -> dict[str, Verdict]:
    """The conclusion of each method that reaches one."""
    found = {method: verdict(line, reading, settings) for method, reading in line.readings.items()}
    return {method: each for method, each in found.items() if each}


def differ(found: dict[str, Verdict]) -> bool:
    return len({each.words for each in found.values()}) > 1


def p_text(p_value: float, level: float) -> str:
    """A p-value, with more digits where the usual three would round it onto the level of significance."""
    digits = next((digits for digits in (3, 4, 5) if round(p_value, digits) != round(level, 9)), 6)
    return formats.p_value(p_value) if digits == 3 else f"{p_value:.{digits}f}"
