"""What if dropouts did otherwise: scenarios, tipping points, and bootstrap-then-impute inference."""

from mixedmi.inference.resampling import Bootstrapped, bootstrap
from mixedmi.sensitivity.assessment import SensitivityResults, assess
from mixedmi.sensitivity.descriptions import describe_assumption, describe_assumptions
from mixedmi.sensitivity.scenarios import Comparison
from mixedmi.sensitivity.tipping import Tipping

__all__ = [
    "Bootstrapped",
    "Comparison",
    "SensitivityResults",
    "Tipping",
    "assess",
    "bootstrap",
    "describe_assumption",
    "describe_assumptions",
]
