"""An outcome's effects within subgroups, as a forest plot, a table of tests and a sentence."""

import pandas as pd
import plotly.graph_objects as go

from mixedmi.analysis import RATIOS, Results, Row
from mixedmi.analysis.descriptions import subgroup_model
from mixedmi.analysis.estimates import WHOLE_STUDY
from mixedmi.messages import formats
from mixedmi.messages.phrases import counted, series
from mixedmi.output.figures.forest import Axis, Entry, Forest, Group, forest_figure
from mixedmi.output.figures.style import captioned
from mixedmi.sensitivity import SensitivityResults
from mixedmi.trial import titles


def subgroup_rows(results: Results, name: str) -> pd.DataFrame:
    return results.subgroups[results.subgroups["outcome"] == name]


def subgroup_figure(results: Results, name: str, arm: str) -> go.Figure:
    """One arm against the reference: in all subjects, and then in each subgroup."""
    trial, rows = results.trial, subgroup_rows(results, name)
    rows, table = rows[rows["arm"] == arm], results.estimates
    estimand, time = rows[["estimand", "time"]].iloc[0]
    same = (table["outcome"] == name) & (table["estimand"] == estimand) & (table["time"] == time)
    overall = table[same & (table["arm"] == arm) & table["method"].isin(rows["method"])]
    null, decimals = int(estimand in RATIOS), formats.shared_decimals(overall)
    guide, shade = float(overall["estimate"].iloc[0]), trial.arms.index(arm)

    def group(label: str, own: pd.DataFrame) -> Group:
        limits = own[["estimate", "lower", "upper"]].to_numpy(float).tolist()
        entries = [
            Entry(
                f"{titles.METHODS[method]}, n = {n:,}",
                formats.interval(each[0], each[1], each[2], decimals),
                style=method,
                limits=each,
            )
            for method, n, each in zip(own["method"], own["n"], limits, strict=True)
        ]
        return Group(label, shade, "", entries, False)

    when = f"{'up to' if estimand in WHOLE_STUDY else 'at'} {titles.visit(trial, time)}"
    quantity = f"{titles.quantity(trial, trial.outcome(name), estimand)} {when}"
    axes = [Axis(name, "Overall", quantity, null, [group("All subjects", overall)], guide)]
    for subgroup, own in rows.groupby("subgroup", sort=False):
        levels = [group(str(level), lines) for level, lines in own.groupby("level", sort=False)]
        axes.append(Axis(name, str(subgroup), f"interaction {_by_method(own)}", null, levels, guide))
    pair = " v ".join(titles.arm(trial, each) for each in (arm, trial.arms[0]))
    forest = Forest(axes, pair, f"Estimate ({formats.confidence(results.spec.analysis.confidence)})")
    return captioned(
        forest_figure(forest), f"{titles.outcomes(trial)[name]} by subgroup", subgroup_key(results)
    )


def subgroup_key(results: Results) -> str:
    return f"The dashed line is the effect in all subjects. {subgroup_model(results.spec.analysis)}"


def _tests(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop_duplicates(["subgroup", "method"]).dropna(subset="interaction_p")


def _by_method(rows: pd.DataFrame) -> str:
    tests = _tests(rows)
    parts = [f"{_p(p)} by {_method(m)}" for m, p in zip(tests["method"], tests["interaction_p"], strict=True)]
    return ", ".join(parts) or "not tested"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {formats.p_value(value)}"


def _method(method: str) -> str:
    return "MI" if method == "mi" else method


def subgroup_sentence(results: Results, name: str) -> str:
    """Whether the effect differs between subgroups, by any method. Blank if there are none."""
    rows, level = subgroup_rows(results, name), 1 - results.spec.analysis.confidence
    tests = _tests(rows)
    if tests.empty:
        return "No interaction with a subgroup could be tested." if not rows.empty else ""
    tested = list(dict.fromkeys(tests["subgroup"]))
    shown = list(dict.fromkeys(tests.loc[tests["interaction_p"] < level, "subgroup"]))
    if not shown:
        return f"No interaction with {series(tested).replace(' and ', ' or ')} is significant."
    found = series([f"{each} ({_by_method(tests[tests['subgroup'] == each])})" for each in shown], shown=3)
    among = f", among {counted(len(tested), 'column')} tested" if len(tested) > 1 else ""
    return f"The effect may differ by {found}{among}."


def scenario_subgroup_table(found: SensitivityResults, row: Row) -> pd.DataFrame:
    """The subgroups of this row's outcome and arm, with a line for each subgroup column and scenario."""
    lines, records = found.subgroups, []
    lines = lines[(lines["outcome"] == row.outcome) & (lines["arm"] == row.arm)]
    for (estimand, subgroup), own in lines.groupby(["estimand", "subgroup"], sort=False):
        for scenario, each in own.groupby("scenario", sort=False):
            numbers = each[["level", "estimate", "lower", "upper"]].to_numpy().tolist()
            levels = "; ".join(f"{level}: {formats.interval(*limits)}" for level, *limits in numbers)
            effect = f"{titles.ESTIMANDS[str(estimand)]} by {subgroup}"
            records.append((effect, scenario, levels, formats.p_value(each["interaction_p"].iloc[0])))
    estimates = f"Estimates ({formats.confidence(found.confidence)})"
    return pd.DataFrame(records, columns=["Effect", "Analysis", estimates, "Interaction p"])
