"""The mixed model for repeated measures: REML, with Kenward-Roger or Satterthwaite inference."""

from mixedmi.analysis.mmrm.model import mmrm_estimates

__all__ = ["mmrm_estimates"]
