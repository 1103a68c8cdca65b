"""The whole analysis of one trial: each method's estimates, side by side."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from mixedmi.analysis.after_baseline import after_baseline_notes
from mixedmi.analysis.checks import check_analysis, idle_notes
from mixedmi.analysis.cumulative_incidence import late_death_notes
from mixedmi.analysis.curves import at_risk_table, curve_table
from mixedmi.analysis.disagreement import disagreement_notes
from mixedmi.analysis.estimates import Estimates
from mixedmi.analysis.estimators import BY_ARM, CONTRASTS, MMRM_TYPES, estimate
from mixedmi.analysis.margins import drawn_together_notes, margin_notes, non_inferiority_table
from mixedmi.analysis.mmrm import mmrm_estimates
from mixedmi.analysis.notes import death_notes, method_notes, with_blanks_explained
from mixedmi.analysis.subgroups import Split, dilution_notes, splits, subgroup_table
from mixedmi.analysis.table import pool
from mixedmi.analysis.wins.remarks import hierarchy_notes
from mixedmi.analysis.wins.statistics import tier_table
from mixedmi.imputation import Imputed
from mixedmi.messages import InputError, Note, Progress, no_progress, ranked
from mixedmi.spec import Spec
from mixedmi.trial import Endpoint, Hierarchy, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets

_NOT_BOOTSTRAPPED = (
    "MI intervals are by Rubin's rules. For the bootstrap that the settings ask for, "
    "use mixedmi.analyse or mixedmi.run."
)


@dataclass(frozen=True, eq=False)
class Results:
    trial: Trial
    imputed: Imputed | None
    spec: Spec  # whose analysis settings were used
    estimates: pd.DataFrame
    notes: tuple[Note, ...]  # the trial's, the imputation's and the analysis's own
    subgroups: pd.DataFrame = field(default_factory=subgroup_table, kw_only=True)  # effects within them

    @cached_property
    def non_inferiority(self) -> pd.DataFrame:
        """The treatment effects that have a margin, each with its one-sided test and its verdict."""
        return non_inferiority_table(self.trial, self.spec.analysis, self.estimates)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Survival and mean counts on a fine grid, with pointwise limits from Rubin's rules for MI."""
        return curve_table(_data_sets(self.trial, self.imputed, self.spec), self.spec.analysis.confidence)

    @cached_property
    def wins(self) -> pd.DataFrame:
        """The shares of all pairs that are won, lost and still tied at each tier of each hierarchy."""
        return tier_table(_data_sets(self.trial, self.imputed, self.spec), self.spec.analysis)

    @cached_property
    def at_risk(self) -> pd.DataFrame:
        """The observed numbers at risk of each event outcome, by arm, at time 0 and each visit."""
        return at_risk_table(self.trial)


def analyse(data: Imputed | Trial, spec: Spec | None = None, *, progress: Progress = no_progress) -> Results:
    """Estimates by each method of the analysis settings. A trial that is not imputed gets no MI rows."""
    trial, imputed = (data, None) if isinstance(data, Trial) else (data.trial, data)
    spec = spec or trial.spec
    settings, data_sets = spec.analysis, _data_sets(trial, imputed, spec)
    check_analysis(trial, settings)
    found: list[tuple[str, Estimates]] = []
    within: list[tuple[str, Split]] = []
    for position, outcome in enumerate(trial.endpoints):
        progress(position / len(trial.endpoints), f"Analysing {outcome.label}")
        for method, sets in data_sets.items():
            own = estimate(sets, outcomes=[outcome.name], contrasts=settings.contrasts, settings=settings)
            found.append((method, own))
            if not isinstance(outcome, Hierarchy):
                within += [(method, split) for split in splits(sets, outcome, settings)]
        if "mmrm" in settings.methods and isinstance(outcome, VisitOutcome) and outcome.type in MMRM_TYPES:
            found.append(("mmrm", mmrm_estimates(trial, outcome, settings)))
    if not found:
        raise InputError(
            "None of the chosen methods applies: MI needs an imputed trial, and MMRM a continuous outcome. "
            "Add 'naive' to the methods, or impute the trial."
        )
    table = pd.concat([pool(estimates, method, settings.confidence) for method, estimates in found])
    notes = [
        *trial.notes,
        *(imputed.notes if imputed else ()),
        *death_notes(trial, settings.methods),
        *after_baseline_notes(trial, settings),
        *method_notes(
            (method, with_blanks_explained(trial, settings, method, each)) for method, each in found
        ),
        *method_notes((method, split.estimates) for method, split in within),
        *hierarchy_notes(trial, settings),
        *margin_notes(trial, settings),
        *idle_notes(settings, table, bool(within)),
        *(late_death_notes(trial) if "naive" in data_sets else ()),
        *disagreement_notes(trial, table),
    ]
    if "mi" in data_sets:
        notes += [
            *drawn_together_notes(trial, settings),
            *(dilution_notes(trial, settings) if within else ()),
        ]
    if settings.inference == "bootstrap" and "mi" in data_sets:
        spec = spec.updated(analysis={"inference": "rubin"})
        notes.append(Note("warning", _NOT_BOOTSTRAPPED))
    progress(1, "Analysed")
    subgroups = subgroup_table(split.lines(method, settings.confidence) for method, split in within)
    return Results(
        trial, imputed, spec, _in_order(table, trial.endpoints), ranked(notes), subgroups=subgroups
    )


def imputed_of(results: Results) -> Imputed:
    if results.imputed is None or "mi" not in results.spec.analysis.methods:
        raise InputError("Sensitivity analysis needs multiple imputation. Add 'mi' to the methods.")
    return results.imputed


def _data_sets(trial: Trial, imputed: Imputed | None, spec: Spec) -> dict[str, DataSets]:
    available = {"mi": imputed.data} if imputed else {}
    available["naive"] = DataSets.observed(trial)
    return {method: sets for method, sets in available.items() if method in spec.analysis.methods}


def _in_order(table: pd.DataFrame, outcomes: tuple[Endpoint, ...]) -> pd.DataFrame:
    """By outcome and estimand; within those, the methods, arms and times stay in order."""
    pairs = [(o.name, estimand) for o in outcomes for estimand in BY_ARM[o.type] + CONTRASTS[o.type]]
    rank = {pair: position for position, pair in enumerate(pairs)}
    ranks = pd.Series(
        [rank[pair] for pair in zip(table["outcome"], table["estimand"], strict=True)], dtype=int
    )
    return table.iloc[ranks.argsort(kind="stable")].reset_index(drop=True)
