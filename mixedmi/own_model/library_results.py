"""The coefficients in whatever a user's function returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mixedmi.analysis.adjustment import Spectrum
from mixedmi.analysis.arrays import ratio
from mixedmi.own_model.fitters import NOT_CONVERGED, FailedFit
from mixedmi.own_model.pooled_fits import Coefficients

_EXPECTED = (
    "Return a fitted statsmodels or lifelines model, a pair (estimate, standard error), "
    "or a dict of such pairs by name."
)


def coefficients_of(result: Any) -> Coefficients:
    """From a statsmodels result, a fitted lifelines model, a pair (estimate, SE) or a dict of pairs."""
    if isinstance(result, Mapping) and all(map(_is_pair, result.values())):
        values, errors = np.array(list(result.values()), dtype=float).reshape(-1, 2).T
        return _coefficients(pd.Series(values, list(result)), errors)
    if _is_pair(result):
        return _coefficients(*result)
    if hasattr(result, "params") and hasattr(result, "bse"):
        return _of_statsmodels(result)
    if type(result).__module__.startswith("lifelines") and hasattr(result, "summary"):
        summary = result.summary
        if "se(coef)" in summary:
            return _coefficients(summary["coef"], summary["se(coef)"], n=len(result.event_observed))
    raise TypeError(f"The function returned {type(result).__name__}, which has no coefficients. {_EXPECTED}")


def _is_pair(result: object) -> bool:
    return isinstance(result, tuple | list) and len(result) == 2


def _of_statsmodels(result: Any) -> Coefficients:
    optimiser = getattr(result, "mle_retvals", None) or {}
    if not (optimiser.get("converged", True) and getattr(result, "converged", True)):
        raise FailedFit(NOT_CONVERGED)
    model, values = result.model, result.params
    if isinstance(values, np.ndarray) and values.shape == np.shape(getattr(model, "exog_names", ())):
        values = pd.Series(values, model.exog_names)
    df = getattr(result, "df_resid_inference", result.df_resid) if getattr(result, "use_t", False) else np.inf
    found = _coefficients(values, result.bse, df, len(model.endog))
    exog = getattr(model, "exog", None)
    if exog is None or np.shape(exog)[1:] != found.values.shape:
        return found
    # statsmodels gives collinear terms one of their many solutions, which would be pooled as if it were real.
    scaled = ratio(exog, np.linalg.norm(exog, axis=0), otherwise=0)
    return found._replace(values=found.values.mask(Spectrum.of(scaled.T @ scaled).redundant))


def _coefficients(values: Any, errors: Any, df: float = np.inf, n: float = np.nan) -> Coefficients:
    values, errors = _by_term(values), _by_term(errors)
    if len(values) != len(errors):
        raise TypeError(f"There are {len(values)} estimates but {len(errors)} standard errors. {_EXPECTED}")
    if values.index.is_unique and set(values.index) == set(errors.index):
        errors = errors[values.index]
    return Coefficients(values, errors.to_numpy() ** 2, df, n)


def _by_term(numbers: Any) -> pd.Series:
    """A table of coefficients, as a multinomial model has, is read row by row."""
    if np.ndim(numbers) == 0:
        return pd.Series({"estimate": numbers}, dtype=float)
    flat = pd.DataFrame(numbers).stack(future_stack=True) if np.ndim(numbers) == 2 else pd.Series(numbers)
    names = [": ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in flat.index]
    return pd.Series(flat.to_numpy(dtype=float), names)
