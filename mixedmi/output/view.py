"""Which of an outcome's estimates are shown, and how: shared by its figure and its tables."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from mixedmi.analysis import Results, events_per
from mixedmi.spec import DAYS_IN
from mixedmi.trial import Outcome, Trial, titles


@dataclass(frozen=True)
class View:
    methods: tuple[str, ...] = tuple(titles.METHODS)
    bars: Literal["interval", "se", "none"] = "interval"  # curves have intervals only
    per: str | None = None  # recurrent events: a rate over one of `periods`, in place of the count
    level: str | None = None  # ordinal or nominal: follow one category, in place of stacking them all

    def rows(self, results: Results, table: pd.DataFrame, outcome: str) -> pd.DataFrame:
        """This view's rows of a table of estimates or of curves."""
        rows = table[(table["outcome"] == outcome) & table["method"].isin(self.methods)]
        if self.level is not None:
            rows = rows[rows["level"].isin([self.level, ""])]
        if self.per is not None:
            rates = events_per(rows, periods(results.trial)[self.per])
            rows = pd.concat([rates, rows[rows["estimand"] != "mcf"]], ignore_index=True)
        return rows

    def quantity(self, trial: Trial, outcome: Outcome, estimand: str) -> str:
        if estimand == "mcf" and self.per:
            return f"Events per subject per {self.per}, so far"
        return titles.quantity(trial, outcome, estimand)


DEFAULT_VIEW = View()


def periods(trial: Trial) -> dict[str, float]:
    """The periods over which an event rate can be given, and their lengths in the visits' unit."""
    unit = trial.spec.visits.unit
    if unit is None:
        return {"unit of time": 1.0}
    return {name.removesuffix("s"): days / DAYS_IN[unit] for name, days in DAYS_IN.items()}
