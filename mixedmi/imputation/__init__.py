"""Joint multiple imputation of a trial, interval by interval."""

from mixedmi.imputation.imputed import Imputed, impute

__all__ = ["Imputed", "impute"]
