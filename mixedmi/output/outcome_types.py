"""How each type of outcome is drawn, tabulated and described."""

from dataclasses import dataclass
from typing import NamedTuple


class Plot(NamedTuple):
    """One way to draw an outcome over time."""

    label: str
    estimand: str
    adjusted: str = ""  # the estimand that takes its place when means are adjusted


_DIFFERENCE, _RATIO = "Difference from reference", "Ratio to reference"


@dataclass(frozen=True)
class Presentation:
    summary: str  # the report's words for the estimates within an arm
    coefficient: str  # what one unit of a predictor changes in the imputation model
    plots: tuple[Plot, ...]  # the first that has estimates is the usual one
    stacked: bool = False  # every category has its own estimates, so figures stack them
    ranked: bool = False  # the categories have an order, and a mean is of their ranks
    measured: bool = False  # values lie on a continuous axis


PRESENTATIONS = {
    "time_to_event": Presentation(
        "times to event by Kaplan-Meier curves and restricted means",
        "Log hazard ratio",
        (Plot("Cumulative incidence", "cumulative_incidence"), Plot("Kaplan-Meier", "survival")),
    ),
    "recurrent": Presentation(
        "recurrent events by mean cumulative counts with robust standard errors",
        "Log rate ratio",
        (Plot("Events", "mcf"), Plot(_RATIO, "mcf_ratio")),
    ),
    "continuous": Presentation(
        "continuous outcomes by means",
        "Change in the mean",
        (
            Plot("Observed scale", "mean", "adjusted_mean"),
            Plot("Change from baseline", "mean_change", "adjusted_change"),
            Plot(_DIFFERENCE, "mean_difference"),
        ),
        measured=True,
    ),
    "binary": Presentation(
        "binary outcomes by proportions",
        "Log odds ratio",
        (Plot("Proportion", "proportion", "adjusted_proportion"), Plot(_DIFFERENCE, "risk_difference")),
    ),
    "ordinal": Presentation(
        "ordinal outcomes by category proportions",
        "Log odds ratio of a higher category",
        (
            Plot("Categories", "proportion"),
            Plot("Mean score", "mean"),
            Plot("Odds ratio to reference", "odds_ratio"),
        ),
        stacked=True,
        ranked=True,
    ),
    "nominal": Presentation(
        "nominal outcomes by category proportions",
        "Log odds ratio against the first category seen",
        (Plot("Categories", "proportion"),),
        stacked=True,
    ),
}
