"""Lesson 1: who leaves under MCAR, MAR and MNAR, and what that does to the observed mean."""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation import impute
from mixedmi.teaching.trial import DRUG, MONTHS, Mechanism, glucose_trial, hba1c, leaving_times, mean_course
from mixedmi.teaching.wording import against_truth
from mixedmi.trial import Trial
from mixedmi.trial.censoring import censor
from mixedmi.trial.datasets import DataSets

SUBJECTS = 20_000
VISIT = 1  # the picture shows who leaves after this one

_MEANINGS = {
    "MCAR": "Leavers are like stayers, so losing them costs precision and nothing else",
    "MAR": "Leavers differ in what was seen, and go on like stayers with the same history",
    "MNAR": "Leavers differ in what was never seen, so stayers with the same history cannot speak for them",
}


@dataclass(frozen=True, eq=False)
class Mechanisms:
    """One arm of a large trial. The first three arrays are of those who came to the visit shown."""

    mechanism: Mechanism
    seen: np.ndarray  # HbA1c at that visit
    following: np.ndarray  # and at the next, whether or not they came
    left: np.ndarray
    courses: dict[str, np.ndarray]  # the mean at each visit: "truth", "naive" and "mi"

    def line(self, left: bool) -> np.ndarray:
        """The slope and intercept of the next value on the one seen, among leavers or stayers."""
        return np.polyfit(self.seen[self.left == left], self.following[self.left == left], 1)

    def error(self, method: str) -> float:
        return float(self.courses[method][-1] - self.courses["truth"][-1])

    @property
    def conclusion(self) -> tuple[str, str]:
        return (
            f"{self.mechanism}: {_MEANINGS[self.mechanism]}.",
            f"At month 12 the observed mean is {against_truth(self.error('naive'))}. Multiple imputation, "
            f"which assumes MAR, is {against_truth(self.error('mi'))}.",
        )


def mechanisms(mechanism: Mechanism, share: float, seed: int) -> Mechanisms:
    random = np.random.default_rng(seed)
    complete = glucose_trial(SUBJECTS, random, arms=[DRUG])
    values = hba1c(complete)
    left = leaving_times(values, mechanism, share, random)
    observed, came = censor(complete, left), left > MONTHS[VISIT]
    courses: dict[str, Trial | DataSets] = {"truth": complete, "naive": observed, "mi": impute(observed).data}
    return Mechanisms(
        mechanism,
        values[came, VISIT],
        values[came, VISIT + 1],
        left[came] < MONTHS[VISIT + 1],
        {method: mean_course(data) for method, data in courses.items()},
    )
