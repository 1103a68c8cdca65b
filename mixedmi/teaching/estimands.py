"""Lesson 7: one trial under each strategy for stopping treatment, each against its own truth."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mixedmi.analysis import estimate, pool
from mixedmi.imputation import impute
from mixedmi.messages.phrases import series
from mixedmi.spec import Spec
from mixedmi.teaching.trial import (
    ARMS,
    DRUG,
    END,
    HBA1C,
    MEANS,
    MONTHS,
    PLACEBO,
    glucose_trial,
    hba1c,
    leaving_times,
    with_hba1c,
)
from mixedmi.trial import Trial, titles
from mixedmi.trial.censoring import censor
from mixedmi.trial.plan import Occurrences
from mixedmi.trial.strategies import planned

SUBJECTS = 8000
TARGET = 7.0
RESPONSE = "At target"
SHARE_FOLLOWED = 0.5  # of those who stop, the share who still come to the visits
RESCUE_EFFECT = -1.0
QUESTIONS = {
    "hypothetical": "What if everybody had stayed on treatment?",
    "treatment_policy": "What comes of prescribing it, whoever stops?",
    "composite": "Who both stays on treatment and reaches the target?",
    "while_on_treatment": "Who is at target, of those still on treatment?",
}


@dataclass(frozen=True, eq=False)
class Estimands:
    """The share with HbA1c below the target at month 12. Both tables have a row for each strategy."""

    anybody_stops: bool
    estimates: pd.DataFrame  # each arm's share, and their difference as `estimate`, `lower` and `upper`
    truths: pd.Series  # of the difference

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "Strategy": titles.EVENT_STRATEGIES[strategy],
                "Question": QUESTIONS[strategy],
                PLACEBO: f"{row[PLACEBO]:.1%}",
                DRUG: f"{row[DRUG]:.1%}",
                "Difference": f"{100 * row['estimate']:.1f}",
                "Its truth": f"{100 * self.truths[strategy]:.1f}",
            }
            for strategy, row in self.estimates.iterrows()
        )

    @property
    def conclusion(self) -> tuple[str, str]:
        points = 100 * self.estimates["estimate"]
        if not self.anybody_stops:
            return (
                f"When nobody stops, every strategy gives the same {points.max():.0f} percentage points.",
                "Estimands differ only in how they treat the subjects who stop.",
            )
        effects = [f"{points[name]:.0f} ({titles.EVENT_STRATEGIES[name].lower()})" for name in QUESTIONS]
        furthest = (points - 100 * self.truths).abs().max()
        return (
            f"In percentage points, the same trial gives {series(effects)}.",
            f"Each is within {np.ceil(furthest):.0f} of its own truth. They answer different questions, so "
            "choose the question before you impute.",
        )


def estimands(share: float, rescued: bool, seed: int) -> Estimands:
    """`share` of each arm stop: placebo when HbA1c is high, and the drug by chance, for its side effects."""
    random = np.random.default_rng(seed)
    adherent = glucose_trial(SUBJECTS, random)
    on_drug, stop = adherent.arm == ARMS.index(DRUG), np.empty(SUBJECTS)
    stop[on_drug] = leaving_times(hba1c(adherent)[on_drug], "MCAR", share, random)
    stop[~on_drug] = leaving_times(hba1c(adherent)[~on_drug], "MAR", share, random)
    change = MEANS[ARMS.index(PLACEBO)] - MEANS[adherent.arm] + (RESCUE_EFFECT if rescued else 0.0)
    actual = with_hba1c(adherent, hba1c(adherent) + np.where(stop[:, None] < MONTHS, change, 0))
    recorded = censor(actual, np.where(random.random(SUBJECTS) < SHARE_FOLLOWED, np.inf, stop))

    stayed, at_target = np.isinf(stop), hba1c(actual)[:, -1] < TARGET
    responses = {
        "hypothetical": hba1c(adherent)[:, -1] < TARGET,
        "treatment_policy": at_target,
        "composite": at_target & stayed,
        "while_on_treatment": np.where(stayed, at_target, np.nan),
    }
    truths = {
        name: np.nanmean(each[on_drug]) - np.nanmean(each[~on_drug]) for name, each in responses.items()
    }
    found = {strategy: _analysed(recorded, stop, strategy) for strategy in QUESTIONS}
    return Estimands(not stayed.all(), pd.DataFrame(found).T, pd.Series(truths))


def _analysed(recorded: Trial, stop: np.ndarray, strategy: str) -> dict[str, float]:
    event = {"name": "Stopped treatment", "time": "STOP_MONTH", "strategy": strategy}
    if strategy == "treatment_policy":
        event["then"] = "retrieved_dropout"
    responder = {"name": RESPONSE, "type": "responder", "of": HBA1C, "below": TARGET}
    spec = Spec.from_dict(recorded.spec.to_dict() | {"intercurrent_events": [event], "derived": [responder]})
    data = impute(planned(replace(recorded, spec=spec), [Occurrences(stop, stop)])).data
    rows = pool(
        estimate(data, outcomes=[RESPONSE], estimands=["proportion", "risk_difference"], times=[END]), "mi"
    )
    shares = rows[rows["estimand"] == "proportion"].set_index("arm")["estimate"]
    difference = rows[rows["estimand"] == "risk_difference"].iloc[0]
    return {**shares, **difference[["estimate", "lower", "upper"]]}
