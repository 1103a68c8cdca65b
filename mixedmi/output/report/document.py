"""What the report holds, section by section."""

import hashlib
import platform
from collections.abc import Iterator, Mapping
from datetime import date
from importlib.metadata import version
from pathlib import Path

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

import mixedmi
from mixedmi.analysis import Results
from mixedmi.data import Table, describe
from mixedmi.diagnostics import dropout_model, dropout_verdict
from mixedmi.diagnostics.convergence import convergence, convergence_verdict
from mixedmi.diagnostics.dropout import follow_up
from mixedmi.messages import concerning
from mixedmi.output.diagnostic_tables import dropout_table
from mixedmi.output.figures.missingness import dropout_figure
from mixedmi.output.figures.sensitivity import (
    comparison_table,
    forest_figure,
    tipping_figure,
)
from mixedmi.output.figures.style import PLOT_CONFIG
from mixedmi.output.overview import Overview, overview
from mixedmi.output.project import without_paths
from mixedmi.output.report.blocks import Block, figure, notes_of, table
from mixedmi.output.report.front_page import front_page
from mixedmi.output.report.methods import methods_paragraphs
from mixedmi.output.report.outcomes import results_section
from mixedmi.output.report.own_models import own_model_blocks
from mixedmi.output.report.second_opinion import opinion_blocks
from mixedmi.output.stored_frames import frame_to_json
from mixedmi.output.subgroups import scenario_subgroup_table
from mixedmi.output.tables import model_log_table
from mixedmi.own_model import FittedModels
from mixedmi.second_opinion import SecondOpinion
from mixedmi.sensitivity import SensitivityResults
from mixedmi.spec import Spec
from mixedmi.trial import Trial, titles

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "lifelines")
_ABOUT_DROPOUT = (
    "A subject has dropped out once any outcome's data ends before the last visit, other than by death. That "
    "includes follow-up cut short by the end of the study, unless the plan gives a cut-off. A gap is a "
    "missed visit before an observed one."
)


def report(
    shown: Results | Overview,
    tables: Mapping[str, Table],
    sensitivity: SensitivityResults | None = None,
    *,
    title: str = "",
    models: FittedModels | None = None,
    opinion: SecondOpinion | None = None,
) -> str:
    """The whole HTML file, of results or of their overview, which may hold the stress test.

    `tables` are those that the results came from, for their checksums.
    """
    found = shown if isinstance(shown, Overview) else overview(shown)
    results = found.results
    trial, spec = results.trial, without_paths(results.spec, tables)
    notes = list(found.notes)
    if results.imputed and len(trace := results.imputed.gap_trace):
        notes.append(convergence_verdict(trace, convergence(trace)))
    if sensitivity:
        spec = spec.model_copy(update={"sensitivity": sensitivity.settings})
        notes += sensitivity.notes
    notes += opinion.notes if opinion else ()
    if models is not None:
        spec = spec.model_copy(update={"models": tuple(models)})
    general, front = concerning(notes, None), front_page(found, notes)
    sections = {
        "Overview of the other outcomes": front.overflow,
        "Warnings": notes_of(general, "warning"),
        "Data and dropout": list(_data(trial)),
        "Methods": [Block("text", paragraph) for paragraph in methods_paragraphs(results)],
        "Results": list(results_section(found, notes)),
        "Sensitivity": list(_sensitivity(sensitivity)) if sensitivity else [],
        "Your own models": list(own_model_blocks(models or {})),
        "A second opinion": list(opinion_blocks(opinion)) if opinion else [],
        "Notes": notes_of(general, "info"),
        "Model log": list(_model_log(results)),
        "Provenance": list(_provenance(spec, tables)),
    }
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    headings = [content for blocks in sections.values() for kind, content in blocks if kind == "heading"]
    return templates.get_template("report.html.jinja").render(
        title=title or "Multiple imputation report",
        subtitle=f"Written by mixedmi {mixedmi.__version__} on {date.today()}.",
        front=front.blocks,
        sections={name: blocks for name, blocks in sections.items() if blocks},
        anchors={heading: f"part-{number}" for number, heading in enumerate(headings, start=1)},
        plotly=get_plotlyjs(),
        plot_config=PLOT_CONFIG,
    )


def _data(trial: Trial) -> Iterator[Block]:
    visits = ", ".join(titles.visit(trial, time) for time in trial.times)
    yield Block("list", [*describe(trial), f"Visits after baseline: {visits}"])
    yield table(dropout_table(trial), ["Outcome"])
    if follow_up(trial).dropped_out.any():
        yield figure(dropout_figure(trial))
    yield Block("small", _ABOUT_DROPOUT)
    yield Block("text", dropout_verdict(trial, dropout_model(trial)).text)


def _sensitivity(found: SensitivityResults) -> Iterator[Block]:
    if found.comparisons:
        assumed = found.scenarios[["scenario", "assumes"]].drop_duplicates().to_numpy()
        yield Block("list", [f"{scenario}. {assumes}" for scenario, assumes in assumed])
        yield Block("small", found.inference)
    for comparison in found.comparisons:
        yield Block("heading", comparison.title)
        yield figure(forest_figure(found.trial, comparison, found.confidence))
        yield table(comparison_table(comparison, found.confidence).drop(columns="What it assumes"))
        if len(within := scenario_subgroup_table(found, comparison.row)):
            yield table(within, ["Effect"])
    for tipping in found.tipping_points:
        yield Block("heading", f"Tipping point: {tipping.title}")
        yield Block("text", tipping.sentence)
        yield figure(tipping_figure(found.trial, tipping))
        yield Block("small", tipping.assumes)
        if tipping.notes:
            yield Block("warnings", [note.text for note in tipping.notes])


def _model_log(results: Results) -> Iterator[Block]:
    if results.imputed and len(log := model_log_table(results.imputed)):
        log = log.drop(columns="Predictors", errors="ignore")
        yield table(pd.concat(rows for _, rows in log.groupby("Outcome", sort=False)), ["Outcome"])
        yield Block("small", "The model log's own file also lists each model's predictors.")


def _provenance(spec: Spec, tables: Mapping[str, Table]) -> Iterator[Block]:
    python = f"Python {platform.python_version()} on {platform.system()}"
    libraries = (f"{name} {version(name)}" for name in _LIBRARIES)
    facts = [", ".join([f"mixedmi {mixedmi.__version__}", python, *libraries])]
    if "mi" in spec.analysis.methods:
        facts.append(f"Seed {spec.imputation.seed}, {spec.imputation.m:,} imputations")
    yield Block("list", facts)
    rows = [(name, f"{len(source.frame):,}", *_checksum(source)) for name, source in tables.items()]
    yield table(pd.DataFrame(rows, columns=["Table", "Rows", "SHA-256", "Of"]))
    yield Block("caption", "The analysis file")
    yield Block("code", spec.to_toml())


def _checksum(source: Table) -> tuple[str, str]:
    """Of a table that came from no file, the checksum is that of its member in a saved project."""
    if source.checksum:
        return source.checksum, "the file"
    return hashlib.sha256(frame_to_json(source.frame)).hexdigest(), "its cells"
