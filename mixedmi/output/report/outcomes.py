"""The report's section of results: each outcome's sentence, warnings, figure and tables."""

from collections.abc import Iterator, Sequence

from mixedmi.analysis import Results
from mixedmi.messages import Note, concerning
from mixedmi.output.figures.outcomes import outcome_figure
from mixedmi.output.figures.sensitivity import bootstrap_table
from mixedmi.output.outcome_types import PRESENTATIONS
from mixedmi.output.overview import Overview
from mixedmi.output.remarks import remarks
from mixedmi.output.report.blocks import Block, figure, notes_of, table
from mixedmi.output.report.hierarchies import hierarchy_blocks
from mixedmi.output.report.subgroups import subgroup_blocks
from mixedmi.output.tables import effects_table, estimates_table, methods_across
from mixedmi.output.view import View
from mixedmi.sensitivity import Bootstrapped
from mixedmi.trial import Hierarchy


def results_section(found: Overview, notes: Sequence[Note]) -> Iterator[Block]:
    results = found.results
    for finding in found.findings:
        own = concerning(notes, finding.name)
        yield Block("heading", finding.label)
        yield Block("text", finding.text)
        yield from notes_of(own, "warning")
        if finding.headlines:
            yield from _outcome(results, finding.name)
        yield from notes_of(own, "info")
    if isinstance(results, Bootstrapped):
        yield Block("heading", "The bootstrap beside Rubin's rules")
        yield table(bootstrap_table(results))


def _outcome(results: Results, name: str) -> Iterator[Block]:
    if isinstance(endpoint := results.trial.endpoint(name), Hierarchy):
        yield from hierarchy_blocks(results, endpoint)
        return
    yield figure(outcome_figure(results, name))
    if PRESENTATIONS[endpoint.type].ranked:
        yield figure(outcome_figure(results, name, View(estimand="mean")))
    yield Block("small", " ".join(remarks(results, name)))
    if len(effects := effects_table(results, name)):
        yield Block("caption", "Treatment effects")
        yield table(effects, ["Quantity", "Visit", "Comparison"])
    yield from subgroup_blocks(results, name)
    yield Block("caption", "Estimates by arm")
    yield table(methods_across(estimates_table(results, name)), ["Quantity", "Visit"])
