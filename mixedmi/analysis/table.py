"""The tidy table of estimates."""

import numpy as np
import pandas as pd

from mixedmi.analysis.estimates import RATIOS, Estimates
from mixedmi.analysis.intervals import limits, p_values
from mixedmi.analysis.pooling import Pooled, combine


def pool(estimates: Estimates, method: str, confidence: float = 0.95) -> pd.DataFrame:
    """Pool estimates over their data sets by Rubin's rules. Those of a single data set stay as they are.

    Args:
        estimates: What `estimate` returned.
        method: What to write in the table's `method` column, such as "mi".
        confidence: The level of the intervals.

    Returns:
        A table with the columns of `results.estimates`.

    Example:
        >>> import mixedmi
        >>> from mixedmi.analysis import estimate, pool
        >>> from mixedmi.simulation import simulate
        >>> imputed = mixedmi.impute(simulate(subjects=200).trial)
        >>> pooled = pool(estimate(imputed.data, estimands=["hazard_ratio"]), "mi")
        >>> pooled[["outcome", "arm", "versus"]].values.tolist()
        [['event', 'Treatment', 'Control']]
    """
    return tabulate(estimates, combine(estimates), method, confidence)


def tabulate(estimates: Estimates, pooled: Pooled, method: str, confidence: float = 0.95) -> pd.DataFrame:
    """The table for any estimate, standard error and df of these rows, in their order."""
    rows = estimates.rows

    def text(field: str) -> np.ndarray:
        return np.array([getattr(row, field) for row in rows], dtype=object)

    is_ratio = np.array([row.estimand in RATIOS for row in rows], dtype=bool)
    lower, upper = limits(estimates, pooled, confidence)
    return pd.DataFrame(
        {
            "outcome": text("outcome"),
            "estimand": text("estimand"),
            "method": np.full(len(rows), method, dtype=object),
            "arm": text("arm"),
            "versus": text("versus"),
            "time": np.array([row.time for row in rows], dtype=float),
            "level": text("level"),
            "n": np.rint(estimates.n).astype(int),
            "estimate": np.exp(pooled.estimate, out=pooled.estimate.astype(float), where=is_ratio),
            "se": pooled.se,
            "df": np.where(np.isnan(pooled.se), np.nan, pooled.df),
            "lower": lower,
            "upper": upper,
            "p_value": p_values(estimates, pooled),
            "fmi": pooled.fmi,
            "mc_se": pooled.mc_se,
        }
    )
