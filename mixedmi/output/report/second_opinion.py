"""The report's section on the second opinion."""

from collections.abc import Iterator

from mixedmi.output.report.blocks import Block, table
from mixedmi.output.second_opinion_table import ABOUT_SECOND_OPINION, opinion_table
from mixedmi.second_opinion import SecondOpinion


def opinion_blocks(opinion: SecondOpinion) -> Iterator[Block]:
    yield Block("text", opinion.sentence)
    if len(opinion.table):
        yield table(opinion_table(opinion))
    if opinion.unchecked:
        yield Block("list", opinion.unchecked)
    yield Block("small", ABOUT_SECOND_OPINION)
