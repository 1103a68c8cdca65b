"""How much information is missing, how much the results would move under another seed, and what m to use."""

import numpy as np
import pandas as pd

from mixedmi.analysis import estimate, pool
from mixedmi.analysis.arrays import ratio
from mixedmi.messages import Fix, Note
from mixedmi.trial.datasets import DataSets

ESTIMATE_ERROR = 0.1  # the Monte Carlo error allowed in an estimate, as a share of its standard error
SE_ERROR = 0.05  # and in the standard error itself
ROUND_NUMBERS = (20, 50, 100, 150, 200)


def monte_carlo(data: DataSets, contrasts: bool = True) -> pd.DataFrame:
    """The MI estimates at each outcome's last visit by Rubin's rules, with `mc_share`: `mc_se` over `se`."""
    rows = pool(estimate(data, contrasts=contrasts), "mi", data.trial.spec.analysis.confidence)
    rows = rows[(rows["time"] == rows.groupby("outcome")["time"].transform("max")) & (rows["se"] > 0)]
    return rows.assign(mc_share=ratio(rows["mc_se"].to_numpy(), rows["se"].to_numpy())).reset_index(drop=True)


def needed_imputations(fmi: float) -> int:
    """The smallest round m that meets both limits, at this fraction of missing information.

    Relative to the standard error, the Monte Carlo error of an estimate is about sqrt(fmi / m), and that of
    the standard error is fmi / sqrt(2 (m - 1)), as the variance between imputations has m - 1 df.
    """
    needed = max(fmi / ESTIMATE_ERROR**2, 1 + (fmi / SE_ERROR) ** 2 / 2)
    return ROUND_NUMBERS[min(int(np.searchsorted(ROUND_NUMBERS, needed)), len(ROUND_NUMBERS) - 1)]


def precision_verdict(rows: pd.DataFrame, m: int) -> Note:
    if not (rows["fmi"] > 0).any():
        return Note("info", "No estimate at the last visit varies between imputations, so any m will do.")
    fmi = rows["fmi"].max()
    facts = (
        f"Up to {fmi:.0%} of the information is missing, and Monte Carlo error is up to "
        f"{rows['mc_share'].max():.0%} of a standard error."
    )
    if m >= (needed := needed_imputations(fmi)):
        return Note("info", f"{m:,} imputations are enough. {facts}")
    return Note(
        "warning",
        f"Use {needed} imputations rather than {m} for final results, so that another seed would hardly "
        "change them.",
        details=facts,
        fix=Fix(f"Impute again with {needed} imputations", {"imputation": {"m": needed}}),
    )
