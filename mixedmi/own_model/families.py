"""Which models each type of outcome can have, and how their coefficients read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from mixedmi.own_model import fitters
from mixedmi.spec.models import FamilyName


@dataclass(frozen=True)
class Family:
    title: str
    fit: Callable[..., fitters.Fit]
    ratio: str = ""  # what an exponentiated coefficient is; none where coefficients are shown as they are
    intercept: bool = True
    library: str = "statsmodels"
    repeated: bool = False  # it takes every visit, and a working correlation
    stratified: bool = False  # it takes strata as such, rather than as terms
    log_time: bool = False


def _gee(title: str, family: str, ratio: str = "") -> Family:
    return Family(f"{title} GEE over all visits", partial(fitters.gee, family=family), ratio, repeated=True)


def _aft(title: str, fitter: str) -> Family:
    fit = partial(fitters.accelerated_failure_time, fitter=fitter)
    return Family(
        f"{title} accelerated failure time", fit, "a time ratio", library="lifelines", log_time=True
    )


FAMILIES: dict[str, dict[FamilyName, Family]] = {
    "continuous": {"linear": Family("Linear regression", fitters.linear), "gee": _gee("Linear", "Gaussian")},
    "binary": {
        "logistic": Family("Logistic regression", fitters.logistic, "an odds ratio"),
        "gee": _gee("Logistic", "Binomial", "an odds ratio"),
    },
    "ordinal": {
        "ordinal": Family(
            "Proportional odds", fitters.ordinal, "an odds ratio of a higher category", intercept=False
        )
    },
    "nominal": {},
    "recurrent": {
        "negative_binomial": Family(
            "Negative binomial regression", fitters.negative_binomial, "a rate ratio"
        ),
        "poisson": Family("Poisson regression with robust errors", fitters.poisson, "a rate ratio"),
        "gee": _gee("Poisson", "Poisson", "a rate ratio"),
    },
    "time_to_event": {
        "cox": Family(
            "Cox regression",
            fitters.cox,
            "a hazard ratio",
            intercept=False,
            library="lifelines",
            stratified=True,
        ),
        "weibull_aft": _aft("Weibull", "WeibullAFTFitter"),
        "log_normal_aft": _aft("Log-normal", "LogNormalAFTFitter"),
        "log_logistic_aft": _aft("Log-logistic", "LogLogisticAFTFitter"),
    },
}
"""By outcome type, the usual one first."""
