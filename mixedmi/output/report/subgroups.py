"""The report's forest plots of subgroups."""

from collections.abc import Iterator

from mixedmi.analysis import Results
from mixedmi.output.report.blocks import Block, figure
from mixedmi.output.subgroups import subgroup_figure, subgroup_key, subgroup_rows


def subgroup_blocks(results: Results, name: str) -> Iterator[Block]:
    if not subgroup_rows(results, name).empty:
        yield Block("caption", "Subgroups")
        yield from (figure(subgroup_figure(results, name, arm)) for arm in results.trial.arms[1:])
        yield Block("small", subgroup_key(results))
