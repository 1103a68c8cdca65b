"""Standard errors for MI that do not rest on Rubin's variance."""

from mixedmi.inference.resampling import Bootstrapped, bootstrap

__all__ = ["Bootstrapped", "bootstrap"]
