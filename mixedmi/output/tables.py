"""Tables for reading, whose cells are plain text, and the sentences that go with them."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from mixedmi.analysis import CONTRASTS, RATIOS, Results
from mixedmi.analysis.cumulative_incidence import competes_with_death
from mixedmi.analysis.descriptions import WEIGHTING, effect_model
from mixedmi.analysis.estimands import estimand_sentence
from mixedmi.analysis.estimates import WHOLE_STUDY
from mixedmi.analysis.means import level_scores
from mixedmi.messages import formats
from mixedmi.messages.phrases import quoted
from mixedmi.output.view import DEFAULT_VIEW, View
from mixedmi.sensitivity.descriptions import is_at_random
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome, titles

if TYPE_CHECKING:
    from mixedmi.imputation import Imputed

_PROBABILITIES = (
    "proportion",
    "survival",
    "risk_difference",
    "net_benefit",
    "adjusted_proportion",
    "cumulative_incidence",
)
_ESTIMATORS = {
    "survival": "Event-free probabilities are Kaplan-Meier estimates.",
    "cumulative_incidence": "Cumulative incidence is Aalen and Johansen's estimate.",
    "rmst_difference": "RMST is the restricted mean time without the event.",
    "mcf": "Curves are mean numbers of events per subject, with robust standard errors.",
}
_MMRM_MODELS = {
    "adjusted": "MMRM gives least-squares means, from the observed values of this outcome.",
    "visit_only": "MMRM gives visit means within each arm, from the observed values of this outcome, with no "
    "adjustment for baseline or covariates.",
}


def estimates_table(
    results: Results, name: str, view: View = DEFAULT_VIEW, time: float | None = None
) -> pd.DataFrame:
    """An outcome's estimates within each arm, at one visit or at all."""
    rows = _rows(results, name, view, time, effects=False)
    table = _describe(results, name, view, rows)
    table.insert(2, "Arm", [titles.arm(results.trial, arm) for arm in rows["arm"]])
    if isinstance(outcome := results.trial.outcome(name), VisitOutcome) and outcome.levels:
        table.insert(2, "Category", rows["level"])
    return _with_cautions(_with_missing_information(table, rows), results, rows)


def effects_table(
    results: Results, name: str, view: View = DEFAULT_VIEW, time: float | None = None
) -> pd.DataFrame:
    """An outcome's treatment effects at one visit or at all. Whole-study effects are always there."""
    rows = _rows(results, name, view, time, effects=True)
    table = _describe(results, name, view, rows)
    pairs = rows[["arm", "versus"]].to_numpy()
    table.insert(
        2, "Comparison", [" v ".join(titles.arm(results.trial, arm) for arm in pair) for pair in pairs]
    )
    table["p"] = [formats.p_value(value) for value in rows["p_value"]]
    if results.spec.analysis.mmrm_model == "visit_only":
        table.loc[rows["method"] == "mmrm", "Method"] += ", unadjusted"
    return _with_cautions(_with_missing_information(table, rows), results, rows)


def methods_across(table: pd.DataFrame) -> pd.DataFrame:
    """A table of estimates by arm in fewer rows, with a column for each method."""
    (estimate,) = table.filter(like="Estimate (")
    keys = [key for key in ("Quantity", "Visit", "Arm", "Category") if key in table]
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for record in table.to_dict("records"):
        row = rows.setdefault(tuple(record[key] for key in keys), {key: record[key] for key in keys})
        row[record["Method"] + estimate.removeprefix("Estimate")] = record[estimate]
        if record.get("Caution"):
            row["Caution"] = record["Caution"]
    wide = pd.DataFrame(rows.values()).fillna("")
    return wide[sorted(wide, key="Caution".__eq__)]


def _rows(results: Results, name: str, view: View, time: float | None, effects: bool) -> pd.DataFrame:
    """The wanted rows, ordered so that the methods of one estimate stand together."""
    rows = view.rows(results, results.estimates, name)
    rows = rows[(rows["versus"] != "") == effects]
    if time is not None:
        rows = rows[(rows["time"] == time) | rows["estimand"].isin(WHOLE_STUDY)]
    order = {
        "estimand": list(rows["estimand"].unique()),
        "time": sorted(rows["time"].unique()),
        "arm": list(results.trial.arms),
        "level": list(rows["level"].unique()),
        "method": list(titles.METHODS),
    }
    ordered = rows.sort_values(list(order), key=lambda column: column.map(order[column.name].index))
    return ordered.reset_index(drop=True)


def _describe(results: Results, name: str, view: View, rows: pd.DataFrame) -> pd.DataFrame:
    trial, outcome = results.trial, results.trial.endpoint(name)
    decimals = _shared_decimals(rows)
    records = [
        (
            view.quantity(trial, outcome, row.estimand),
            ("Up to " if row.estimand in WHOLE_STUDY else "") + titles.visit(trial, row.time),
            titles.method(trial, row.method),
            f"{row.n:,}",
            formats.interval(row.estimate, row.lower, row.upper, decimals.get((row.estimand, row.time))),
            formats.number(row.se) + (" (log)" if row.estimand in RATIOS and pd.notna(row.se) else ""),
        )
        for row in rows.itertuples()
    ]
    estimate = f"Estimate ({formats.confidence(results.spec.analysis.confidence)})"
    return pd.DataFrame(records, columns=["Quantity", "Visit", "Method", "n", estimate, "SE"])


def _shared_decimals(rows: pd.DataFrame) -> dict[tuple[str, float], int]:
    """One number of decimals for each estimand and visit, so that its rows can be compared by eye."""
    needed: dict[tuple[str, float], int] = {}
    for estimand, time, *interval in zip(
        *(rows[c] for c in ("estimand", "time", "estimate", "lower", "upper")), strict=True
    ):
        own = 3 if estimand in _PROBABILITIES else formats.interval_decimals(*interval) or 0
        needed[estimand, time] = max(needed.get((estimand, time), 0), own)
    return needed


def _with_missing_information(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    if rows["fmi"].notna().any():
        table["Missing information"] = [
            "" if pd.isna(share) else formats.percent(share) for share in rows["fmi"]
        ]
    return table


def _with_cautions(table: pd.DataFrame, results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """A treatment effect carries the cautions of both its arms."""
    cautions = results.imputed.cautions if results.imputed else ()
    marks = [
        ", ".join(
            dict.fromkeys(
                c.kind
                for c in cautions
                if (c.outcome, c.time) == (row.outcome, row.time) and c.arm in (row.arm, row.versus)
            )
        ).capitalize()
        * (row.method == "mi" and pd.notna(row.estimate))
        for row in rows.itertuples()
    ]
    return table.assign(Caution=marks) if any(marks) else table


def remarks(results: Results, name: str) -> list[str]:
    """What a reader needs in order to take an outcome's figure and tables the right way."""
    outcome, analysis = results.trial.outcome(name), results.spec.analysis
    rows = results.estimates[results.estimates["outcome"] == name]
    methods, estimands = set(rows["method"]), set(rows.loc[rows["method"] != "mmrm", "estimand"])
    sentences = about_methods(results, methods)
    if results.trial.plan or results.trial.cutoff is not None:
        sentences.insert(0, f"Estimand: {estimand_sentence(results.trial, name)}")
    if "mmrm" in methods:
        sentences.append(_MMRM_MODELS[analysis.mmrm_model])
    sentences += [text for estimand, text in _ESTIMATORS.items() if estimand in estimands]
    if not estimands.isdisjoint(CONTRASTS[outcome.type]):
        sentences.append(effect_model(results.trial, outcome, analysis))
    if "adjusted_mean" in set(rows["estimand"]):
        sentences += _about_adjusted_means(results, outcome)
    if isinstance(outcome, VisitOutcome) and outcome.levels and "mean" in estimands:
        low, *_, high = level_scores(outcome)
        scored = f"{low:g} for {quoted(outcome.levels[0])} to {high:g} for {quoted(outcome.levels[-1])}"
        sentences.append(f"Scores run from {scored}.")
    if isinstance(outcome, VisitOutcome) and outcome.change and outcome.scheduled[0]:
        sentences.append("Baseline is not plotted, since the values are changes from it.")
    return sentences + about_time_at_risk(outcome) + _about_death(results.trial, outcome)


def _about_adjusted_means(results: Results, outcome: Outcome) -> Iterator[str]:
    yield WEIGHTING
    if len(results.trial.arms) > 1 and results.spec.analysis.contrasts:
        yield "They subtract to the treatment effect, as unadjusted means need not."
    if isinstance(outcome, VisitOutcome) and outcome.course[0]:
        yield "Their lines start from the mean baseline of all subjects."


def short_name(results: Results, method: str) -> str:
    """For a figure. The star on an MMRM that is unlike the other methods is explained by `about_methods`."""
    return titles.METHODS[method] + "*" * bool(method == "mmrm" and _mmrm_caveats(results))


def _mmrm_caveats(results: Results) -> list[str]:
    unadjusted = results.spec.analysis.mmrm_model == "visit_only"
    caveats = ["not adjusted for baseline or covariates"] * unadjusted
    return caveats + ["as if alive: it carries subjects on past death"] * bool(results.trial.terminal)


def about_methods(results: Results, methods: Collection[str]) -> list[str]:
    """What each of these methods rests on, in as few words as a figure's note can hold."""
    sentences = []
    if results.spec.subjects.discontinuation:
        sentences.append("Data after stopping treatment is set aside for every method.")
    if "mi" in methods:
        sentences.append(_about_imputation(results))
    if "naive" in methods:
        sentences.append("Naive uses the observed data alone.")
    if "mmrm" in methods and (caveats := _mmrm_caveats(results)):
        sentences.append(f"MMRM* is {', and '.join(caveats)}.")
    return sentences


def _about_imputation(results: Results) -> str:
    settings = results.spec.imputation
    assumed = "assuming" if is_at_random(results.trial) else "under the chosen departures from"
    if results.spec.analysis.inference == "rubin":
        return f"MI pools {settings.m:,} imputations by Rubin's rules, {assumed} missing at random."
    return f"MI is by bootstrap, {assumed} missing at random."


def about_time_at_risk(outcome: Outcome) -> list[str]:
    if isinstance(outcome, VisitOutcome):
        return []
    if isinstance(outcome, Recurrent) and outcome.periods is not None:
        return ["Events were counted for each period, so the mean count steps up at the visits."]
    if outcome.pauses is None:
        return []
    if isinstance(outcome, TimeToEvent):
        return ["Subjects who entered late are at risk only from then on (left truncation)."]
    return ["Only time at risk counts, and the time between a subject's rows is not imputed."]


def _about_death(trial: Trial, outcome: Outcome) -> list[str]:
    if not trial.terminal or trial.terminal == (outcome,):
        return []
    death = " or ".join(quoted(terminal.label) for terminal in trial.terminal)
    if isinstance(outcome, Recurrent):
        return [f"No events are counted after {death} (the Ghosh-Lin mean)."]
    if isinstance(outcome, TimeToEvent):
        text = (
            f"A competing terminal event ({death}) counts as censoring, except in the cumulative incidence."
        )
        return [text] * competes_with_death(trial, outcome)
    return [f"MI and naive are among survivors: subjects without {death} by that visit."]


def model_log_table(imputed: "Imputed") -> pd.DataFrame:
    """One row for each fitted model. Columns with nothing to say are left out."""
    trial, labels = imputed.trial, titles.outcomes(imputed.trial)
    rank = {
        name: position
        for position, name in enumerate(dict.fromkeys([*labels, *imputed.model_log["outcome"]]))
    }
    log = imputed.model_log.assign(rank=lambda log: log["outcome"].map(rank)).sort_values(
        ["rank", "stage", "time"]
    )
    table = pd.DataFrame(
        {
            "Outcome": [labels.get(name, name) for name in log["outcome"]],
            "Visit": [
                "All" if row.stage == "derived" else titles.visit(trial, row.time) for row in log.itertuples()
            ],
            "For": [
                {"dropout": "Dropout", "gaps": "Gaps", "derived": "Derived"}[stage] for stage in log["stage"]
            ],
        }
    )
    headings = {
        "group": "Group",
        "model": "Model",
        "history": "History",
        "rows": "Rows",
        "events": "Events",
        "imputed": "Imputed",
        "capped": "Capped",
        "predictors": "Predictors",
        "dropped": "Dropped",
        "notes": "Notes",
    }
    for column, heading in headings.items():
        table[heading] = [_cell(value) for value in log[column]]
    silent = table.isin(["", "0"]).all() | ((table == "all").all() & (table.columns == "Group"))
    return table.loc[:, ~silent] if len(table) else table


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value
    return "" if pd.isna(value) else f"{value:,.0f}"
