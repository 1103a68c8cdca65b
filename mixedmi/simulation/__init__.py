"""Simulated trials, and Monte Carlo studies of the imputation on them."""

from mixedmi.simulation.examples import EXAMPLES
from mixedmi.simulation.generator import simulate
from mixedmi.simulation.scenarios import SCENARIOS, Scenario
from mixedmi.simulation.simulated import Simulated
from mixedmi.simulation.studies import Study, study

__all__ = ["EXAMPLES", "SCENARIOS", "Scenario", "Simulated", "Study", "simulate", "study"]
