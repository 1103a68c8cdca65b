"""Lesson 2: complete cases, LOCF, mean imputation, MMRM and MI against the truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixedmi.analysis import Estimates, estimate, pool
from mixedmi.analysis.mmrm import mmrm_estimates
from mixedmi.imputation import impute
from mixedmi.messages.phrases import series
from mixedmi.simulation.display import METHOD_NAMES
from mixedmi.simulation.simple_methods import carried_forward, complete_cases, mean_imputed
from mixedmi.teaching.trial import (
    DRUG,
    END,
    HBA1C,
    PLACEBO,
    Mechanism,
    glucose_trial,
    hba1c,
    leaving_times,
)
from mixedmi.teaching.wording import CLOSE, against_truth
from mixedmi.trial import VisitOutcome
from mixedmi.trial.censoring import censor
from mixedmi.trial.datasets import DataSets

SUBJECTS = 30_000
COMPARED = ("complete_cases", "locf", "mean_imputation", "mmrm", "mi")

_MORALS = {
    "MCAR": "Even chance dropout defeats LOCF, because HbA1c goes on falling after a subject's last visit.",
    "MAR": "MMRM and MI use what was seen of the leavers, and how the stayers went on from there.",
    "MNAR": "Every method's assumption is now false, so one that lands near the truth does so by luck.",
}


@dataclass(frozen=True, eq=False)
class Comparison:
    mechanism: Mechanism
    estimates: pd.DataFrame  # means and treatment effects by method, of which "truth" is one

    def course(self, method: str, arm: str = DRUG, estimand: str = "mean") -> pd.DataFrame:
        rows = self.estimates
        return rows[(rows["method"] == method) & (rows["arm"] == arm) & (rows["estimand"] == estimand)]

    def last(self, method: str, arm: str = DRUG, estimand: str = "mean") -> pd.Series:
        return self.course(method, arm, estimand).set_index("time").loc[END]

    def error(self, method: str) -> float:
        """In the drug arm's mean at month 12."""
        return float(self.last(method)["estimate"] - self.last("truth")["estimate"])

    @property
    def table(self) -> pd.DataFrame:
        """At month 12, with standard errors in brackets."""
        columns = {
            "Mean on the drug": (DRUG, "mean"),
            "Mean on placebo": (PLACEBO, "mean"),
            "Treatment effect": (DRUG, "mean_difference"),
        }
        text = "{0[estimate]:.2f} ({0[se]:.3f})".format
        return pd.DataFrame(
            {"Method": METHOD_NAMES[method]}
            | {title: text(self.last(method, *row)) for title, row in columns.items()}
            for method in ("truth", *COMPARED)
        )

    @property
    def conclusion(self) -> tuple[str, str]:
        close = [METHOD_NAMES[method] for method in COMPARED if abs(self.error(method)) < CLOSE]
        worst = max(COMPARED, key=lambda method: round(abs(self.error(method)), 6))
        return (
            f"Within {CLOSE} of the drug arm's true mean: {series(close) or 'no method'}. Furthest from it: "
            f"{METHOD_NAMES[worst]}, {against_truth(self.error(worst))}.",
            _MORALS[self.mechanism],
        )


def compare_methods(mechanism: Mechanism, share: float, seed: int) -> Comparison:
    random = np.random.default_rng(seed)
    complete = glucose_trial(SUBJECTS, random)
    observed = censor(complete, leaving_times(hba1c(complete), mechanism, share, random))
    outcome = observed.outcome(HBA1C)
    assert isinstance(outcome, VisitOutcome)
    found = {
        "truth": _analysed(DataSets.observed(complete)),
        "complete_cases": _analysed(DataSets.observed(complete_cases(observed))),
        "locf": _analysed(DataSets.observed(carried_forward(observed))),
        "mean_imputation": _analysed(DataSets.observed(mean_imputed(observed))),
        "mmrm": mmrm_estimates(observed, outcome, observed.spec.analysis),
        "mi": _analysed(impute(observed).data),
    }
    return Comparison(mechanism, pd.concat([pool(each, method) for method, each in found.items()]))


def _analysed(data: DataSets) -> Estimates:
    return estimate(data, estimands=["mean", "mean_difference"])
