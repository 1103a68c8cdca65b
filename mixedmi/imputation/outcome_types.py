"""What can be assumed about dropouts for each type of outcome."""

from dataclasses import dataclass

from mixedmi.spec.settings import Strategy


@dataclass(frozen=True)
class Assumable:
    strategies: tuple[Strategy, ...]  # the reference-based ones
    delta: str | None  # what a delta changes; None where there is no direction to shift in
    delta_afterwards: bool = False  # a delta is added to the finished values, unless it is to carry forward


ASSUMABLE = {
    "continuous": Assumable(("copy_reference", "jump_to_reference", "copy_increments"), "values", True),
    "binary": Assumable(("copy_reference",), "odds of '{response}'"),
    "ordinal": Assumable(("copy_reference",), "odds of a higher category"),
    "nominal": Assumable(("copy_reference",), None),
    "time_to_event": Assumable(("copy_reference", "jump_to_reference"), "hazard"),
    "recurrent": Assumable(("copy_reference", "jump_to_reference"), "event rate"),
}
