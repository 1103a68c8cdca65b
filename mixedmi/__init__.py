"""Joint multiple imputation of mixed outcome types in clinical trials."""

from typing import TYPE_CHECKING

from mixedmi.lazy import on_first_use

if TYPE_CHECKING:
    from mixedmi.analysis import Results
    from mixedmi.data import read_trial
    from mixedmi.imputation import Imputed, impute
    from mixedmi.messages import InputError
    from mixedmi.output.any_analysis import pool_analysis
    from mixedmi.output.overview import overview
    from mixedmi.pipeline import analyse, run
    from mixedmi.spec import Spec
    from mixedmi.trial import Trial
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "analysis": "Results",
            "data": "read_trial",
            "imputation": "Imputed impute",
            "messages": "InputError",
            "output.overview": "overview",
            "output.any_analysis": "pool_analysis",
            "pipeline": "analyse run",
            "spec": "Spec",
            "trial": "Trial",
        },
    )

__version__ = "0.1.0"
__all__ = [
    "Imputed",
    "InputError",
    "Results",
    "Spec",
    "Trial",
    "analyse",
    "impute",
    "overview",
    "pool_analysis",
    "read_trial",
    "run",
]
