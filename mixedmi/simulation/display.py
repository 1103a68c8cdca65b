"""A study's table and failures in words and rounded numbers, for the terminal and the app."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mixedmi.messages import formats
from mixedmi.trial import titles

if TYPE_CHECKING:
    from mixedmi.simulation.studies import Study

METHOD_NAMES = {
    "truth": "Truth",
    "complete": "No censoring",
    **titles.METHODS,
    "complete_cases": "Complete cases",
    "locf": "LOCF",
    "mean_imputation": "Mean imputation",
    "reduced": "MI, outcomes apart",
    "single": "One imputation",
}
_HEADINGS = {
    "mean": "Mean",
    "bias": "Bias",
    "bias_in_sd": "Bias / SD",
    "sd": "SD",
    "mean_se": "Mean SE",
    "coverage": "Coverage",
    "rejection": "Rejects",
}


def heading(study: "Study") -> str:
    scenario = study.scenario
    text = f"{scenario.title}: {study.replicates:,} trials of {scenario.subjects:,} subjects."
    return text + (" Means and proportions are among survivors." if scenario.terminal else "")


def estimand_name(row: Any) -> str:
    """What a row of a study's table estimates, within its outcome."""
    name = titles.ESTIMANDS[row.estimand]
    if row.scale == "log":
        return f"Log {name.lower()}"
    return name if row.versus else f"{name}{f' {row.level}' if row.level else ''}, {row.arm}"


def display_table(study: "Study") -> pd.DataFrame:
    """Each figure is followed by its Monte Carlo standard error in brackets."""
    table = study.table
    shown = {
        "Outcome": [study.spec.outcome(name).label for name in table["outcome"]],
        "Estimand": [estimand_name(row) for row in table.itertuples()],
        "Method": table["method"].map(METHOD_NAMES),
    }
    for measure, title in ({"truth": "Truth"} | _HEADINGS).items():
        decimals = 2 if measure == "bias_in_sd" else 3
        pairs = zip(table[measure], table[f"{measure}_mcse"], strict=True)
        shown[title] = [_with_error(value, error, decimals) for value, error in pairs]
    if table["missing"].any():
        shown["No estimate"] = table["missing"].astype(str)
    return pd.DataFrame(shown)


def _with_error(value: float, error: float, decimals: int) -> str:
    return formats.ABSENT if np.isnan(value) else f"{value:z.{decimals}f} ({error:.{decimals}f})"


def failure_lines(study: "Study") -> list[str]:
    """How often each method failed, and with which messages, the commonest first."""
    lines = []
    for method, failures in study.failures.groupby("method", sort=False):
        lines.append(f"{METHOD_NAMES[method]} failed on {len(failures):,} of {study.replicates:,} trials.")
        lines += [f"{count:,} × {message}" for message, count in failures["message"].value_counts().items()]
    return lines
