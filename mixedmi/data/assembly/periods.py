"""Recurrent events known only by their count in each period, from a long or a wide table."""

from dataclasses import replace

import numpy as np

from mixedmi.data.assembly.context import Context
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.assembly.visits import read_visit_outcome
from mixedmi.messages import InputError, Rank
from mixedmi.messages.phrases import counted, listed, quoted
from mixedmi.spec import RecurrentSpec, VisitOutcomeSpec
from mixedmi.trial import Recurrent
from mixedmi.trial.limits import MAX_COUNTED_EVENTS

_SHORTFALL = 0.25  # of a period: a visit may be held this much early without the period being cut short


def read_periods(rows: Rows, spec: RecurrentSpec, context: Context, findings: Findings) -> Recurrent:
    """The counts are laid out as any values at visits, but a period ends with death, and is not lost."""
    never = np.full(context.roster.size, np.inf)
    layout = spec.model_dump(include={"name", "label", "table", "where", "visit", "baseline"})
    measure = VisitOutcomeSpec(
        type="continuous", value=spec.count, columns=spec.counts, change=False, **layout
    )
    whole = replace(context, follow_up=None, discontinuation=never, death=never)
    read = read_visit_outcome(rows, measure, whole, findings, counts=True)
    _check_counts(read.values, rows, spec, context)
    periods = _without_late_periods(read.values, context, findings)
    label = read.label if spec.count else spec.label or spec.name
    outcome = Recurrent.of_periods(spec.name, label, periods, context.clock.visits, context.death)
    if missed := outcome.missed(context.clock.visits):
        findings.inform(
            f"{counted(len(missed.subject), 'period')} had no count, though a later one has: taken as "
            "unknown, not as free of events.",
            context.roster.cited(missed.subject),
        )
    _check_follow_up(outcome, context, findings)
    return outcome


def _check_counts(periods: np.ndarray, rows: Rows, spec: RecurrentSpec, context: Context) -> None:
    counts, problems = periods[:, 1:], []
    odd = np.unique(counts[(counts < 0) | (counts % 1 > 0)])
    for column in (spec.counts or filter(None, [spec.count])) if len(odd) else ():
        numbers = rows.numbers(column, Findings())
        if (wrong := np.isin(numbers, odd)).any():
            problems.append(
                f"Column {quoted(column)} holds {listed(numbers[wrong])} on {rows.named(wrong)}, but a count "
                "is a whole number from 0. Correct it, list it as a spelling of a missing value in the "
                "table's reading options (`missing`), or make the outcome continuous."
            )
    if (negative := periods[:, 0] < 0).any():
        problems.append(
            f"The baseline count is negative for {context.roster.named(negative)}. Correct it, or list it as "
            "a spelling of a missing value in the table's reading options (`missing`)."
        )
    if (empty := np.isnan(counts).all(axis=0)).any():
        visits = listed(np.array(context.clock.spec.visits.names[1:], dtype=object)[empty])
        problems.append(
            f"Nobody has a count at visit {visits}. Each visit must end one of its periods: "
            "check that visit's label, or remove the visit."
        )
    if (total := np.nansum(counts)) > MAX_COUNTED_EVENTS:
        problems.append(
            f"Its counts add up to {total:,.0f} events, and the limit is {MAX_COUNTED_EVENTS:,}. "
            "Make the outcome continuous."
        )
    if problems:
        raise InputError(*problems)


def _without_late_periods(periods: np.ndarray, context: Context, findings: Findings) -> np.ndarray:
    """Blank for periods that start at or after death, or that end after discontinuation."""
    visits, periods = context.clock.visits, periods.copy()
    counts, death, roster = periods[:, 1:], context.death[:, None], context.roster
    if (dead := ~np.isnan(counts) & (np.append(0, visits[:-1]) >= death)).any():
        findings.warn(
            f"{counted(dead.sum(), 'count')} stood in a period after the subject's terminal event: set "
            "aside.",
            roster.cited(dead.any(axis=1)),
            rank=roster.rank(dead.any(axis=1)),
        )
        counts[dead] = np.nan
    stopped = np.minimum(visits, death) > context.discontinuation[:, None] + context.clock.tolerance
    if (stopped := stopped & ~np.isnan(counts)).any():
        findings.inform(
            f"{counted(stopped.sum(), 'count')} stood in a period that ends after discontinuation: set "
            "aside, to be imputed.",
            roster.cited(stopped.any(axis=1)),
            rank=Rank.HIGH,
        )
        counts[stopped] = np.nan
    return periods


def _check_follow_up(outcome: Recurrent, context: Context, findings: Findings) -> None:
    follow_up = context.last_alive if context.follow_up is None else context.follow_up
    if follow_up is None:
        return
    visits = context.clock.visits
    length = np.diff(visits, prepend=0)[np.searchsorted(visits, outcome.end)]
    if (short := follow_up < outcome.end - _SHORTFALL * length).any():
        findings.warn(
            "Follow-up ends well before the last counted period does for "
            f"{context.roster.counted(short)}, which understates their rate.",
            "Each count was taken to cover its whole period. Blank those counts to have them imputed. "
            + context.roster.cited(short),
            rank=context.roster.rank(short),
        )
