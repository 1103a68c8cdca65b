"""The imputed data, the estimates, the report, and what it takes to get them again."""

from typing import TYPE_CHECKING

import streamlit as st

from mixedmi.messages import InputError
from mixedmi.output import exports, reproduce
from mixedmi.output.project import SUFFIX, save_project
from mixedmi.output.report import report
from mixedmi.own_model import fit_models
from mixedmi.sensitivity import assess
from mixedmi.spec import Spec
from mixedmi.ui import downloads, widgets
from mixedmi.ui.downloads import offer
from mixedmi.ui.escaping import show_error
from mixedmi.ui.own_model.store import fitted, saved
from mixedmi.ui.page import page, require_results, require_trial
from mixedmi.ui.results.overview import current_overview
from mixedmi.ui.results.second_opinion import current_opinion
from mixedmi.ui.state import Run, Workspace

if TYPE_CHECKING:
    from mixedmi.data import Table
    from mixedmi.imputation import Imputed

PROJECT = f"analysis{SUFFIX}"
EXCEL_SLOWNESS = 10  # a cell of a workbook takes about this many times as long as one of a CSV file


def is_large(tables: dict[str, "Table"]) -> bool:
    return sum(table.frame.size for table in tables.values()) > downloads.LARGE


def show_imputed_data(work: Workspace, imputed: "Imputed") -> None:
    st.caption(
        "Subjects, visits and events with your own ids and labels, an imputation number, and a flag on each "
        "imputed value. A key to the columns is included."
    )
    choices = work.slot("download")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        layout = widgets.select(
            "Layout", choices, "layout", exports.LAYOUTS, format_func=exports.LAYOUTS.get, width=260
        )
        format = widgets.segments(
            "Format",
            choices,
            "format",
            exports.FORMATS,
            format_func=exports.FORMATS.get,
            help="SAS reads XPT version 8 with `%XPT2LOC`. Its XPORT engine needs version 5, whose names are "
            "shortened to 8 characters; the key gives them in full.",
        )
        for_sas = format in exports.XPT_VERSIONS
        tool = widgets.segments(
            "Ready for",
            {} if for_sas else choices,
            "tool",
            ["sas"] if for_sas else exports.TOOLS,
            format_func=exports.TOOLS.get,
            help="R adds `.imp` and `.id`, with the original data as imputation 0, for `mice::as.mids`, and "
            "beside CSV a script that reads and pools it. "
            "SAS adds `_Imputation_`, for PROC MIANALYZE.",
        )
    try:
        exports.check_export(imputed, layout, format, tool)
    except InputError as error:
        show_error(error)
        return
    trial = imputed.trial
    cells = imputed.data.sets * trial.size * len(trial.visit_labels) * len(trial.outcomes)
    offer(
        work,
        "Imputed data",
        exports.export_name(layout, format),
        lambda: exports.export(imputed, layout, format, tool)[1],
        slow=cells * (EXCEL_SLOWNESS if format == "xlsx" else 1) > downloads.LARGE,
        inputs=(work.run, layout, format, tool),
        primary=True,
    )


def show_results(work: Workspace, run: Run) -> None:
    results, sensitivity, title = run.results, work.sensitivity, work.title
    asked = (run.spec if work.stale else work.spec()).sensitivity
    pending = bool(results.imputed and not sensitivity and (asked.scenarios or asked.tipping_points))

    found = current_overview(work, results)
    models, known, opinion = saved(work), dict(fitted(work)), current_opinion(work)

    def build_report() -> str:
        assessed = assess(results, asked) if pending else sensitivity
        own = fit_models(results, models, known)
        return report(found, run.tables, assessed, title=title, models=own, opinion=opinion)

    st.caption(
        "The report is one HTML file that works offline and prints well. It holds the methods, figures, "
        "tables, warnings and any sensitivity results."
    )
    with st.container(horizontal=True):
        slow = pending or is_large(run.tables) or not known.keys() >= set(models)
        offer(
            work,
            "Report",
            "report.html",
            build_report,
            slow=slow,
            inputs=(found, asked, sensitivity, models, opinion),
        )
        offer(work, "Estimates", "estimates.csv", lambda: exports.to_csv(results.estimates))
        if len(results.subgroups):
            offer(work, "Subgroups", "subgroups.csv", lambda: exports.to_csv(results.subgroups))
        if len(results.non_inferiority):
            offer(
                work,
                "Non-inferiority",
                "non_inferiority.csv",
                lambda: exports.to_csv(results.non_inferiority),
            )
        if imputed := results.imputed:
            offer(work, "Model log", "model_log.csv", lambda: exports.to_csv(imputed.model_log))


def show_keeping(work: Workspace, spec: Spec, tables: dict[str, "Table"]) -> None:
    st.caption(
        "A project holds the tables and the settings; the analysis file holds the settings alone. "
        "Upload either on the Data page to carry on later."
    )
    with st.container(horizontal=True):
        offer(
            work,
            "Project",
            PROJECT,
            lambda: save_project(spec, tables),
            slow=is_large(tables),
            inputs=(spec, tables),
        )
        offer(work, "Analysis file", "analysis.toml", spec.to_toml)
    st.markdown("In the folder where you saved the project, either of these gives the same results again.")
    st.code(reproduce.python_code(spec, PROJECT), language="python", wrap_lines=True)
    st.code(reproduce.command(PROJECT), language="bash", wrap_lines=True)


def settings_to_keep(work: Workspace, run: Run) -> tuple[Spec, dict[str, "Table"]]:
    """The present settings and tables, or those behind stale results."""
    if work.stale and work.mapped:
        options = {"run": "The settings behind these results", "now": "The present settings"}
        if widgets.radio("Save", work.slot("download"), "keep", options, format_func=options.get) == "now":
            return work.spec(), dict(work.tables)
    return (run.spec, run.tables) if work.stale else (work.spec(), run.tables)


with page("Download") as work:
    if work.run is None:
        require_trial(work)
        with st.container(border=True):
            st.subheader("Keep and rerun")
            show_keeping(work, work.spec(), dict(work.tables))
    results = require_results(work)
    assert work.run is not None
    if results.imputed:
        with st.container(border=True):
            st.subheader("Imputed data")
            show_imputed_data(work, results.imputed)
    with st.container(border=True):
        st.subheader("Results")
        show_results(work, work.run)
    with st.container(border=True):
        st.subheader("Keep and rerun")
        show_keeping(work, *settings_to_keep(work, work.run))
