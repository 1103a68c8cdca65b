"""How each type of outcome is drawn, tabulated and described."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Presentation:
    summary: str  # the report's words for the estimates within an arm
    effects: str  # and for those against the reference arm
    coefficient: str  # what one unit of a predictor changes in the imputation model
    stacked: bool = False  # every category has its own estimates, so figures stack them
    ranked: bool = False  # the categories have an order, and a mean is of their ranks
    measured: bool = False  # values lie on a continuous axis


PRESENTATIONS = {
    "time_to_event": Presentation(
        "times to event by Kaplan-Meier curves and restricted means",
        "Cox hazard ratios and differences in restricted mean",
        "Log hazard ratio",
    ),
    "recurrent": Presentation(
        "recurrent events by mean cumulative counts with robust standard errors",
        "negative binomial rate ratios",
        "Log rate ratio",
    ),
    "continuous": Presentation(
        "continuous outcomes by means", "ANCOVA mean differences", "Change in the mean", measured=True
    ),
    "binary": Presentation(
        "binary outcomes by proportions", "risk differences and odds ratios", "Log odds ratio"
    ),
    "ordinal": Presentation(
        "ordinal outcomes by category proportions",
        "common odds ratios",
        "Log odds ratio of a higher category",
        stacked=True,
        ranked=True,
    ),
    "nominal": Presentation(
        "nominal outcomes by category proportions",
        "",
        "Log odds ratio against the first category seen",
        stacked=True,
    ),
}
