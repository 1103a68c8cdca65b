"""Lesson 6: two truths behind the same observed data, and the analyses that assume one or the other."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixedmi.analysis import analyse, estimate, pool
from mixedmi.imputation import Imputed, impute
from mixedmi.sensitivity import assess
from mixedmi.sensitivity.tipping import Tipping
from mixedmi.spec.settings import Assumption, Sensitivity, TippingPoint
from mixedmi.teaching.trial import (
    ARMS,
    DRUG,
    END,
    HBA1C,
    MONTHS,
    PLACEBO,
    glucose_trial,
    hba1c,
    leaving_times,
    mean_course,
    with_hba1c,
)
from mixedmi.trial import Trial
from mixedmi.trial.censoring import censor
from mixedmi.trial.datasets import DataSets, VisitData

SUBJECTS = 6000
SHARE = 0.5
LAST_VISIT = 2  # the picture follows the drug arm's subjects who left after this one
LARGEST_DELTA = 3.0
ANALYSES = {
    "mar": "MAR",
    "delta": "Delta",
    "copy_reference": "Copy reference",
    "jump_to_reference": "Jump to reference",
}


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the two truths share: the observed data, and everything that an analyst can work out from it."""

    complete: Trial  # truth A
    left: np.ndarray  # (subjects,)
    imputed: Imputed
    tipping: Tipping

    def truth(self, worse_by: float) -> Trial:
        """The complete trial in which the drug arm's unseen values are this much higher than in truth A."""
        unseen = (self.left[:, None] < MONTHS) & (self.complete.arm == ARMS.index(DRUG))[:, None]
        return with_hba1c(
            self.complete, np.where(unseen, hba1c(self.complete) + worse_by, hba1c(self.complete))
        )


@dataclass(frozen=True, eq=False)
class TwoTruths:
    worse_by: float
    analysis: str
    leavers: dict[str, np.ndarray]  # their mean at each visit: in truth "A", in truth "B", and "imputed"
    arms: dict[str, np.ndarray]  # each arm's observed mean at each visit
    effects: dict[str, float]  # the same three, for the treatment effect at month 12
    tipping: Tipping

    @property
    def tipping_point(self) -> float:
        return self.tipping.deltas["arm"] or np.nan

    @property
    def conclusion(self) -> tuple[str, str]:
        a, b, imputed = (f"{self.effects[name]:.2f}" for name in ("A", "B", "imputed"))
        assumes = {
            "mar": "MAR assumes truth A",
            "delta": f"A delta of {self.worse_by:g} assumes truth B",
            "copy_reference": "Copy reference assumes that the benefit fades",
            "jump_to_reference": "Jump to reference assumes that the benefit is lost at once",
        }[self.analysis]
        return (
            f"The effect is {a} in truth A and {b} in truth B, and no data can tell which holds. {assumes}, "
            f"and gives {imputed}.",
            f"So ask how wrong MAR may be: the effect stays significant until leavers are "
            f"{self.tipping_point:.1f} points worse than it predicts.",
        )


def evidence(seed: int) -> Evidence:
    random = np.random.default_rng(seed)
    complete = glucose_trial(SUBJECTS, random)
    left = leaving_times(hba1c(complete), "MCAR", SHARE, random)
    imputed = impute(censor(complete, left))
    results = analyse(imputed, complete.spec.updated(analysis={"methods": ["mi"]}))
    search = TippingPoint(outcome=HBA1C, arm_range=(0, LARGEST_DELTA), points=7)
    (tipping,) = assess(results, Sensitivity(tipping_points=(search,))).tipping_points
    return Evidence(complete, left, imputed, tipping)


def two_truths(shared: Evidence, worse_by: float, analysis: str) -> TwoTruths:
    how = {"delta": worse_by} if analysis == "delta" else {"strategy": analysis}
    assumption = Assumption.model_validate({"outcome": HBA1C, "arms": [DRUG]} | how)
    data = {
        "A": DataSets.observed(shared.complete),
        "B": DataSets.observed(shared.truth(worse_by)),
        "imputed": shared.imputed.under([assumption]).data,
    }
    followed = (MONTHS[LAST_VISIT] < shared.left) & (shared.left < MONTHS[LAST_VISIT + 1])
    followed &= shared.complete.arm == ARMS.index(DRUG)
    return TwoTruths(
        worse_by,
        analysis,
        {name: _mean_of(sets, followed) for name, sets in data.items()},
        {arm: mean_course(shared.imputed.trial, arm) for arm in (PLACEBO, DRUG)},
        {name: float(_effect(sets)["estimate"]) for name, sets in data.items()},
        shared.tipping,
    )


def _mean_of(data: DataSets, subjects: np.ndarray) -> np.ndarray:
    held = data.outcomes[HBA1C]
    assert isinstance(held, VisitData)
    return held.values[:, subjects].mean(axis=(0, 1))


def _effect(data: DataSets) -> pd.Series:
    return pool(estimate(data, estimands=["mean_difference"], times=[END]), "").iloc[0]
