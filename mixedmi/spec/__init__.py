"""The analysis file: its sections, the checks on them, and its text."""

from mixedmi.spec.document import FORMAT, Spec
from mixedmi.spec.sections import (
    DAYS_IN,
    MAX_COVARIATES,
    MAX_LEVELS,
    MAX_OUTCOMES,
    MAX_VISITS,
    AnyOutcomeSpec,
    EventSpec,
    OutcomeSpec,
    Reading,
    RecurrentSpec,
    Subjects,
    TimeToEventSpec,
    VisitOutcomeSpec,
    Visits,
)
from mixedmi.spec.settings import Analysis, Assumption, Imputation, Sensitivity, Unit

__all__ = [
    "Analysis",
    "AnyOutcomeSpec",
    "Assumption",
    "DAYS_IN",
    "EventSpec",
    "FORMAT",
    "Imputation",
    "MAX_COVARIATES",
    "MAX_LEVELS",
    "MAX_OUTCOMES",
    "MAX_VISITS",
    "OutcomeSpec",
    "Reading",
    "RecurrentSpec",
    "Sensitivity",
    "Spec",
    "Subjects",
    "TimeToEventSpec",
    "Unit",
    "VisitOutcomeSpec",
    "Visits",
]
