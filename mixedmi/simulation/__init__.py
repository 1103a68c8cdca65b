"""Simulated trials, and Monte Carlo studies of the imputation on them."""

from typing import TYPE_CHECKING

from mixedmi.lazy import on_first_use

if TYPE_CHECKING:
    from mixedmi.simulation.examples import EXAMPLES
    from mixedmi.simulation.generator import simulate
    from mixedmi.simulation.scenarios import SCENARIOS, Scenario
    from mixedmi.simulation.simulated import Simulated
    from mixedmi.simulation.studies import Study, study
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "examples": "EXAMPLES",
            "generator": "simulate",
            "scenarios": "SCENARIOS Scenario",
            "simulated": "Simulated",
            "studies": "Study study",
        },
    )

__all__ = ["EXAMPLES", "SCENARIOS", "Scenario", "Simulated", "Study", "simulate", "study"]
