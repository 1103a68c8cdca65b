"""Which estimates stand for an outcome: its main effect at its last visit, by each method."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mixedmi.analysis import RATIOS, Results, Row
from mixedmi.analysis.covariates import Adjustment
from mixedmi.analysis.disagreement import disagreements
from mixedmi.analysis.estimates import WHOLE_STUDY
from mixedmi.analysis.margins import Margin, margin_of
from mixedmi.messages import formats
from mixedmi.messages.phrases import quoted
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.output.view import DEFAULT_VIEW
from mixedmi.trial import Hierarchy, titles


class Reading(NamedTuple):
    """One method's figures for one row, as in the table of estimates."""

    estimate: float
    lower: float
    upper: float
    se: float
    p_value: float
    mc_se: float


@dataclass(frozen=True, eq=False)
class Line:
    """One arm against the reference or, where there is no treatment effect, one arm on its own."""

    row: Row
    arm: str  # as it is shown
    readings: dict[str, Reading]  # by method
    margin: Margin | None = None  # given, the line is judged for non-inferiority

    @property
    def null(self) -> int:
        """The value of no effect."""
        return int(self.row.estimand in RATIOS)

    def pooling_scale(self, value: float) -> float:
        """The value on the scale of its standard error, where no effect is 0."""
        with np.errstate(divide="ignore"):
            return float(np.log(value)) if self.null else value

    @property
    def move(self) -> float:
        """How far MI lies from naive, on the pooling scale. NaN unless both have an estimate."""
        if not {"mi", "naive"} <= set(self.readings):
            return math.nan
        mi, naive = (self.pooling_scale(self.readings[method].estimate) for method in ("mi", "naive"))
        return abs(mi - naive)


@dataclass(frozen=True, eq=False)
class Headline:
    """One estimand of an outcome at one visit, which is one axis of the forest plot."""

    quantity: str
    visit: str
    lines: tuple[Line, ...]
    decimals: int
    adjusted_for: tuple[str, ...] = ()

    @property
    def row(self) -> Row:
        return self.lines[0].row

    @property
    def title(self) -> str:
        return f"{self.quantity} {'up to' if self.row.estimand in WHOLE_STUDY else 'at'} {self.visit}"

    @property
    def name(self) -> str:
        """For a sentence, in which only an estimate at a visit needs its time."""
        return self.quantity if self.row.estimand in WHOLE_STUDY else self.title

    def number(self, value: float) -> str:
        return f"{value:z,.{self.decimals}f}" if self.decimals and abs(value) < 1e6 else formats.number(value)


def headlines(results: Results, name: str) -> tuple[Headline, ...]:
    """An outcome's main effect and, after a rate ratio that they contradict, the ratio of mean counts.

    There is none if no chosen method applies to the outcome.
    """
    rows = results.estimates[results.estimates["outcome"] == name]
    effects = rows[rows["versus"] != ""]
    rows = effects if len(effects) else rows
    if rows.empty:
        return ()
    main = rows["estimand"].iloc[0] if len(effects) else _within_arms(results, name)
    at_odds = main == "rate_ratio" and len(disagreements(results.trial, rows))
    shown = [main, "mcf_ratio"] if at_odds else [main]
    first, *further = (_headline(results, rows, estimand) for estimand in shown)
    return (replace(first, adjusted_for=_adjusted_for(results, name)) if len(effects) else first, *further)


def _adjusted_for(results: Results, name: str) -> tuple[str, ...]:
    """The terms and strata of an outcome's main effect."""
    if isinstance(endpoint := results.trial.endpoint(name), Hierarchy):
        return ()
    adjustment = Adjustment.of(results.trial, endpoint, results.spec.analysis)
    return (
        *adjustment.covariates,
        *adjustment.strata,
        *(["any baseline value"] if adjustment.baseline else []),
    )


def _within_arms(results: Results, name: str) -> str:
    """What the outcome's own figure shows, so that like stands with like; for ranks, the mean score."""
    ranked = PRESENTATIONS[results.trial.outcome(name).type].ranked
    return "mean" if ranked else DEFAULT_VIEW.drawn(results, name)


def _headline(results: Results, rows: pd.DataFrame, estimand: str) -> Headline:
    trial, rows = results.trial, rows[rows["estimand"] == estimand]
    margin = margin_of(trial, results.spec.analysis, rows["outcome"].iloc[0], estimand)
    rows = rows[rows["time"] == rows["time"].max()]
    rows = rows[rows["level"] == _telling_level(rows)]
    found = readings_of(rows)
    ordered = sorted(found, key=lambda row: trial.arms.index(row.arm))
    lines = tuple(Line(row, titles.arm(trial, row.arm), found[row], margin) for row in ordered)
    first = lines[0].row
    name = titles.quantity(trial, trial.endpoint(first.outcome), estimand)
    if first.level:
        name += f" with {quoted(first.level)}"
    return Headline(name, titles.visit(trial, first.time), lines, formats.shared_decimals(rows))


def _telling_level(rows: pd.DataFrame) -> str:
    """Of several categories, the one on which the methods differ most; failing that, the commonest."""
    if rows["level"].nunique() == 1:
        return rows["level"].iloc[0]
    shares = rows.groupby(["level", "arm"], sort=False)["estimate"]
    scores = pd.DataFrame({"gap": shares.max() - shares.min(), "share": shares.mean()}).fillna(0).round(9)
    return scores.groupby("level", sort=False).max().sort_values(["gap", "share"]).index[-1]


def readings_of(table: pd.DataFrame) -> dict[Row, dict[str, Reading]]:
    """A table of estimates by row, and then by method in the order in which methods are shown."""
    found: dict[Row, dict[str, Reading]] = {}
    records = sorted(table.to_dict("records"), key=lambda each: list(titles.METHODS).index(each["method"]))
    for record in records:
        row = Row(*(record[field] for field in Row._fields))
        found.setdefault(row, {})[record["method"]] = Reading(*(record[field] for field in Reading._fields))
    return found
