"""What a delta means for each type of outcome."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Assumable:
    delta: str | None  # what a delta changes; None where there is no direction to shift in
    delta_afterwards: bool = False  # a delta is added to the finished values, unless it is to carry forward


ASSUMABLE = {
    "continuous": Assumable("values", True),
    "binary": Assumable("odds of '{response}'"),
    "ordinal": Assumable("odds of a higher category"),
    "nominal": Assumable(None),
    "time_to_event": Assumable("hazard"),
    "recurrent": Assumable("event rate"),
}
