"""The released path of the classes that `Imputed.under` and `assess` take. They live in `mixedmi.spec`."""

from mixedmi.spec.settings import (
    Analysis,
    Assumption,
    Effect,
    Imputation,
    Scenario,
    Sensitivity,
    TippingPoint,
)

__all__ = ["Analysis", "Assumption", "Effect", "Imputation", "Scenario", "Sensitivity", "TippingPoint"]
