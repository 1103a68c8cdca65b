"""Performance over the replicates, with the Monte Carlo errors of Morris, White and Crowther (2019)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mixedmi.analysis import RATIOS, Row
from mixedmi.simulation.generator import HORIZON
from mixedmi.simulation.replicate import applies
from mixedmi.simulation.truth import TrueValue

MEASURES = ("mean", "bias", "bias_in_sd", "sd", "mean_se", "coverage", "rejection")
KEYS = ["outcome", "estimand", "arm", "versus", "level", "method"]
TABLE_COLUMNS = [*KEYS, "scale", "replicates", "missing", "truth", "truth_mcse"] + [
    name + suffix for name in MEASURES for suffix in ("", "_mcse")
]
CURVE_COLUMNS = ["outcome", "estimand", "level", "method", "arm", "time", "estimate"]

Replicates = Sequence[Mapping[str, np.ndarray | str]]
"""Each method's numbers for the rows of the truth, in their order, or the message with which it failed."""


def performance_table(
    replicates: Replicates, truth: Mapping[Row, TrueValue], confidence: float
) -> pd.DataFrame:
    """One row for each estimand at the last visit and each method."""
    records = [
        row._asdict()
        | {"method": method, "scale": "log" if row.estimand in RATIOS else "natural"}
        | {"replicates": numbers.shape[1], "missing": len(replicates) - numbers.shape[1]}
        | {"truth": truth[row].value, "truth_mcse": truth[row].error}
        | performance(numbers, truth[row], 1 - confidence)
        for row, method, numbers in _by_row(replicates, truth)
        if row.time == HORIZON
    ]
    return pd.DataFrame(records, columns=TABLE_COLUMNS)


def performance(numbers: np.ndarray, truth: TrueValue, level: float) -> dict[str, float]:
    """From one row's numbers, (5, replicates). A blank interval or test counts as a miss."""
    estimate, se, lower, upper, p_value = numbers
    count = len(estimate)
    if count < 2:
        return {}
    mean, sd, se = estimate.mean(), estimate.std(ddof=1), se[np.isfinite(se)]
    bias, bias_error = mean - truth.value, np.hypot(sd / np.sqrt(count), truth.error)
    sd_relative_error = 1 / np.sqrt(2 * (count - 1))
    found = {
        "mean": (mean, sd / np.sqrt(count)),
        "bias": (bias, bias_error),
        "sd": (sd, sd * sd_relative_error),
        "coverage": _share((lower <= truth.value) & (truth.value <= upper)),
    }
    if sd > 0:
        found["bias_in_sd"] = bias / sd, np.hypot(bias_error, bias * sd_relative_error) / sd
    if len(se) > 1:
        found["mean_se"] = se.mean(), se.std(ddof=1) / np.sqrt(len(se))
    if np.isfinite(p_value).any():
        found["rejection"] = _share(p_value < level)
    return {
        name + suffix: value
        for name, pair in found.items()
        for suffix, value in zip(("", "_mcse"), pair, strict=True)
    }


def _share(happened: np.ndarray) -> tuple[float, float]:
    share = happened.mean()
    return share, np.sqrt(share * (1 - share) / len(happened))


def curve_table(replicates: Replicates, truth: Mapping[Row, TrueValue]) -> pd.DataFrame:
    """Each arm's course over time: the truth, and each method's mean over the replicates."""
    records: list[dict[str, Any]] = [
        row._asdict() | {"method": "truth", "estimate": true.value} for row, true in truth.items()
    ]
    records += [
        row._asdict() | {"method": method, "estimate": numbers[0].mean()}
        for row, method, numbers in _by_row(replicates, truth)
        if numbers.size
    ]
    table = pd.DataFrame([each for each in records if not each["versus"] and each["estimand"] != "rmst"])
    return table.sort_values("time", kind="stable", ignore_index=True)[CURVE_COLUMNS]


def _by_row(replicates: Replicates, truth: Mapping[Row, TrueValue]) -> Iterator[tuple[Row, str, np.ndarray]]:
    """Each row's and method's numbers, (5, replicates that gave an estimate)."""
    blank = np.full((5, len(truth)), np.nan)
    numbers = {
        method: np.stack(
            [blank if isinstance(each[method], str) else each[method] for each in replicates], -1
        )
        for method in replicates[0]
    }
    for column, row in enumerate(truth):
        for method, array in numbers.items():
            if applies(method, row):
                yield row, method, array[:, column, np.isfinite(array[0, column])]
