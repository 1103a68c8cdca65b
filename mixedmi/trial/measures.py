"""A score at the visits, as it is or against its baseline."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mixedmi.trial.outcomes import VisitOutcome

Form = Literal["value", "change", "percent_change", "level"]


@dataclass(frozen=True, eq=False)
class Measure:
    """A score's value, its change or percent change from baseline, or the level that a change leads to."""

    score: VisitOutcome
    form: Form = "value"

    def line(self, baseline: np.ndarray) -> tuple[np.ndarray | float, np.ndarray | float]:
        """The measure is the first of these, times the score's value minus the second."""
        if self.form in ("value", "level"):
            return 1.0, -baseline if self.form == "level" else 0.0
        factor = 1.0 if self.form == "change" else 100 / np.where(baseline == 0, np.nan, baseline)
        return factor, 0.0 if self.score.change else baseline

    def of(self, values: np.ndarray) -> np.ndarray:
        """(..., visits) from the score's `values` (..., 1 + visits)."""
        factor, start = self.line(values[..., :1])
        return factor * (values[..., 1:] - start)

    def score_at(self, baseline: np.ndarray, measured: np.ndarray) -> np.ndarray:
        factor, start = self.line(baseline)
        return measured / factor + start
