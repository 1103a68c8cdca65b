"""The simulated trials that the app offers in one click."""

from collections.abc import Callable
from dataclasses import dataclass

from mixedmi.simulation.examples import diabetes, heart_failure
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
    "diabetes": Example(
        "Two insulins in type 1 diabetes",
        "Simulated. 1,112 subjects with four laboratory values, an HbA1c responder and hypoglycaemia. "
        "A fifth stop treatment. Sensitivity sets treatment policy beside the hypothetical strategy.",
        diabetes.make,
    ),
    "heart_failure": Example(
        "Death and admissions in heart failure",
        "Simulated. 900 subjects followed for two years for death, hospital admissions and NYHA class, "
        "with a win ratio of the three. Those in a worse class withdraw more often.",
        heart_failure.make,
    ),
}
