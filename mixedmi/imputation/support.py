"""How much history the data supports in one model."""

from collections.abc import Callable
from dataclasses import dataclass

from mixedmi.imputation.history import HISTORIES

SUPPORT = {
    "full": (5, 2),
    "compact": (3, 1),
    "last": (2, 0),
    "own": (2, 0),
    "minimal": (2, 0),
    "none": (0, 0),
}
"""The rows, and the events, that a history needs for each coefficient before "auto" takes it."""

ARM_SUPPORT = (5, 8)  # the same in every arm, before "auto" fits a model by arm
FEW_ROWS = 20
MAX_FULL_TERMS = 40


@dataclass(frozen=True)
class Support:
    rows: int
    events: int | None  # or the rows outside the commonest category; None for a linear model

    def carries(self, terms: int, rows_each: int, events_each: int) -> bool:
        enough_events = self.events is None or self.events >= events_each * terms
        return enough_events and self.rows >= rows_each * (terms + 1)


@dataclass(frozen=True)
class Choice:
    history: str
    stepped_down: bool = False  # "auto" had to leave terms out


def choose_history(count_terms: Callable[[str], int], support: Support, history: str = "auto") -> Choice:
    if history != "auto":
        return Choice(history)
    full = count_terms("full")
    for history in HISTORIES:
        terms = count_terms(history)
        if support.carries(terms, *SUPPORT[history]) and (history != "full" or terms <= MAX_FULL_TERMS):
            break
    return Choice(history, True) if terms < full else Choice("full")


def choose_for_arms(count_terms: Callable[[str], int], arms: list[Support], history: str) -> Choice | None:
    """The richer of the full and the compact history that every arm can carry on its own, if either."""
    for tried in HISTORIES[:2] if history == "auto" else (history,):
        terms = count_terms(tried)
        too_many = history == "auto" and tried == "full" and terms > MAX_FULL_TERMS
        if not too_many and all(arm.rows >= FEW_ROWS and arm.carries(terms, *ARM_SUPPORT) for arm in arms):
            if history == "auto" and terms == count_terms("full"):
                return Choice("full")
            return Choice(tried, history == "auto")
    return None
