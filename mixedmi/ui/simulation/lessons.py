"""Guided lessons: each is a preset, the methods to compare, and what to look for."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Lesson:
    title: str
    scenario: str
    methods: tuple[str, ...]
    text: str
    changes: dict[str, Any] = field(default_factory=dict)
    replicates: int = 200


LESSONS = {
    "free": Lesson(
        "Explore",
        "paper",
        ("naive", "mmrm", "mi"),
        "Choose a scenario, or change the trial with the sliders. One trial misses the truth partly by "
        "chance; run a study to tell bias from chance.",
    ),
    "kaplan_meier": Lesson(
        "Why Kaplan-Meier fails",
        "paper",
        ("naive", "mi"),
        "Kaplan-Meier lets those who stay speak for those who left. Here subjects with a high Y3 both leave "
        "more often and have the event sooner, so those who stay are too healthy and the dotted curve "
        "(top left) lies above the truth. MI predicts each leaver's event from their own Y3, and closes the "
        "gap. **Try:** set *Dependence of dropout on outcomes* to 0, and Kaplan-Meier is right again.",
        {"subjects": 2000, "dropout_dependence": 2.0},
        replicates=50,
    ),
    "together": Lesson(
        "Why impute outcomes together",
        "hidden",
        ("reduced", "mi"),
        "Here only Y3 and Y4 show who will leave and who will have events. Imputing the events apart from "
        "them throws that away, and the two top panels stay biased although every value was imputed. Data is "
        "missing at random only given what drives dropout, so the model must hold it. **Try:** run the study "
        "and compare the two kinds of MI on Y1 and Y2.",
        {"subjects": 2000, "dropout_dependence": 0.75},
        replicates=50,
    ),
    "single": Lesson(
        "Why one imputation is too few",
        "independent",
        ("single", "mi"),
        "One imputation is unbiased, and its curves look fine. But its analysis takes the drawn values for "
        "real ones, so its standard error is too small, and it adds the noise of a single draw. MI averages "
        "that noise away and counts the spread between imputations as uncertainty. **Try:** run the study "
        "and see how often each 95% interval holds the truth.",
    ),
}
