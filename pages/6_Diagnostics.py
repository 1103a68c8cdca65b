"""After imputing: whether the imputation is believable, and precise enough."""

from typing import Any

import streamlit as st

from mixedmi.diagnostics import SelfCheck, self_check
from mixedmi.diagnostics.calibration import TRENDS
from mixedmi.diagnostics.comparison import imputed_subjects
from mixedmi.diagnostics.convergence import convergence, convergence_verdict
from mixedmi.diagnostics.precision import monte_carlo, precision_verdict
from mixedmi.imputation import Imputed
from mixedmi.messages import Note
from mixedmi.output.diagnostic_tables import (
    coefficient_scale,
    precision_table,
    self_check_table,
    subject_labels,
)
from mixedmi.output.figures import diagnostics as figures
from mixedmi.output.figures.timeline import subject_figure
from mixedmi.trial import VisitOutcome, titles
from mixedmi.ui import widgets
from mixedmi.ui.display import show_figure, show_table
from mixedmi.ui.escaping import bullets, plain
from mixedmi.ui.jobs import watch
from mixedmi.ui.notes import offer_fix, show_notes
from mixedmi.ui.page import page, require_imputed
from mixedmi.ui.state import Workspace
from mixedmi.ui.steps import link

JOB = "self-check"


def choose(work: Workspace, label: str, options: dict[Any, str], width: int = 300, **more: Any) -> Any:
    """A drop-down list, unless there is nothing to choose."""
    if len(options) == 1:
        return next(iter(options))
    choices = work.slot("diagnostics")
    return widgets.select(label, choices, label, options, format_func=options.get, width=width, **more)


def show_verdicts(*verdicts: Note) -> None:
    text = bullets(verdict.text for verdict in verdicts)
    if verdicts[0].level == "warning":
        st.warning(text, icon=":material/warning:")
        offer_fix(verdicts[0].fix)
    else:
        st.success(text, icon=":material/check_circle:")


def nothing(message: str) -> None:
    st.info(message, icon=":material/info:")


def show_comparison(work: Workspace, imputed: Imputed) -> None:
    name = choose(work, "Outcome", titles.outcomes(imputed.trial))
    outcome = imputed.trial.outcome(name)
    show_figure(
        work.derived(("compared", name), lambda: figures.comparison_figure(imputed.data, name)),
        "Observed and imputed",
    )
    what = (
        "Event rates in the time that was observed, and in the time that was imputed. In brackets is each "
        "bar's number of events in one data set: a rate from few events means little."
    )
    if isinstance(outcome, VisitOutcome):
        what = "Boxes hold the middle half of the values and whiskers 95%; a diamond is the mean."
        what = "The share of values in each category." if outcome.levels else what
    st.caption(
        f"{what} All imputations are pooled; where nothing was missing, only the observed is shown. The two "
        "should differ if those who left were different. Look for impossible values, and for shifts that the "
        "Missingness page does not explain."
    )


def show_subject(work: Workspace, imputed: Imputed) -> None:
    ranked = imputed_subjects(imputed.trial).tolist()
    if not ranked:
        nothing("Nothing after baseline was missing, so no subject has an imputed future.")
        return
    subjects = work.derived("subjects", lambda: subject_labels(imputed.trial, sorted(ranked)))
    hint = "Subjects with imputed data. Type to search."
    subject = choose(work, "Subject", subjects, 400, default=ranked[len(ranked) // 2], help=hint)
    show_figure(subject_figure(imputed.data, subject), "One subject")
    st.caption(
        "One colour is one imputation in every panel. Categories and counts are drawn slightly apart, so "
        "that equal ones stay visible."
        + (" A line stops at an observed or imputed death." if imputed.trial.terminal else "")
    )


def show_coefficients(work: Workspace, imputed: Imputed) -> None:
    trial, rows = imputed.trial, imputed.coefficients
    if rows.empty:
        nothing("No model with predictors was needed for dropout, so there are no coefficients.")
        return
    with st.container(horizontal=True):
        labels = titles.outcomes(trial)
        name = choose(
            work, "Outcome", {name: labels[name] for name in labels if name in set(rows["outcome"])}
        )
        rows = rows[rows["outcome"] == name]
        times = {time: titles.visit(trial, time) for time in rows["time"].unique().tolist()}
        time = choose(
            work, "Model for", times, default=max(times), help="Only visits with dropouts have one."
        )
        rows = rows[rows["time"] == time]
        for column, label in (("group", "Fitted on"), ("level", "Category")):
            rows = rows[rows[column] == choose(work, label, {each: each for each in rows[column]}, width=200)]
    show_figure(figures.coefficient_figure(rows, coefficient_scale(imputed, name)), "Coefficients")
    st.caption(
        f"The model for {plain(labels[name])}, {plain(times[time])}. Each slope is for one unit of its "
        "predictor, with the others fixed; a filled point's interval excludes zero. Related predictors "
        "share an effect, so read them together."
    )


def show_convergence(work: Workspace, imputed: Imputed) -> None:
    trial, trace = imputed.trial, imputed.gap_trace
    table = work.derived("convergence", lambda: convergence(trace))
    show_verdicts(convergence_verdict(trace, table))
    if trace.empty:
        return
    labels = titles.outcomes(trial)
    worst = table.sort_values("settled", kind="stable")["variable"].iloc[0]
    variable = choose(work, "Variable", {v: labels.get(v, v) for v in table["variable"]}, default=worst)
    show_figure(
        work.derived(("trace", variable), lambda: figures.trace_figure(trial, trace, variable)), "Traces"
    )
    st.caption(
        "Each line is a chain, of which only the last sweep is kept. Settled chains cross each other "
        "freely around a level mean. Values are on the model's scale: logs, or category numbers from 0."
    )


def show_precision(work: Workspace, imputed: Imputed) -> None:
    rows = work.derived("monte carlo", lambda: monte_carlo(imputed.data))
    show_verdicts(precision_verdict(rows, imputed.data.sets))
    if not rows.empty:
        show_table(precision_table(imputed.trial, rows), ["Outcome"])
        st.caption(
            "By Rubin's rules. Monte Carlo error is how much an estimate would vary from one seed to "
            "another. The recommendation keeps it within 10% of the standard error, and the standard "
            "error's own within 5%."
        )


def show_self_check(work: Workspace, imputed: Imputed) -> None:
    st.markdown(
        "Can the imputation predict data that it has not seen? The check hides the later data of a random "
        "fifth of the subjects at a time, imputes it as missing at random, and compares the next visit and "
        "its events with what was recorded."
    )
    held, trial = work.derived(JOB, dict[str, Any]), imputed.trial
    job = work.jobs.get(JOB) if held else None  # a job from before these results is not theirs
    if "check" in held:
        show_check(work, held["check"])
    elif not watch(job) and st.button("Run the self-check", type="primary"):
        held["started"] = True
        work.start(JOB, lambda progress: self_check(trial, progress=progress), lambda c: held.update(check=c))
        st.rerun()


def show_check(work: Workspace, check: SelfCheck) -> None:
    show_verdicts(*check.verdicts)
    show_notes(check.notes)
    if check.checks.empty:
        return
    show_table(self_check_table(check), ["Outcome"])
    st.caption(
        "Hidden counts one interval of one subject. Predictive intervals of counts and categories hold "
        "more than 95% by their nature, and the predicted share allows for that. Checks on a third of the "
        "subjects test for a trend across all of them. P-values are adjusted for the number of checks."
    )
    show_check_figures(work, check)


def show_check_figures(work: Workspace, check: SelfCheck) -> None:
    labels, rows = titles.outcomes(check.trial), check.checks
    worst = rows["outcome"][(2 * rows["flagged"] + (rows["check"] == "shape")).idxmax()]
    with st.container(horizontal=True):
        name = choose(work, "Plot", {name: labels[name] for name in rows["outcome"]}, default=worst)
        rows = rows[rows["outcome"] == name]
        level = choose(work, "Category", {each: each for each in rows["level"]}, width=200)
    made = set(rows.loc[rows["level"] == level, "check"])
    shown = {"Hidden values": figures.rank_figure(check, name)} if "coverage" in made else {}
    shown |= {risk: figures.risk_figure(check, name, risk, level) for risk in TRENDS if risk in made}
    for column, (title, figure) in zip(st.columns(max(len(shown), 2)), shown.items(), strict=False):
        with column:
            show_figure(figure, f"Self-check {title}")


VIEWS = {
    "Observed and imputed": show_comparison,
    "One subject": show_subject,
    "Coefficients": show_coefficients,
    "Convergence": show_convergence,
    "Number of imputations": show_precision,
    "Self-check": show_self_check,
}

with page("Diagnostics", "Whether the imputation is believable, and precise enough.") as work:
    imputed = require_imputed(work)
    view = widgets.segments("Show", work.slot("diagnostics"), "view", VIEWS, label_visibility="collapsed")
    VIEWS[view](work, imputed)
    with st.container(horizontal=True):
        link("Sensitivity", "What if dropouts did worse?")
        link("Download", "Download")
