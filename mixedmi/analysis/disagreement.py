"""When a model's rate ratio is at odds with the mean counts that are drawn beside it."""

import numpy as np
import pandas as pd

from mixedmi.messages import Note, Rank, formats
from mixedmi.trial import Trial, titles

_SMALLEST_GAP = np.log(1.1)


def disagreements(trial: Trial, estimates: pd.DataFrame) -> pd.DataFrame:
    """The rate ratios that lie over 10% and one standard error from their `mcf_ratio`, which is added."""
    keys = ["outcome", "method", "arm"]
    last = estimates[estimates["time"] == trial.times[-1]]
    counts = last.loc[last["estimand"] == "mcf_ratio", [*keys, "estimate"]]
    rates = last[last["estimand"] == "rate_ratio"].merge(counts.rename(columns={"estimate": "mcf_ratio"}))
    gap = np.abs(np.log(rates["estimate"] / rates["mcf_ratio"]))
    return rates[gap > np.maximum(rates["se"], _SMALLEST_GAP)]


def disagreement_notes(trial: Trial, estimates: pd.DataFrame) -> list[Note]:
    """One warning for each outcome and method, with the first comparison in which the two disagree."""
    cause = "death ends the counts" if trial.terminal else "subjects with more events leave early"
    return [
        Note(
            "warning",
            f"{titles.outcomes(trial)[row.outcome]}: The {'MI' if row.method == 'mi' else row.method} "
            f"rate ratio for {titles.arm(trial, row.arm)} is {formats.number(row.estimate)}, "
            f"but its own mean counts give {formats.number(row.mcf_ratio)}.",
            details=f"The gap comes from the rate model, as when rates change with time or {cause}, or from "
            "its covariates. To see what imputation changes, compare the ratios of mean counts.",
            outcomes=(row.outcome,),
            rank=Rank.HIGH,
        )
        for row in disagreements(trial, estimates).drop_duplicates(["outcome", "method"]).itertuples()
    ]
