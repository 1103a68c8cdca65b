"""Each treatment effect within subgroups, from one model with the arm-by-subgroup interaction."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from mixedmi.analysis.adjustment import incomplete_notes
from mixedmi.analysis.covariates import categories, covariate_named, factor
from mixedmi.analysis.estimates import Block, Estimates, paired
from mixedmi.analysis.joint_test import JointTest, joint_test
from mixedmi.analysis.pooling import Pooled, combine
from mixedmi.analysis.regression import design_for, regress
from mixedmi.analysis.regression_notes import shortage
from mixedmi.analysis.table import tabulate
from mixedmi.messages import Note, Rank
from mixedmi.messages.phrases import listed, quoted
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Outcome, Trial, VisitOutcome, titles
from mixedmi.trial.datasets import DataSets

ESTIMANDS = {
    "time_to_event": "hazard_ratio",
    "recurrent": "rate_ratio",
    "continuous": "mean_difference",
    "binary": "odds_ratio",
    "ordinal": "odds_ratio",
}
"""The effect that each type of outcome has within subgroups."""

FEWEST_IN_AN_ARM = 10  # subjects of a subgroup, for large-sample intervals
COLUMNS = [
    *["outcome", "estimand", "method", "subgroup", "level", "arm", "versus", "time", "n"],
    *["estimate", "se", "df", "lower", "upper", "p_value", "fmi", "mc_se"],
    *["interaction_f", "interaction_terms", "interaction_df", "interaction_p"],
]


@dataclass(frozen=True, eq=False)
class Split:
    """One outcome's effects in the levels of one subgroup column, on every data set."""

    subgroup: str
    estimates: Estimates  # arm by arm, with a row for each level
    covariance: np.ndarray  # (sets, rows, rows)

    @cached_property
    def contrasts(self) -> np.ndarray:
        """(terms, rows) how each arm's effects differ between the levels in which every set has one."""
        exists, arm = np.isfinite(self.estimates.values).all(axis=0), [row.arm for row in self.estimates.rows]
        own = [np.eye(len(arm))[exists & np.equal(arm, one)] for one in dict.fromkeys(arm)]
        return np.vstack([rows[1:] - rows[:1] for rows in own])

    def test(self) -> JointTest:
        values = np.nan_to_num(self.estimates.values) @ self.contrasts.T
        covariance = self.contrasts @ np.nan_to_num(self.covariance) @ self.contrasts.T
        return joint_test(values, covariance, self.estimates.df[0])

    def lines(
        self, method: str, confidence: float, pooled: Pooled | None = None, test: JointTest | None = None
    ) -> pd.DataFrame:
        """Its lines of the table; by default, pooled by Rubin's rules."""
        test = test or self.test()
        return tabulate(self.estimates, pooled or combine(self.estimates), method, confidence).assign(
            subgroup=self.subgroup,
            interaction_f=test.statistic,
            interaction_terms=test.terms,
            interaction_df=test.df,
            interaction_p=test.p_value,
        )[COLUMNS]


def splits(data: DataSets, outcome: Outcome, settings: Analysis) -> list[Split]:
    """At the outcome's last visit, if it has a treatment effect."""
    has_effect = settings.contrasts and len(data.trial.arms) > 1 and outcome.type in ESTIMANDS
    return [_split(data, outcome, settings, name) for name in settings.subgroups if has_effect]


def subgroup_table(lines: Iterable[pd.DataFrame] = ()) -> pd.DataFrame:
    return pd.concat(list(lines) or [pd.DataFrame(columns=COLUMNS)], ignore_index=True)


def dilution_notes(trial: Trial, settings: Analysis) -> Iterator[Note]:
    """On the subgroups that were not asked for until after this trial had been imputed."""
    kept = [covariate_named(trial, name) for name in trial.spec.analysis.subgroups]
    if late := [
        each.name
        for each in map(partial(covariate_named, trial), settings.subgroups)
        if each not in kept or not each.levels
    ]:
        line = (
            f"The imputation did not know of the subgroups by {listed(late, shown=3)}, so MI may understate "
            "their differences."
        )
        yield Note("warning", line, details="Read and impute the trial again with these settings.")


def _split(data: DataSets, outcome: Outcome, settings: Analysis, name: str) -> Split:
    trial, covariate = data.trial, covariate_named(data.source or data.trial, name)
    column = (
        int(np.flatnonzero(outcome.scheduled)[-1]) if isinstance(outcome, VisitOutcome) else len(trial.times)
    )
    within = factor(data, name)
    design = design_for(data, outcome, settings, within)
    fit = regress(data, outcome, settings, design, column)
    n = paired(fit.n)
    block = Block(fit.values.reshape(n.shape), fit.variances.reshape(n.shape), n, fit.df[:, None, None])
    times, levels = trial.column_times[column : column + 1], categories(covariate)
    estimates = block.named(trial, outcome.name, ESTIMANDS[outcome.type], times, levels)
    model = f"The model of {titles.outcomes(trial)[outcome.name]} by {quoted(covariate.name)}"
    notes = [*incomplete_notes(model, [within], fit.eligible[0]), *_blank_notes(model, estimates)]
    smallest = np.minimum(fit.n[:, 1:], fit.n[:, :1]).mean(axis=0).ravel()
    is_small = (smallest[np.isfinite(fit.values).all(axis=0)] < FEWEST_IN_AN_ARM).any()
    if outcome.type != "continuous" and (is_small or shortage(outcome, design, fit)):
        line = f"{model} has too few subjects or events for its intervals and its test to be trusted."
        notes.append(Note("warning", line, details="Pool small subgroups, or adjust for fewer covariates."))
    lesser = tuple(replace(note, outcomes=(outcome.name,), rank=Rank.LOW) for note in notes)
    return Split(covariate.name, replace(estimates, notes=lesser), fit.covariance)


def _blank_notes(model: str, estimates: Estimates) -> Iterator[Note]:
    lacking = np.isnan(estimates.values + estimates.variances).sum(axis=0)
    if lacking.any():
        blank = {estimates.rows[index].level for index in np.flatnonzero(lacking)}
        levels = listed(row.level for row in estimates.rows if row.level in blank)
        where = f"In up to {lacking.max()} of the {len(estimates.values)} imputations, an"
        yield Note(
            "warning",
            f"{model} lacks an effect in {levels}.",
            details=f"{where if lacking.max() < len(estimates.values) else 'An'} arm has no subjects there, "
            "no events, or only one kind of outcome. The interaction test leaves out what is blank, and so "
            "may miss a difference. Pool small subgroups.",
        )
