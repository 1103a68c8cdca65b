"""The simulated trials that the app offers in one click."""

from collections.abc import Callable
from dataclasses import dataclass

from mixedmi.simulation.generator import simulate
from mixedmi.simulation.simulated import Simulated


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    make: Callable[[], Simulated]


EXAMPLES = {
    "paper": Example(
        "The paper's trial",
        "Simulated. 500 subjects with a time to event, recurrent events, a continuous and a binary outcome. "
        "About half drop out, mostly those who are doing badly.",
        simulate,
    ),
}
