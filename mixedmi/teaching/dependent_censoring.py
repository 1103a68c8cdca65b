"""Lesson 5: Kaplan-Meier when HbA1c drives both dropout and risk, and imputing outcomes together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixedmi.analysis import estimate_curves, pool
from mixedmi.imputation import impute
from mixedmi.teaching.trial import (
    ADMISSION,
    DEATH,
    END,
    PLACEBO,
    RISK_SLOPE,
    STRONG,
    glucose_trial,
    hba1c,
    leaving_times,
    with_events,
    with_settings,
)
from mixedmi.trial.censoring import censor
from mixedmi.trial.datasets import DataSets

SUBJECTS = 12_000
IMPUTATIONS = 4
SHARE = 0.5
TIMES = np.linspace(0, END, 49)
DROPOUT_LINKS = {"Not at all": 0.0, "Somewhat": 1.0, "Strongly": STRONG}
RISK_LINKS = {"Not at all": 0.0, "Strongly": RISK_SLOPE}


@dataclass(frozen=True, eq=False)
class Censoring:
    """The placebo arm of a large trial."""

    dependent: bool  # whether HbA1c drives both dropout and risk
    survival: pd.DataFrame  # by outcome, time and method: "truth", "naive", "reduced" and "mi"

    def risk(self, outcome: str, method: str) -> np.ndarray:
        """One minus the Kaplan-Meier curve, at `TIMES`."""
        rows = self.survival
        return 1 - rows.loc[(rows["outcome"] == outcome) & (rows["method"] == method), "estimate"].to_numpy()

    @property
    def conclusion(self) -> tuple[str, str]:
        truth, naive, apart, together = (
            f"{self.risk(DEATH, method)[-1]:.1%}" for method in ("truth", "naive", "reduced", "mi")
        )
        found = f"In truth {truth} die within the year, and Kaplan-Meier says {naive}"
        if not self.dependent:
            return (
                f"{found}. Imputing gives {apart} without HbA1c and {together} with it.",
                "They differ by chance. Censoring misleads only if one thing drives both dropout and risk.",
            )
        return (
            f"{found}, because it lets the healthier stayers speak for the leavers.",
            f"Imputing the events without HbA1c repeats the mistake ({apart}). Imputing them together "
            f"with it gives {together}.",
        )


def censoring(dropout_link: float, risk_link: float, seed: int) -> Censoring:
    """The links are the log odds of leaving, and the log hazard of an event, for each point of HbA1c."""
    random = np.random.default_rng(seed)
    complete = with_events(glucose_trial(SUBJECTS, random, [PLACEBO]), [ADMISSION, DEATH], random, risk_link)
    complete = with_settings(complete, m=IMPUTATIONS)
    observed = censor(complete, leaving_times(hba1c(complete), "MAR", SHARE, random, dropout_link))
    data = {
        "truth": DataSets.observed(complete),
        "naive": DataSets.observed(observed),
        "reduced": impute(with_settings(observed, dependence="reduced")).data,
        "mi": impute(observed).data,
    }
    curves = pd.concat([pool(estimate_curves(sets, TIMES), method) for method, sets in data.items()])
    return Censoring(bool(dropout_link and risk_link), curves[curves["estimand"] == "survival"])
