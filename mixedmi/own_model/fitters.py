"""The calls to statsmodels and lifelines. Each takes the rows and a design matrix with no intercept."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mixedmi.own_model.responses import Rows

_TOLERANCE = 1e-11
_ROUNDS = 50
_LOG_DISPERSIONS = (-14.0, 8.0)


class FailedFit(Exception):
    """A model could not be fitted. The message says why, as the end of a sentence."""


NOT_CONVERGED = "it did not converge"


class Fit(NamedTuple):
    """The intercept, if the model has one, and then a coefficient for each column."""

    coefficients: np.ndarray
    covariance: np.ndarray
    df: float = np.inf


def linear(rows: Rows, x: np.ndarray) -> Fit:
    from statsmodels.regression.linear_model import OLS

    found = OLS(rows.y, _with_intercept(x)).fit()
    return Fit(found.params, found.cov_params(), found.df_resid)


def logistic(rows: Rows, x: np.ndarray) -> Fit:
    found = _glm(rows, x, _family("Binomial"))
    return Fit(found.params, found.cov_params())


def poisson(rows: Rows, x: np.ndarray) -> Fit:
    """With a sandwich variance, since counts of events are seldom Poisson."""
    found = _glm(rows, x, _family("Poisson"), cov_type="HC0")
    return Fit(found.params, found.cov_params())


def negative_binomial(rows: Rows, x: np.ndarray) -> Fit:
    """The coefficients and the dispersion in turn, as R's `glm.nb`; Poisson if there is no overdispersion."""
    found = _glm(rows, x, _family("Poisson"))
    if ((rows.y - found.mu) ** 2 - rows.y).sum() <= 0:
        return Fit(found.params, found.cov_params())
    for _ in range(_ROUNDS):
        before, dispersion = found.mu, _dispersion(rows.y, found.mu)
        found = _glm(rows, x, _family("NegativeBinomial", alpha=dispersion), start_params=found.params)
        if np.allclose(found.mu, before, rtol=1e-7):
            return Fit(found.params, found.cov_params())
    raise FailedFit(NOT_CONVERGED)


def _dispersion(counts: np.ndarray, means: np.ndarray) -> float:
    from scipy import optimize  # slow to load, like the two libraries

    def loss(logarithm: float) -> float:
        return -_family("NegativeBinomial", alpha=np.exp(logarithm)).loglike(counts, means)

    return float(np.exp(optimize.fminbound(loss, *_LOG_DISPERSIONS, xtol=1e-8)))


def ordinal(rows: Rows, x: np.ndarray) -> Fit:
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    model, slopes = OrderedModel(rows.y, x, distr="logit"), x.shape[1]
    found = model.fit(method="bfgs", gtol=1e-8, maxiter=1000, disp=False, skip_hessian=True)
    if np.abs(found.mle_retvals["gopt"]).max() > 1e-5:
        raise FailedFit(NOT_CONVERGED)
    # A coefficient that runs off leaves no curvature. It gets a huge variance, and the others keep theirs.
    curvatures, directions = np.linalg.eigh(-model.hessian(found.params))
    covariance = directions / np.maximum(curvatures, 1e-8) @ directions.T
    return Fit(found.params[:slopes], covariance[:slopes, :slopes])


def gee(rows: Rows, x: np.ndarray, *, family: str, correlation: str) -> Fit:
    from statsmodels.genmod import cov_struct
    from statsmodels.genmod.generalized_estimating_equations import GEE

    is_repeated = len(np.unique(rows.subject)) < len(rows.subject)
    exchangeable = correlation == "exchangeable" and is_repeated
    unit = rows.y.std() if family == "Gaussian" else 1  # its test of convergence is in the response's unit
    found = GEE(
        rows.y / unit,
        _with_intercept(x),
        rows.subject,
        family=_family(family),
        cov_struct=cov_struct.Exchangeable() if exchangeable else cov_struct.Independence(),
        offset=None if rows.exposure is None else np.log(rows.exposure),
    ).fit()
    if found is None or not found.converged:
        raise FailedFit(NOT_CONVERGED)
    return Fit(found.params * unit, found.cov_params() * unit**2)


def cox(rows: Rows, x: np.ndarray) -> Fit:
    from lifelines import CoxPHFitter

    frame, columns = _survival_frame(on_ranks(rows)[0], x)
    if rows.stratum is not None:
        frame["stratum"], columns["strata"] = rows.stratum, ["stratum"]
    precisely = {"precision": _TOLERANCE, "r_precision": 1e-15}
    found = CoxPHFitter().fit(frame, **columns, fit_options=precisely)
    return Fit(found.params_.to_numpy(), found.variance_matrix_.to_numpy())


def cox_with_breslow_ties(rows: Rows, x: np.ndarray) -> Fit:
    """By statsmodels, since lifelines has only Efron's method."""
    from statsmodels.duration.hazard_regression import PHReg

    rows = on_ranks(rows)[0]
    found = PHReg(rows.y, x, rows.event, rows.entry, rows.stratum, ties="breslow").fit()
    return Fit(found.params, found.cov_params())


def on_ranks(rows: Rows, times: np.ndarray | tuple[()] = ()) -> tuple[Rows, np.ndarray]:
    """The rows and the times on a scale of ranks, on which no late entry ties with an event.

    The libraries differ on who is at risk at such a tie. Here a subject is at risk only after they enter.
    """
    distinct = np.unique(np.concatenate([rows.y, times, () if rows.entry is None else rows.entry]))

    def ranks(values: np.ndarray | tuple[()]) -> np.ndarray:
        return np.searchsorted(distinct, values) + 1.0

    entry = None if rows.entry is None else np.where(rows.entry > 0, ranks(rows.entry) + 0.5, 0)
    return replace(rows, y=ranks(rows.y), entry=entry), ranks(times)


def accelerated_failure_time(rows: Rows, x: np.ndarray, *, fitter: str) -> Fit:
    import lifelines

    unit = rows.y.mean()
    frame, columns = _survival_frame(rows, x, unit)
    found = getattr(lifelines, fitter)().fit(frame, **columns, fit_options={"ftol": 1e-13})
    location = found.params_.index[0][0]
    names = [(location, name) for name in ("Intercept", *frame.columns[: x.shape[1]])]
    coefficients = found.params_[names].to_numpy(copy=True)
    coefficients[0] += np.log(unit)
    return Fit(coefficients, found.variance_matrix_.loc[names, names].to_numpy())


def _survival_frame(rows: Rows, x: np.ndarray, unit: float = 1) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table that lifelines takes, under names of our own, and the arguments that name its columns."""
    if not np.any(rows.event):
        raise FailedFit("there are no events")
    frame = pd.DataFrame(x).add_prefix("x").assign(time=rows.y / unit, event=rows.event)
    columns = {"duration_col": "time", "event_col": "event"}
    if rows.entry is not None:
        frame["entry"], columns["entry_col"] = rows.entry / unit, "entry"
    return frame, columns


def _glm(rows: Rows, x: np.ndarray, family: object, **options: object) -> Any:
    from statsmodels.genmod.generalized_linear_model import GLM

    found = GLM(rows.y, _with_intercept(x), family, exposure=rows.exposure).fit(tol=_TOLERANCE, **options)
    if not found.converged:
        raise FailedFit(NOT_CONVERGED)
    return found


def _family(name: str, **options: float) -> Any:
    from statsmodels.genmod import families

    return getattr(families, name)(**options)


def _with_intercept(x: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(x)), x])
