"""Derived outcomes: those that are worked out from others within each imputation."""

from mixedmi.imputation.derived.stage import Derivation, find_derivation

__all__ = ["Derivation", "find_derivation"]
