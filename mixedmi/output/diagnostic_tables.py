"""Tables of plain text on dropout and on the checks of an imputation."""

import pandas as pd

from mixedmi.analysis import RATIOS
from mixedmi.diagnostics import DropoutModel, SelfCheck, dropout_summary
from mixedmi.imputation import Imputed
from mixedmi.messages import formats
from mixedmi.messages.label_keys import as_label
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.trial import Trial, VisitOutcome, titles

ALL_OUTCOMES = "All outcomes"


def dropout_table(trial: Trial) -> pd.DataFrame:
    """How follow-up ended in each arm: over all outcomes, and for each where they differ."""
    summary = dropout_summary(trial)
    if len(summary.drop(columns="outcome").drop_duplicates()) == len(trial.arms):
        summary = summary[summary["outcome"] == ""]
    table = follow_up_table(trial, summary)
    table.insert(
        0, "Outcome", [titles.outcomes(trial).get(name, ALL_OUTCOMES) for name in summary["outcome"]]
    )
    return table


def follow_up_table(trial: Trial, summary: pd.DataFrame) -> pd.DataFrame:
    """Some rows of `dropout_summary`, with percentages."""
    sizes = summary["subjects"]
    table = {"Arm": [titles.arm(trial, arm) for arm in summary["arm"]], "Subjects": [f"{n:,}" for n in sizes]}
    headings = {
        "completed": "Completed",
        "dropped_out": "Dropped out",
        "died": "Died without dropout",
        "with_gaps": "With gaps",
    }
    for column, heading in headings.items():
        if column != "died" or trial.terminal:
            table[heading] = [
                f"{n:,} ({n / size:.0%})" for n, size in zip(summary[column], sizes, strict=True)
            ]
    return pd.DataFrame(table)


def factor_names(trial: Trial, terms: pd.DataFrame) -> list[str]:
    """The label of each dropout predictor's variable."""
    labels = titles.outcomes(trial)
    return [labels[row.variable] if row.kind == "outcome" else row.variable for row in terms.itertuples()]


def predictor_table(trial: Trial, model: DropoutModel) -> pd.DataFrame:
    terms = model.terms.sort_values("kind", ascending=False, kind="stable")
    first = ~terms.duplicated(["kind", "variable"])
    return pd.DataFrame(
        {
            "Predictor": [
                name * shown for name, shown in zip(factor_names(trial, terms), first, strict=True)
            ],
            "Term": list(terms["term"]),
            "Odds ratio (95% CI)": [
                formats.interval(*row) for row in terms[["odds_ratio", "lower", "upper"]].to_numpy()
            ],
            "Adjusted p": [
                formats.p_value(p) * shown for p, shown in zip(terms["variable_p"], first, strict=True)
            ],
        }
    )


def subject_labels(trial: Trial, subjects: list[int]) -> dict[int, str]:
    """Each subject's id by their position, with their arm if there are several."""
    arms = [(f" ({titles.arm(trial, arm)})" if len(trial.arms) > 1 else "") for arm in trial.arms]
    ids = trial.ids.to_numpy()
    return {each: " / ".join(map(as_label, ids[each])) + arms[trial.arm[each]] for each in subjects}


def coefficient_scale(imputed: Imputed, name: str) -> str:
    """What one unit of a predictor changes in this outcome's model."""
    log = imputed.model_log
    own = log[(log["outcome"] == name) & log["model"].str.startswith(("linear", "predictive"))]
    if scales := own["notes"].str.findall(r"on the (.+?) scale").sum():
        return f"Change in the mean, on the {scales[0]} scale"
    if own["model"].str.contains("rounded").any():
        return "Change in the mean category"
    return PRESENTATIONS["continuous" if len(own) else imputed.trial.outcome(name).type].coefficient


def precision_table(trial: Trial, rows: pd.DataFrame) -> pd.DataFrame:
    """From the rows of `monte_carlo`."""
    labels = titles.endpoints(trial)
    records = [
        (
            f"{labels[row.outcome]}, {titles.visit(trial, row.time)}",
            titles.quantity(trial, trial.endpoint(row.outcome), row.estimand)
            + (f": {row.level}" if row.level else ""),
            " v ".join(titles.arm(trial, arm) for arm in (row.arm, row.versus) if arm),
            formats.number(row.estimate),
            *(
                formats.number(e, 2) + (" (log)" if row.estimand in RATIOS else "")
                for e in (row.se, row.mc_se)
            ),
            formats.percent(row.mc_share),
            formats.percent(row.fmi),
        )
        for row in rows.itertuples()
    ]
    errors = ["SE", "Monte Carlo error", "As a share of SE", "Missing information"]
    return pd.DataFrame(records, columns=["Outcome", "Quantity", "Arm", "Estimate", *errors])


def checked_quantity(trial: Trial, name: str, level: str = "") -> str:
    """What the self-check compares for this outcome."""
    outcome = trial.outcome(name)
    if not isinstance(outcome, VisitOutcome):
        return "Events"
    if PRESENTATIONS[outcome.type].measured:
        return "Mean log value" if trial.options(outcome).log else "Mean"
    return (
        "Mean category"
        if PRESENTATIONS[outcome.type].ranked
        else f"Proportion with {level or outcome.levels[1]}"
    )


def self_check_table(check: SelfCheck) -> pd.DataFrame:
    trial, labels, records = check.trial, titles.outcomes(check.trial), []
    for row in check.checks.itertuples():
        quantity = checked_quantity(trial, row.outcome, row.level)
        title = {
            "coverage": "Inside their 95% predictive interval",
            "shape": "Spread among the imputations (share below the median)",
            "overall": quantity,
            "like_dropouts": f"{quantity}, in the third likeliest to drop out (p is for the trend)",
            "other_outcomes": f"{quantity}, in the third whose other outcomes point most to dropout "
            "(p is for the trend)",
        }[row.check]
        if row.check in ("coverage", "shape"):
            values = [formats.percent(row.actual, 1), formats.percent(row.predicted, 1)]
        elif quantity == "Events":
            values = [f"{row.actual:,.0f}", f"{row.predicted:,.1f}"]
        else:
            values = [formats.number(row.actual), formats.number(row.predicted)]
        verdict = (
            "⚠ Flagged"
            if row.flagged
            else "Off, but not by enough to matter"
            if row.significant
            else "Agrees"
        )
        records.append(
            (labels[row.outcome], title, f"{row.n:,}", *values, formats.p_value(row.p_value), verdict)
        )
    headings = ["Outcome", "Check", "Hidden", "Actual", "Predicted", "Adjusted p", "Verdict"]
    return pd.DataFrame(records, columns=headings)
