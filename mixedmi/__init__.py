"""Joint multiple imputation of mixed outcome types in clinical trials."""

from mixedmi.messages import InputError
from mixedmi.spec import Spec

__version__ = "0.1.0"
__all__ = ["InputError", "Spec"]
