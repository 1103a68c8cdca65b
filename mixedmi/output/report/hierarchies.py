"""A hierarchy's part of the report's results."""

from collections.abc import Iterator

from mixedmi.analysis import Results
from mixedmi.output.figures.wins import wins_figure
from mixedmi.output.report.blocks import Block, figure, table
from mixedmi.output.tables import effects_table
from mixedmi.output.win_tables import tiers_table, win_remarks
from mixedmi.trial import Hierarchy


def hierarchy_blocks(results: Results, hierarchy: Hierarchy) -> Iterator[Block]:
    yield figure(wins_figure(results, hierarchy.name))
    yield Block("small", " ".join(win_remarks(results, hierarchy)))
    yield Block("caption", "Treatment effects")
    yield table(effects_table(results, hierarchy.name), ["Quantity", "Visit"])
    yield Block("caption", "Shares of all pairs, by tier")
    yield table(tiers_table(results, hierarchy.name), ["Comparison", "Method"])
