"""The designs by name, with the outcomes on which each is judged."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from benchmarks.designs.events import (
    close_out_visit,
    event_driven,
    exacerbations,
    jump_for_counts,
    jump_for_survival,
    oncology,
    period_counts,
    time_not_at_risk,
    uneven_events,
)
from benchmarks.designs.measures import arms_differ, measure_stops, missed_when_ill, reference_based, skewed
from benchmarks.designs.parts import Pair

Design = tuple[Callable[[int, int], Pair], str]
"""What makes a trial from its size and a seed, and the outcomes to judge, with spaces between."""


def _floored(course: np.ndarray) -> np.ndarray:
    return np.maximum(course + 0.3, 0)


def _percent(course: np.ndarray) -> np.ndarray:
    return np.round(100 * special.expit(1.5 * course - 1.5))


_CLUSTERED = partial(exacerbations, frailty="none", rate=0.07, offspring=0.45)
_DEADLY = partial(exacerbations, times=(12,), frailty="exponential", death_rate=0.02)
_JUMP = partial(reference_based, strategy="jump_to_reference")

MAIN: dict[str, Design] = {
    "arms differ": (arms_differ, "y"),
    "rising hazard, one visit": (event_driven, "death"),
    "rising hazard, two visits": (partial(event_driven, times=(18, 36)), "death"),
    "early events": (uneven_events, "events"),
    "close-out visit": (close_out_visit, "death"),
    "biomarker stops": (measure_stops, "y"),
    "skewed, with a minimum": (partial(skewed, minimum=0), "y"),
    "frail subjects": (exacerbations, "events"),
    "clustered events": (partial(_CLUSTERED, times=range(1, 13)), "events"),
    "events predict death": (_DEADLY, "events death"),
    "PFS and OS": (oncology, "pfs death"),
    "PFS and OS, lost after progression": (partial(oncology, lost="after progression"), "death"),
    "copy reference, related scale": (partial(reference_based, strategy="copy_reference", related=0.5), "y"),
    "jump, unequal covariance": (partial(_JUMP, correlations=(0.85, 0.5)), "y"),
    "jump for recurrent events": (jump_for_counts, "events"),
}
VARIANTS: dict[str, Design] = {
    "arms differ, binary": (partial(arms_differ, cuts=(0,)), "y"),
    "arms differ, ordinal": (partial(arms_differ, cuts=(-1, 0, 0.8)), "y"),
    "arms differ, with gaps": (partial(arms_differ, gaps=0.2), "y"),
    "crossing hazards": (partial(event_driven, shapes=(3, 0.5)), "death"),
    "deaths by the half year": (partial(event_driven, step=6), "death"),
    "close-out visit, no dates": (partial(close_out_visit, dated=False), "death"),
    "late events, in bunches": (partial(uneven_events, power=0.4, bunch=0.8), "events"),
    "events by the quarter": (partial(uneven_events, step=3), "events"),
    "smooth biomarker stops": (partial(measure_stops, correlation=0.93), "y"),
    "biomarker stops, events go on": (partial(measure_stops, then="events"), "y"),
    "biomarker stops, a related one goes on": (partial(measure_stops, then="measure"), "y"),
    "visits missed when ill": (missed_when_ill, "y z"),
    "skewed, no minimum given": (skewed, "y"),
    "mildly skewed": (partial(skewed, shape=partial(np.logaddexp, 0), minimum=0), "y"),
    "many at the minimum": (partial(skewed, shape=_floored, minimum=0), "y"),
    "a score from 0 to 100": (partial(skewed, shape=_percent, minimum=0, maximum=100), "y"),
    "log-normal frailty, one visit": (partial(exacerbations, frailty="lognormal", times=(12,)), "events"),
    "two kinds of subject, one visit": (partial(exacerbations, frailty="two kinds", times=(12,)), "events"),
    "frail, frequent events": (partial(exacerbations, frailty="exponential", rate=1.0, leave=0.04), "events"),
    "tight clusters, one visit": (partial(_CLUSTERED, times=(12,), delay=0.1, offspring=0.55), "events"),
    "loose clusters in frail subjects": (partial(_CLUSTERED, frailty="exponential", delay=2), "events"),
    "log-normal frailty predicts death": (
        partial(_DEADLY, frailty="lognormal", death_rate=0.04),
        "events death",
    ),
    "time not at risk": (time_not_at_risk, "events"),
    "period counts": (period_counts, "events"),
    "period counts, mostly zero": (partial(period_counts, rate=0.3), "events"),
    "period counts, with death": (partial(period_counts, death_rate=0.025), "events"),
    "PFS and OS, one visit, late deaths": (
        partial(oncology, lost="after progression", times=(24,), shape=2),
        "death",
    ),
    "PFS and OS, only scans stop": (partial(oncology, lost="to scans only"), "pfs"),
    "jump, related scale": (partial(_JUMP, correlations=(0.5, 0.85), related=0.5), "y"),
    "increments, unequal covariance": (
        partial(_JUMP, strategy="copy_increments", correlations=(0.85, 0.5)),
        "y",
    ),
    "copy reference for recurrent events": (partial(jump_for_counts, strategy="copy_reference"), "events"),
    "jump for a time to event": (jump_for_survival, "death"),
}
DESIGNS = MAIN | VARIANTS
