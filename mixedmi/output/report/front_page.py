"""The report's first page, which stands alone: the trial, its missing data, the overview and the conclusion.

The browser sets the page smaller until it fits. So that it stays legible, a long forest plot is set in two
columns, and what still does not fit follows the contents.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixedmi.diagnostics.dropout import follow_up
from mixedmi.messages import Note, ranked
from mixedmi.messages.phrases import counted, series
from mixedmi.output.figures.forest import height_of
from mixedmi.output.overview import Overview
from mixedmi.output.overview.findings import Finding
from mixedmi.output.overview.forest_rows import forest_of
from mixedmi.output.overview.missing import share_text
from mixedmi.output.report.blocks import Block, figure
from mixedmi.sensitivity import describe_assumptions
from mixedmi.sensitivity.descriptions import describe_strategies
from mixedmi.trial import Trial, titles

# In pixels, on a page set at about two thirds of full size.
_ONE_COLUMN, _ROOM, _LINE = 760, 1000, 18
_LETTERS_IN_A_LINE = 150
_WARNINGS_SHOWN = 3


class FrontPage(NamedTuple):
    blocks: list[Block]
    overflow: list[Block]  # the forest plot of the outcomes that did not fit


def front_page(found: Overview, notes: Sequence[Note]) -> FrontPage:
    trial, drawn = found.results.trial, [finding for finding in found.findings if finding.headlines]
    heights = {finding: height_of(forest_of(found.results, [finding], found.stress)) for finding in drawn}
    columns = _columns(heights)
    left_out = [finding for finding in drawn if not any(finding in column for column in columns)]
    room = _ROOM - max(sum(heights[finding] for finding in column) for column in columns)
    blocks = [
        Block("conclusion", found.conclusion),
        Block("labelled", ("Trial", _trial(trial))),
        *[Block("labelled", ("Estimand", text)) for text in [describe_strategies(trial)] if text],
        Block("labelled", ("Missing data", _missing_data(found))),
        Block("columns", [figure(found.figure(column)) for column in columns]),
        *_sentences(found, room, len(left_out)),
        *_warnings(found, notes),
        Block("small", found.key),
    ]
    return FrontPage(blocks, [figure(found.figure([finding])) for finding in left_out])


def _columns(heights: dict[Finding, float]) -> list[list[Finding]]:
    """The outcomes of each column. If not all fit, those whose conclusion changes are the last to go."""
    wanted = sorted(heights, key=lambda finding: not finding.changes)
    while True:
        kept = [finding for finding in heights if finding in wanted]
        ends = np.cumsum([heights[finding] for finding in kept])
        if len(kept) == 1 or ends[-1] <= _ONE_COLUMN:
            return [kept]
        taller = np.maximum(ends, ends[-1] - ends)[:-1]
        if taller.min() <= _ROOM:
            split = int(taller.argmin()) + 1
            return [kept[:split], kept[split:]]
        wanted.pop()


def _trial(trial: Trial) -> str:
    arms = [f"{(trial.arm == at).sum():,} in {titles.arm(trial, arm)}" for at, arm in enumerate(trial.arms)]
    sizes = f" ({series(arms)})" if len(arms) > 1 else ""
    visits = (
        f"{counted(len(trial.times), 'visit')} after baseline, up to {titles.visit(trial, trial.times[-1])}"
    )
    return f"{counted(trial.size, 'subject')}{sizes}; {counted(len(trial.outcomes), 'outcome')}; {visits}."


def _missing_data(found: Overview) -> str:
    trial, imputed = found.results.trial, found.results.imputed
    if found.complete:
        return "None."
    followed = follow_up(trial)
    shares = [
        share_text(followed.dropped_out[trial.arm == at].mean())
        + f" of {titles.arm(trial, arm) if len(trial.arms) > 1 else 'subjects'}"
        for at, arm in enumerate(trial.arms)
    ]
    parts = [f"At least one outcome ends early for {series(shares)}."] if followed.dropped_out.any() else []
    if gaps := int(followed.has_gap.sum()):
        parts.append(f"{counted(gaps, 'subject')} missed a visit and came back.")
    parts = parts or ["Only baseline values or covariates are missing."]
    if imputed:
        parts.append(describe_assumptions(trial, imputed.trial.spec.imputation.assumptions))
    return " ".join(parts)


def _sentences(found: Overview, room: float, left_out: int) -> Iterator[Block]:
    """As much as there is room for: everything, then no stress test, then the changed conclusions alone."""
    changed = [(f.label, f.sentence) for f in found.findings if f.changes]
    choices = (
        [(f.label, f.text) for f in found.findings],
        [(f.label, f.sentence) for f in found.findings],
        *(changed[:count] for count in range(len(changed), 0, -1)),
    )
    shown = next((choice for choice in choices if _height(choice) <= room), [])
    yield from (Block("labelled", sentence) for sentence in shown)
    if left_out:
        yield Block("text", f"The plot goes on after the contents, with {counted(left_out, 'more outcome')}.")
    if len(shown) < len(found.findings):
        yield Block("text", "Each outcome's own section says how far imputation moves its effect.")


def _height(sentences: list[tuple[str, str]]) -> float:
    return sum(_LINE * (1.3 + len(label + text) // _LETTERS_IN_A_LINE) for label, text in sentences)


def _warnings(found: Overview, notes: Sequence[Note]) -> Iterator[Block]:
    warnings = [note.line for note in ranked(notes) if note.level == "warning"]
    lines = ([found.advice] if found.advice else []) + warnings[:_WARNINGS_SHOWN]
    if further := warnings[_WARNINGS_SHOWN:]:
        lines.append(f"The details hold {counted(len(further), 'more warning')}.")
    if lines:
        yield Block("warnings", lines)
