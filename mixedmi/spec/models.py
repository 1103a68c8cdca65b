"""The section of the analysis file that holds a model of the user's own."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from mixedmi.spec.settings import Labels, Section

MAX_MODELS = 20

FamilyName = Literal[
    "linear",
    "logistic",
    "ordinal",
    "negative_binomial",
    "poisson",
    "gee",
    "cox",
    "weibull_aft",
    "log_normal_aft",
    "log_logistic_aft",
]


def _two_or_three(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(names) not in (2, 3):
        raise ValueError('Give each interaction as a list of two or three terms, as in [["arm", "age"]].')
    return names


class Model(Section):
    """A regression to fit to each completed data set. Its terms are names to look up, never a formula."""

    response: str  # an outcome
    family: FamilyName | None = None  # default: the usual one for the response
    time: float | None = None  # the visit of a response that is measured at visits; default: its last
    terms: Labels = ()
    interactions: tuple[Annotated[Labels, AfterValidator(_two_or_three)], ...] = ()
    strata: Labels = ()  # a Cox model has a baseline hazard for each; other models take them as terms
    correlation: Literal["exchangeable", "independence"] = "exchangeable"  # GEE's working correlation
