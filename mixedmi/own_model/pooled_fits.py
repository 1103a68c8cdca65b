"""Fit one model to every completed data set and to the observed data, and pool it by Rubin's rules."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from mixedmi.analysis import Estimates, combine
from mixedmi.analysis.arrays import ratio
from mixedmi.messages import Note, Progress
from mixedmi.messages.phrases import counted, listed
from mixedmi.own_model.fitters import NOT_CONVERGED, FailedFit
from mixedmi.parallel import one_thread

Value = TypeVar("Value")
_SMALLEST_SHARE = 0.5  # of the imputations, whose fits must succeed for any to be pooled
_WHERE = {"mi": "in some or all of the imputations", "naive": "in the observed data"}


class Coefficients(NamedTuple):
    """One fit. NaN is a coefficient that it could not estimate."""

    values: pd.Series  # by term
    variances: np.ndarray
    df: float = np.inf
    n: float = np.nan


@dataclass(frozen=True, eq=False)
class PooledFits:
    """A model's pooled coefficients, beside those from the observed data."""

    coefficients: pd.DataFrame  # a row for each term and method, on the scale of the model's coefficients
    imputations: int
    failed: int  # the imputations that gave no fit, and are left out
    notes: tuple[Note, ...]


def attempt(compute: Callable[[], Value]) -> Value | Exception:
    """What a library gives, or the numerical error that stopped it. Its warnings are silenced."""
    try:
        with one_thread(), warnings.catch_warnings(action="ignore"):
            return compute()
    except (FailedFit, ArithmeticError, RuntimeError, ValueError) as error:
        return error


def attempts(
    fit: Callable[[int], Coefficients], sets: int, progress: Progress
) -> list[Coefficients | Exception]:
    """Each data set's fit, or what stopped it."""
    found = []
    for number in range(sets):
        progress(number / sets, f"Fitting the model: data set {number + 1:,} of {sets:,}")
        found.append(attempt(partial(fit, number)))
    return found


def pool_fits(
    completed: list[Coefficients | Exception], observed: Coefficients | Exception | None, confidence: float
) -> PooledFits:
    """`completed` is empty for a trial that is not imputed."""
    completed = _with_the_same_terms(completed)
    fits = [fit for fit in completed if isinstance(fit, Coefficients)]
    usable = len(fits) >= max(2, _SMALLEST_SHARE * len(completed))
    by_method = {
        "mi": fits if usable else [],
        "naive": [observed] if isinstance(observed, Coefficients) else [],
    }
    tables = [_table(own, method, confidence) for method, own in by_method.items() if own]
    table = pd.concat(tables) if tables else _table([Coefficients(pd.Series(), np.empty(0))], "", confidence)
    table = table.iloc[np.argsort(pd.factorize(table["term"])[0], kind="stable")].reset_index(drop=True)
    notes = (*_failure_notes(completed, observed, usable), *_blank_notes(table))
    return PooledFits(table, len(completed), len(completed) - len(fits), notes)


def _with_the_same_terms(found: list[Coefficients | Exception]) -> list[Coefficients | Exception]:
    """A coefficient means something else beside other terms, so only fits with the usual ones are pooled."""
    terms = Counter(tuple(fit.values.index) for fit in found if isinstance(fit, Coefficients))
    usual = max(terms, key=terms.__getitem__, default=())
    return [
        FailedFit("its terms differ from the other fits'")
        if isinstance(fit, Coefficients) and tuple(fit.values.index) != usual
        else fit
        for fit in found
    ]


def _table(fits: list[Coefficients], method: str, confidence: float) -> pd.DataFrame:
    values, variances, df, n = (np.array(part, dtype=float) for part in zip(*fits, strict=True))
    values = np.where(np.isfinite(values), values, np.nan)
    variances = np.where(np.isfinite(values + variances) & (variances >= 0), variances, np.nan)
    pooled = combine(Estimates((), values, variances, np.full(values.shape[1], df.mean()), n, n))
    margin = special.stdtrit(pooled.df, (1 + confidence) / 2) * pooled.se
    return pd.DataFrame(
        {
            "term": fits[0].values.index.to_numpy(dtype=object),
            "method": method,
            "n": n.mean().round(),
            "estimate": pooled.estimate,
            "se": pooled.se,
            "df": np.where(np.isnan(pooled.se), np.nan, pooled.df),
            "lower": pooled.estimate - margin,
            "upper": pooled.estimate + margin,
            "p_value": 2 * special.stdtr(pooled.df, -ratio(np.abs(pooled.estimate), pooled.se)),
            "fmi": pooled.fmi,
            "mc_se": pooled.mc_se,
        }
    )


def reason(error: Exception) -> str:
    """Why a fit failed, as the end of a sentence."""
    if isinstance(error, np.linalg.LinAlgError) or type(error).__name__ == "ConvergenceError":
        return NOT_CONVERGED
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")


def _failure_notes(
    completed: list[Coefficients | Exception], observed: Coefficients | Exception | None, usable: bool
) -> Iterator[Note]:
    if reasons := Counter(reason(fit) for fit in completed if isinstance(fit, Exception)):
        rest = (
            "The rest are pooled, which can bias the result."
            if usable
            else "Too few are left to pool. Try fewer terms."
        )
        yield Note(
            "warning",
            f"The fit failed in {reasons.total():,} of the {len(completed):,} imputations. {rest}",
            details=f"The commonest reason: {reasons.most_common(1)[0][0]}.",
        )
    if isinstance(observed, Exception):
        yield Note("warning", f"The fit to the observed data failed: {reason(observed)}.")


def _blank_notes(table: pd.DataFrame) -> Iterator[Note]:
    for method, blank in table[table["se"].isna()].groupby("method"):
        yield Note(
            "warning",
            f"{counted(len(blank), 'coefficient')} cannot be estimated {_WHERE[str(method)]}.",
            details=f"Blank: {listed(blank['term'])}. A term may be constant, follow from the others, or "
            "predict the response perfectly, as a category with no events does.",
        )
