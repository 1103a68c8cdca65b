"""Joint multiple imputation of mixed outcome types in clinical trials."""

from mixedmi.analysis import Results
from mixedmi.data import read_trial
from mixedmi.imputation import Imputed, impute
from mixedmi.messages import InputError
from mixedmi.pipeline import analyse, run
from mixedmi.spec import Spec
from mixedmi.trial import Trial

__version__ = "0.1.0"
__all__ = ["Imputed", "InputError", "Results", "Spec", "Trial", "analyse", "impute", "read_trial", "run"]
