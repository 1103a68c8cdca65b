"""Simulated trials with a known truth for each strategy for intercurrent events."""
