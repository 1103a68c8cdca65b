"""Tables for reading, whose cells are plain text."""

from typing import TYPE_CHECKING

import pandas as pd

from mixedmi.analysis import RATIOS, Results
from mixedmi.analysis.estimates import WHOLE_STUDY
from mixedmi.messages import formats
from mixedmi.output.view import DEFAULT_VIEW, View
from mixedmi.trial import VisitOutcome, titles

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
