"""A checked trial, its data sets, and what can be asked of them."""

from mixedmi.trial.hierarchy import Endpoint, Hierarchy
from mixedmi.trial.outcomes import Covariate, Outcome, Recurrent, TimeToEvent, VisitOutcome, VisitType
from mixedmi.trial.pauses import Pauses
from mixedmi.trial.trial import Trial

__all__ = [
    "Covariate",
    "Endpoint",
    "Hierarchy",
    "Outcome",
    "Pauses",
    "Recurrent",
    "TimeToEvent",
    "Trial",
    "VisitOutcome",
    "VisitType",
]
