"""Estimates and treatment effects from completed or observed data, and their pooling."""

from mixedmi.analysis.curves import estimate_curves, events_per
from mixedmi.analysis.estimates import RATIOS, Estimates, Row
from mixedmi.analysis.estimators import BY_ARM, CONTRASTS, estimate
from mixedmi.analysis.pooling import Pooled, combine
from mixedmi.analysis.results import Results, analyse
from mixedmi.analysis.table import pool, tabulate

__all__ = [
    "BY_ARM",
    "CONTRASTS",
    "RATIOS",
    "Estimates",
    "Pooled",
    "Results",
    "Row",
    "analyse",
    "combine",
    "estimate",
    "estimate_curves",
    "events_per",
    "pool",
    "tabulate",
]
