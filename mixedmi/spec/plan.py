"""The sections of the analysis file that say what is estimated: intercurrent events and derived endpoints."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from mixedmi.spec.settings import EventStrategy, Label, Labels, Section, Then, Unit, Where

MAX_INTERCURRENT_EVENTS = 50
MAX_DERIVED = 50
MAX_TIERS = 10


class IntercurrentEvent(Section):
    """One kind of event after randomisation, and what it does to some outcomes. Entries may share a name."""

    name: Label = Field(min_length=1)
    time: str | None = None  # a column of the subject table; blank is never
    first_visit: Label | None = None  # or the first visit that it affects: a column, or one visit's label
    unit: Unit | None = None  # of `time`; default: that of the subjects' times
    where: Where = {}
    arms: Labels = ()  # none: every arm
    outcomes: Labels = ()  # none: every outcome
    strategy: EventStrategy
    then: Then = "mar"  # under treatment policy: how what is missing after it is imputed
    failure: dict[str, Label] = {}  # under composite, by outcome: the value or category that it counts as


class DerivedSpec(Section):
    name: str
    label: str | None = None  # default: written from the definition


class FromMeasureSpec(DerivedSpec):
    of: str

    @property
    def parts(self) -> tuple[str, ...]:
        return (self.of,)


class ChangeSpec(FromMeasureSpec):
    type: Literal["change", "percent_change"]


def _number_or_level(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, int | float | str) or value != value:
        raise ValueError("Give a number, or the name of an ordinal outcome's category.")
    return value


Threshold = Annotated[float | str, BeforeValidator(_number_or_level)]
COMPARISONS = ("at_least", "above", "at_most", "below")


class ResponderSpec(FromMeasureSpec):
    type: Literal["responder"]
    scale: Literal["value", "change", "percent_change"] = "value"
    at_least: Threshold | None = None
    above: Threshold | None = None
    at_most: Threshold | None = None
    below: Threshold | None = None
    missing: Literal["impute", "non_responder"] = "impute"

    @property
    def limits(self) -> dict[str, float | str]:
        """The comparisons that are given. A responder meets all of them."""
        return {name: limit for name in COMPARISONS if (limit := getattr(self, name)) is not None}


class FirstEventSpec(DerivedSpec):
    type: Literal["first_event"]
    of: Labels = Field(min_length=1)

    @property
    def parts(self) -> tuple[str, ...]:
        return self.of


class TierSpec(Section):
    outcome: str
    better: Literal["higher", "lower"] | None = None  # default: a later event, fewer events, or a response
    margin: float = Field(0.0, ge=0)  # the least difference that decides a pair
    time: float | None = None  # the visit of a value; default: its last


class HierarchySpec(DerivedSpec):
    type: Literal["hierarchy"]
    tiers: tuple[TierSpec, ...] = Field(min_length=1, max_length=MAX_TIERS)

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(tier.outcome for tier in self.tiers)


AnyDerivedSpec = Annotated[
    ChangeSpec | ResponderSpec | FirstEventSpec | HierarchySpec, Field(discriminator="type")
]
