"""Which of an outcome's estimates are shown, and how: shared by its figure and its tables."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from mixedmi.analysis import Results, events_per
from mixedmi.output.outcome_types import PRESENTATIONS, Plot
from mixedmi.spec import DAYS_IN
from mixedmi.trial import Endpoint, Trial, titles


@dataclass(frozen=True)
class View:
    """What is None is chosen to suit the results."""

    methods: tuple[str, ...] = tuple(titles.METHODS)
    bars: Literal["interval", "se", "none"] = "interval"  # curves have intervals only
    per: str | None = None  # recurrent events: a rate over one of `periods`, in place of the count
    level: str | None = None  # ordinal or nominal: follow one category, in place of stacking them all
    estimand: str | None = None  # what is drawn
    every_interval: bool = False  # for each method, and not for the first alone
    panels: bool | None = None  # one for each arm

    def rows(self, results: Results, table: pd.DataFrame, outcome: str) -> pd.DataFrame:
        """This view's rows of a table of estimates or of curves."""
        kept = (table["outcome"] == outcome) & table["method"].isin(self.methods)
        if results.spec.analysis.mmrm_model == "adjusted":  # its means are given as adjusted means too
            kept &= (table["method"] != "mmrm") | (table["estimand"] != "mean")
        rows = table[kept]
        if self.level is not None:
            rows = rows[rows["level"].isin([self.level, ""])]
        if self.per is not None:
            rates = events_per(rows, periods(results.trial)[self.per])
            rows = pd.concat([rates, rows[rows["estimand"] != "mcf"]], ignore_index=True)
        return rows

    def quantity(self, trial: Trial, outcome: Endpoint, estimand: str) -> str:
        if estimand == "mcf" and self.per:
            return f"Events per subject per {self.per}, so far"
        return titles.quantity(trial, outcome, estimand)

    def drawn(self, results: Results, outcome: str) -> str:
        """The estimand of the figure. By default means are adjusted, unless those of MMRM are not."""
        if self.estimand:
            return self.estimand
        first = plots(results, outcome)[0]
        return first.adjusted if adjusts(results, outcome, first) else first.estimand


DEFAULT_VIEW = View()


def plots(results: Results, outcome: str) -> list[Plot]:
    """What can be drawn of an outcome from these results, the usual one first."""
    held = set(results.estimates.loc[results.estimates["outcome"] == outcome, "estimand"])
    offered = PRESENTATIONS[results.trial.outcome(outcome).type].plots
    possible = [plot if plot.adjusted in held else plot._replace(adjusted="") for plot in offered]
    return [plot for plot in possible if plot.adjusted or plot.estimand in held]


def adjusts(results: Results, outcome: str, plot: Plot) -> bool:
    """Whether every method has this plot's adjusted estimates."""
    rows = results.estimates[results.estimates["outcome"] == outcome]
    return set(rows["method"]) == set(rows.loc[rows["estimand"] == plot.adjusted, "method"])


def periods(trial: Trial) -> dict[str, float]:
    """The periods over which an event rate can be given, and their lengths in the visits' unit."""
    unit = trial.spec.visits.unit
    if unit is None:
        return {"unit of time": 1.0}
    return {name.removesuffix("s"): days / DAYS_IN[unit] for name, days in DAYS_IN.items()}
