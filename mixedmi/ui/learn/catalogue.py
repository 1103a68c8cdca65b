"""The lessons in order: what each asks, and what the reader is to predict before seeing it."""

from collections.abc import Callable
from dataclasses import dataclass

from mixedmi.ui.learn import algorithm, views
from mixedmi.ui.learn.desk import Desk


@dataclass(frozen=True)
class Lesson:
    name: str
    question: str
    setting: str
    prompt: str
    answers: tuple[str, ...]
    right: int  # a position among the answers
    because: str
    show: Callable[[Desk], None]


LESSONS = {
    "mechanisms": Lesson(
        "Who leaves",
        "Does it matter why subjects leave?",
        "A drug lowers HbA1c over a year, and some subjects leave. They may leave by pure chance (missing "
        "completely at random, **MCAR**), because their last value was high (missing at random, **MAR**), or "
        "because their next, unseen value is high (missing not at random, **MNAR**).",
        "Subjects whose last HbA1c was high tend to leave. The mean of those still seen at month 12 is:",
        ("Too low", "About right", "Too high"),
        0,
        "Those who stay have lower values than those who left, so “at random” does not mean harmless.",
        views.show_mechanisms,
    ),
    "methods": Lesson(
        "Simple methods",
        "Which ways of handling dropout find the truth?",
        "**Complete cases** drops the leavers. **LOCF** carries their last observation forward. **Mean "
        "imputation** gives them their arm's observed mean. **MMRM**, a mixed model for repeated measures, "
        "and multiple imputation (**MI**) model how each visit follows from the others.",
        "HbA1c falls all year on the drug, and those with high values leave. LOCF's mean at month 12 is:",
        ("Too low", "About right", "Too high"),
        2,
        "LOCF freezes each leaver at a value from which they would have gone on falling.",
        views.show_methods,
    ),
    "algorithm": Lesson(
        "The algorithm",
        "How is one dropout's future drawn?",
        "The imputation goes through the intervals between visits in order. In each it draws the events, and "
        "then the values at the visit. Every number here is the imputation's own, from the data sets that it "
        "hands to the analysis.",
        "A subject leaves after month 3. Their HbA1c at month 9 is drawn given:",
        ("Only what was observed", "That, and what was drawn for month 6", "Only their arm's mean"),
        1,
        "Each draw joins the subject's history, so a future hangs together as a real course would.",
        algorithm.show_algorithm,
    ),
    "rubin": Lesson(
        "Rubin's rules",
        "Why is one imputation too few?",
        "A trial of 400 subjects is imputed m times, and each completed data set is analysed as usual. "
        "Rubin's rules combine the m answers. They add the variance **between** the answers to the variance "
        "**within** each.",
        "You impute once, from the right model, and analyse as if nothing was missing. Your interval is:",
        ("Too narrow", "About right", "Too wide"),
        0,
        "The analysis cannot tell drawn values from observed ones, and counts them as information.",
        views.show_rubin,
    ),
    "censoring": Lesson(
        "Kaplan-Meier",
        "Why does Kaplan-Meier fail, and what mends it?",
        "Half of the placebo arm leaves, and is censored. Kaplan-Meier assumes that they go on to have the "
        "same risk as those who stay. MI draws their deaths and admissions, either without HbA1c or together "
        "with it.",
        "High HbA1c makes both leaving and death likelier. Kaplan-Meier's risk of death is:",
        ("Too low", "About right", "Too high"),
        0,
        "Those at the highest risk are censored before they die.",
        views.show_censoring,
    ),
    "mnar": Lesson(
        "When MAR is false",
        "What if the leavers did worse than anybody saw?",
        "In **truth A**, those who left the drug went on like those who stayed. In **truth B** they did "
        "worse. An analysis can add a **delta** to their imputed values, or impute them from the placebo "
        "arm, which is called **reference-based** imputation.",
        "Could a test on the observed data tell truth A from truth B?",
        ("Yes", "Only in a large trial", "No"),
        2,
        "The two truths differ only in values that nobody saw, so their observed data is identical.",
        views.show_two_truths,
    ),
    "estimands": Lesson(
        "Estimands",
        "Can one trial have several right answers?",
        "Some subjects stop the drug for its side effects, and lose its benefit. As many stop placebo "
        "because their HbA1c is high. Half of those who stop are still measured. The **estimand** says how "
        "stopping counts, by one of the strategies of ICH E9(R1).",
        "With no other treatment after stopping, which strategy shows the largest effect?",
        (
            "Hypothetical: had nobody stopped",
            "Treatment policy: whoever stops",
            "Composite: stopping is failure",
        ),
        0,
        "Only the hypothetical strategy credits the drug with the benefit that the stoppers gave up.",
        views.show_estimands,
    ),
}
