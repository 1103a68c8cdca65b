"""Our naive estimates beside the libraries', and the largest difference between them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixedmi.analysis import RATIOS, Results, Row
from mixedmi.analysis.row_titles import title
from mixedmi.messages import InputError, Note, Progress, Rank, no_progress
from mixedmi.messages.phrases import counted, series
from mixedmi.own_model.pooled_fits import attempt, reason
from mixedmi.second_opinion.recomputing import Check, Numbers, checks_of
from mixedmi.trial import Trial, titles
from mixedmi.trial.datasets import DataSets

TOLERANCE = 1e-3  # in standard errors; the libraries' optimisers stop well within it
_COLUMNS = [*Row._fields, "analysis", "library", "estimate", "their_estimate", "se", "their_se", "difference"]


@dataclass(frozen=True, eq=False)
class SecondOpinion:
    trial: Trial
    table: pd.DataFrame  # a row for each estimate that was compared; `difference` is in standard errors
    unchecked: tuple[str, ...]  # what could not be compared, and why

    @property
    def largest(self) -> float:
        """The largest difference in an estimate or a standard error; NaN if nothing was compared."""
        return float(self.table["difference"].max())

    @property
    def agrees(self) -> bool:
        return self.largest <= TOLERANCE

    @property
    def sentence(self) -> str:
        if self.table.empty:
            return "None of these results could be computed again by lifelines or statsmodels."
        libraries, count = (
            series(sorted(set(self.table["library"]))),
            counted(len(self.table), "naive estimate"),
        )
        opening = f"{libraries} recomputed {count} with standard errors"
        size = f"The largest difference is {self.largest:.2g} standard errors"
        if self.agrees:
            return f"{opening}, and all agree. {size}."
        differing = int((self.table["difference"] > TOLERANCE).sum())
        worst = title(self.trial, Row(*self.table.loc[self.table["difference"].idxmax(), list(Row._fields)]))
        return f"{opening}, and found a difference in {differing:,}. {size} ({worst}). Do not rely on it yet."

    @property
    def notes(self) -> tuple[Note, ...]:
        """A warning if they disagree."""
        if not self.largest > TOLERANCE:
            return ()
        return (
            Note(
                "warning",
                "The second opinion disagrees with these results.",
                details=self.sentence,
                rank=Rank.HIGH,
            ),
        )


def second_opinion(results: Results, *, progress: Progress = no_progress) -> SecondOpinion:
    """Compute the naive Kaplan-Meier and regression results again with lifelines and statsmodels.

    Args:
        results: What `run` or `analyse` returned, with "naive" among its methods.
        progress: Called with the share of the work done, and what is under way.

    Returns:
        An opinion with a `table` of both sets of numbers, their `largest` difference in standard errors,
        whether it `agrees`, a `sentence` that says so, and what was left `unchecked`.

    Example:
        >>> import mixedmi
        >>> from mixedmi.second_opinion import second_opinion
        >>> from mixedmi.simulation import simulate
        >>> second_opinion(mixedmi.analyse(simulate(subjects=100).trial)).agrees
        True
    """
    trial, settings = results.trial, results.spec.analysis
    if "naive" not in settings.methods:
        raise InputError("A second opinion is on the naive results. Add 'naive' to the methods.")
    data, labels = DataSets.observed(trial), titles.outcomes(trial)
    naive = results.estimates[
        (results.estimates["method"] == "naive") & results.estimates["estimate"].notna()
    ]
    checks = [
        (outcome.name, check) for outcome in trial.outcomes for check in checks_of(data, outcome, settings)
    ]
    records, unchecked = [], []
    for done, (name, check) in enumerate(checks):
        progress(done / len(checks), f"{check.analysis} for {labels[name]}")
        ours = naive[(naive["outcome"] == name) & (naive["estimand"] == check.estimand)]
        ours = ours if check.time is None else ours[ours["time"] == check.time]
        if ours.empty:
            continue
        theirs = attempt(check.compute)
        found = [] if isinstance(theirs, Exception) else list(_compared(trial, check, ours, theirs))
        records += found
        if len(found) < len(ours):
            why = (
                reason(theirs)
                if isinstance(theirs, Exception)
                else f"{check.library} gave no finite estimate"
            )
            when = "" if check.time is None else f" at {titles.visit(trial, check.time)}"
            unchecked.append(f"{check.analysis} for {labels[name]}{when} was not checked: {why}.")
    return SecondOpinion(trial, pd.DataFrame(records, columns=_COLUMNS), tuple(unchecked))


def _compared(
    trial: Trial, check: Check, ours: pd.DataFrame, theirs: Numbers
) -> Iterator[tuple[object, ...]]:
    is_ratio = check.estimand in RATIOS
    for row in ours.itertuples():
        value, se = theirs.get((trial.arms.index(row.arm), row.time), (math.nan, math.nan))
        if not np.isfinite(value + se):
            continue
        gaps = [abs((math.log(row.estimate) if is_ratio else row.estimate) - value), abs(row.se - se)]
        # With no variation there is no standard error to measure in, and only rounding is left.
        difference = np.nanmax(gaps) / (se if se > 0 and row.se > 0 else max(se, 1e-6 * max(abs(value), 1)))
        numbers = row.estimate, math.exp(value) if is_ratio else value, row.se, se, difference
        yield *(getattr(row, field) for field in Row._fields), check.analysis, check.library, *numbers
