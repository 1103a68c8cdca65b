"""What every kind of derived outcome offers."""

from typing import Protocol

from mixedmi.imputation.assumptions import Departure
from mixedmi.trial import Outcome
from mixedmi.trial.datasets import DataSets, OutcomeData


class Rule(Protocol):
    """How one outcome, the whole, follows from drawn outcomes, its parts."""

    @property
    def whole(self) -> Outcome: ...

    @property
    def parts(self) -> tuple[str, ...]:
        """By name. The whole's own name stands for what the other parts leave of it."""

    @property
    def description(self) -> str:
        """What the whole is, such as "the change in 'score' from baseline"."""

    def derive(self, data: DataSets) -> OutcomeData:
        """The whole in each data set of the parts."""

    def passed(self, departure: Departure) -> Departure:
        """An assumption about the whole, as one about each of its parts."""
