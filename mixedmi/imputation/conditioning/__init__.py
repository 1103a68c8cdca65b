"""Letting later data inform earlier draws: gaps, missing baselines, and outcomes that stop before others.

The interval loop's models together are one joint model. A missing cell that comes before observed data is
drawn from that model given all the subject's data, in sweeps that also redraw the parameters.
"""

from mixedmi.imputation.conditioning.sweeps import condition

__all__ = ["condition"]
