"""Confidence limits that stay in each estimand's range."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mixedmi.analysis.arrays import ratio
from mixedmi.analysis.estimates import Estimates
from mixedmi.analysis.pooling import Pooled

Limits = tuple[np.ndarray, np.ndarray]

# One event gives a standard error about equal to the estimate. Only pooling can give much more.
_LARGEST_RELATIVE_SE = 1.1
_LARGEST_EXPONENT = 700
_NORMAL_DF = 1e15


@dataclass(frozen=True, eq=False)
class _Rows:
    """(rows,) arrays for one estimand."""

    estimate: np.ndarray
    se: np.ndarray
    quantile: np.ndarray
    time: np.ndarray
    followed: np.ndarray
    tail: float

    @property
    def unseen_hazard(self) -> np.ndarray:
        """The exact upper limit of a cumulative hazard when none of the subjects followed had an event."""
        return ratio(-np.log(self.tail), self.followed)


def limits(estimates: Estimates, pooled: Pooled, confidence: float) -> np.ndarray:
    """(2, rows) lower and upper limits, on the scale of the table."""
    tail = (1 - confidence) / 2
    quantile = special.stdtrit(np.minimum(pooled.df, _NORMAL_DF), 1 - tail)
    estimand = np.array([row.estimand for row in estimates.rows])
    time = np.array([row.time for row in estimates.rows])
    result = np.empty((2, len(time)))
    for name in set(estimand):
        arrays = pooled.estimate, pooled.se, quantile, time, estimates.followed
        estimate, se, critical, at, followed = (array[estimand == name] for array in arrays)
        result[:, estimand == name] = _METHODS[name](_Rows(estimate, se, critical, at, followed, tail))
    return np.where(np.isnan(pooled.se), np.nan, result)


def p_values(estimates: Estimates, pooled: Pooled) -> np.ndarray:
    """(rows,) two-sided tests of no treatment effect; blank for estimates within an arm."""
    statistic = ratio(np.abs(pooled.estimate), pooled.se)
    is_contrast = np.array([row.versus != "" for row in estimates.rows], dtype=bool)
    return np.where(is_contrast, 2 * special.stdtr(np.minimum(pooled.df, _NORMAL_DF), -statistic), np.nan)


def _exp(exponent: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(exponent, _LARGEST_EXPONENT))


def _symmetric(rows: _Rows) -> Limits:
    return rows.estimate - rows.quantile * rows.se, rows.estimate + rows.quantile * rows.se


def _difference(rows: _Rows, bound: np.ndarray | float = np.inf) -> Limits:
    lower, upper = np.where(rows.se > 0, np.clip(_symmetric(rows), -bound, bound), np.nan)
    return lower, upper


def _ratio(rows: _Rows) -> Limits:
    lower, upper = _difference(rows)
    return _exp(lower), _exp(upper)


def _on_log_scale(value: np.ndarray, se: np.ndarray, rows: _Rows) -> Limits:
    """Limits for a cumulative hazard or mean count.

    The usual upper limit grows without bound as the value falls below its standard error, which happens
    when only a few imputations hold an event. It is then computed as for a value just below that error,
    and is no less than the exact limit for no events.
    """
    floored = np.maximum(value, se / _LARGEST_RELATIVE_SE)
    lower = value * _exp(-rows.quantile * ratio(se, value, otherwise=0))
    upper = floored * _exp(rows.quantile * ratio(se, floored, otherwise=0))
    return lower, np.where((value == 0) | (value < floored), np.maximum(upper, rows.unseen_hazard), upper)


def _survival(rows: _Rows) -> Limits:
    extinct = rows.estimate == 0
    survival = np.where(extinct, np.nan, rows.estimate)
    least, most = _on_log_scale(-np.log(survival), rows.se / survival, rows)
    exact_upper = -np.expm1(-rows.unseen_hazard)
    return np.where(extinct, 0, np.exp(-most)), np.where(extinct, exact_upper, np.exp(-least))


def _incidence(rows: _Rows) -> Limits:
    lower, upper = _survival(replace(rows, estimate=1 - rows.estimate))
    return 1 - upper, 1 - lower


def _restricted_mean(rows: _Rows) -> Limits:
    """As a share of the time it is a mean survival probability, and as skewed when events are few."""
    share = replace(rows, estimate=np.minimum(rows.estimate / rows.time, 1), se=rows.se / rows.time)
    lower, upper = _survival(share)
    return rows.time * lower, rows.time * upper


def _proportion(rows: _Rows) -> Limits:
    """Wilson's interval, at the sample size that would give this standard error."""
    share = rows.estimate
    spread = share * (1 - share)
    widening = rows.quantile**2 * np.where(spread > 0, ratio(rows.se**2, spread), ratio(1, rows.followed))
    centre, half = share + widening / 2, np.sqrt(widening * spread + widening**2 / 4)
    lower, upper = (centre - half) / (1 + widening), (centre + half) / (1 + widening)
    return np.clip(lower, 0, share), np.clip(upper, share, 1)


_METHODS: dict[str, Callable[[_Rows], Limits]] = {
    "mean": _symmetric,
    "adjusted_mean": _symmetric,
    "mean_change": _symmetric,
    "adjusted_change": _symmetric,
    "proportion": _proportion,
    "adjusted_proportion": _proportion,
    "survival": _survival,
    "cumulative_incidence": _incidence,
    "rmst": _restricted_mean,
    "mcf": lambda rows: _on_log_scale(rows.estimate, rows.se, rows),
    "mean_difference": _difference,
    "risk_difference": lambda rows: _difference(rows, 1),
    "rmst_difference": lambda rows: _difference(rows, rows.time),
    "odds_ratio": _ratio,
    "hazard_ratio": _ratio,
    "rate_ratio": _ratio,
    "win_ratio": _ratio,
    "win_odds": _ratio,
    "net_benefit": lambda rows: _difference(rows, 1),
    "mcf_ratio": _ratio,
}
