"""Recurrent outcomes with event times, from event rows or start-stop rows."""

import numpy as np

from mixedmi.data.assembly.adam import outcome_label
from mixedmi.data.assembly.clock import refuse_negative
from mixedmi.data.assembly.context import Context
from mixedmi.data.assembly.event_rows import (
    NAME_FOLLOW_UP,
    follow_up_of,
    latest,
    repeats_as_rows,
    times_and_status,
    warn_left_out,
)
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.assembly.spans import closed_by_rows, in_a_pause, read_pauses
from mixedmi.data.assembly.unused_start import warn_of_unused_start
from mixedmi.messages import InputError, Rank
from mixedmi.messages.phrases import counted, quoted
from mixedmi.spec import RecurrentSpec
from mixedmi.trial import Recurrent


def read_recurrent(rows: Rows, spec: RecurrentSpec, context: Context, findings: Findings) -> Recurrent:
    if len(spec.time_columns) > 1:
        rows, times = repeats_as_rows(rows, spec, context, findings)
        event = np.ones(len(times), dtype=bool)
    else:
        times, event = times_and_status(rows, spec, context, findings)
    end = _end_of_follow_up(rows, times, event, spec, context, findings)
    warn_of_unused_start(rows, times, end, spec, context, findings)
    pauses = read_pauses(rows, times, event, end, spec, context, findings)
    rows_each = np.bincount(rows.subject, minlength=context.roster.size)
    if (
        spec.status is None and rows_each.all()
    ):  # a table of all subjects gives those with no event a blank row
        event &= ~np.isnan(times) | (rows_each[rows.subject] > 1)
    times, event = _placed_in_follow_up(rows, times, event, spec, findings)
    late = event & (times > end[rows.subject] + context.clock.tolerance)
    warn_left_out(rows, late, event.sum(), "came after the subject's end of follow-up", findings)
    unwatched = event & ~late & (end[rows.subject] == 0)
    warn_left_out(rows, unwatched, event.sum(), "came with no follow-up time to give a rate", findings)
    event = event & ~late & ~unwatched
    if pauses:
        paused = event & in_a_pause(pauses, rows.subject, times, context.clock.tolerance)
        warn_left_out(rows, paused, event.sum(), "came when the subject was not at risk", findings)
        event &= ~paused
    kept = np.flatnonzero(event)
    times = np.minimum(times, end[rows.subject])
    kept = kept[np.lexsort((times[kept], rows.subject[kept]))]
    repeat = np.zeros(len(kept), dtype=bool)
    repeat[1:] = (np.diff(rows.subject[kept]) == 0) & (np.diff(times[kept]) == 0)
    if repeat.any():
        text = f"{repeat.sum():,} of {len(kept):,} events came at the same time as another of the subject's"
        which = rows.cited(np.sort(kept[repeat]))
        if spec.same_time == "count_once":
            findings.inform(f"{text}: counted with it as one.", which, rank=Rank.HIGH)
            kept = kept[~repeat]
        else:
            findings.warn(
                f"{text}: each was counted.",
                f"{which} They can be counted as one instead (`same_time`).",
                rank=Rank.of_share(repeat.sum(), len(kept)),
                fix=findings.fix("Count them as one", same_time="count_once"),
            )
    return Recurrent(
        spec.name, outcome_label(rows, spec), end, rows.subject[kept], times[kept], pauses=pauses
    )


def _placed_in_follow_up(
    rows: Rows, times: np.ndarray, event: np.ndarray, spec: RecurrentSpec, findings: Findings
) -> tuple[np.ndarray, np.ndarray]:
    """Leave out events with no time or from before time 0, or move them to time 0."""
    for odd, rule, what, key in (
        (event & np.isnan(times), spec.undated, f"a blank {quoted(spec.time)}", "undated"),
        (
            event & (times < 0),
            spec.before_start,
            "a negative time, before the start of follow-up",
            "before_start",
        ),
    ):
        if not odd.any():
            continue
        text, rank = f"{counted(odd.sum(), 'row')} with {what}", Rank.of_share(odd.sum(), event.sum())
        if rule == "at_start":
            findings.warn(f"{text}: counted as events at time 0.", rows.cited(odd), rank=rank)
            times = np.where(odd, 0.0, times)
        else:
            findings.warn(
                f"{text}: not counted as events.",
                f"{rows.cited(odd)} They can be counted at time 0 instead (`{key}`).",
                rank=rank,
                fix=findings.fix("Count them at time 0", **{key: "at_start"}),
            )
            event = event & ~odd
    return times, event


def _end_of_follow_up(
    rows: Rows,
    times: np.ndarray,
    event: np.ndarray,
    spec: RecurrentSpec,
    context: Context,
    findings: Findings,
) -> np.ndarray:
    """(subjects,) from a column; else from rows that close follow-up; else from the terminal events."""
    roster = context.roster
    last = latest(rows, times, roster.size)
    end = follow_up_of(spec, context, findings)
    if end is None and (~event & ~np.isnan(times)).any() and not np.isnan(last).any():
        refuse_negative(rows, np.where(event, 0, times), spec.time_columns[0])
        findings.inform("Each subject's follow-up ends at the time of their last row.")
        return np.maximum(last, 0)
    if end is None and context.last_alive is None:
        why = (
            "Its rows hold only events"
            if event.all()
            else f"It has no time for {roster.named(np.isnan(last))}"
        )
        raise InputError(f"{why}, so it is not known how long each subject was followed. {NAME_FOLLOW_UP}")
    if end is None:
        findings.warn(
            "No end of follow-up was named, so events count as watched for as long as the terminal event."
        )
        end = context.last_alive
    assert end is not None
    if (absent := np.bincount(rows.subject, minlength=roster.size) == 0).any():
        findings.inform(
            f"With no row in table {quoted(rows.name)}, {roster.counted(absent)} counted as having had no "
            "event.",
            roster.cited(absent),
            rank=Rank.USUAL,
        )
    closed = ~event & (times == last[rows.subject]) & (times < end[rows.subject] - context.clock.tolerance)
    whose = rows.subject[closed]
    early = f"The last row of {roster.counted(whose)} is no event, and earlier than their end of follow-up"
    if closed.any() and closed_by_rows(rows, times, event, spec):
        findings.inform(f"{early}: watched only until that row.", roster.cited(whose))
        end = end.copy()
        end[whose] = np.maximum(times[closed], 0)
    elif closed.any() and not absent.any():
        findings.warn(
            f"{early}: the time between counts as free of events.",
            roster.cited(whose),
            rank=roster.rank(whose),
        )
    if (unknown := np.isnan(end)).any():
        findings.warn(
            f"The end of follow-up is blank for {roster.counted(unknown)}.",
            f"Their last recorded time was taken, or else time 0. {roster.cited(unknown)}",
            rank=roster.rank(unknown),
        )
    return np.where(unknown, np.fmax(last, 0), end)
