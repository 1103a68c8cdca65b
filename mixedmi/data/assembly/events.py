"""Time-to-event and recurrent outcomes, from one row a subject, event rows or start-stop rows."""

import numpy as np

from mixedmi.data.assembly.adam import outcome_label
from mixedmi.data.assembly.clock import refuse_negative
from mixedmi.data.assembly.context import Context
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.assembly.status import read_status
from mixedmi.messages import InputError
from mixedmi.messages.phrases import counted, quoted
from mixedmi.spec import RecurrentSpec, TimeToEventSpec
from mixedmi.trial import Recurrent, TimeToEvent

_NAME_FOLLOW_UP = (
    "Name the column of the subject table that holds each subject's end of follow-up (`follow_up`)."
)


def _times_and_status(
    rows: Rows, spec: TimeToEventSpec | RecurrentSpec, context: Context, findings: Findings
) -> tuple[np.ndarray, np.ndarray]:
    times = event = None
    with findings.step():
        times = context.clock.read(rows, spec.time, spec.unit, findings)
    with findings.step():
        event = read_status(rows, spec, context.clock.spec, findings)
    if times is not None and isinstance(spec, TimeToEventSpec):
        refuse_negative(rows, times, spec.time)
    if times is None or event is None:
        raise InputError
    return times, event


def _latest(rows: Rows, times: np.ndarray, size: int) -> np.ndarray:
    """(subjects,) each one's last time; NaN for those who have none."""
    latest = np.full(size, np.nan)
    np.fmax.at(latest, rows.subject, times)
    return latest


def read_time_to_event(
    rows: Rows, spec: TimeToEventSpec, context: Context, findings: Findings
) -> TimeToEvent:
    """Each subject's first event, or else their last time."""
    roster = context.roster
    times, is_event = _times_and_status(rows, spec, context, findings)
    first = -_latest(rows, np.where(is_event, -times, np.nan), roster.size)
    last = _latest(rows, times, roster.size)
    event = ~np.isnan(first)
    if (undated := is_event & ~event[rows.subject]).any():
        raise InputError(
            f"Column {quoted(spec.time)} is blank for the events on {rows.named(undated)}. "
            "Fill in their times."
        )
    time = np.where(event, first, last)
    if spec.terminal and (late := times > time[rows.subject] + context.clock.tolerance).any():
        findings.warn(
            f"The times on {rows.named(late)} follow the subject's terminal event, and were left out."
        )
    elif (several := np.abs(times - time[rows.subject]) > context.clock.tolerance).any():
        subjects = counted(len(np.unique(rows.subject[several])), "subject")
        findings.inform(
            f"With several times for {subjects}, the first event was taken, or else the last time."
        )
    if (disputed := ~is_event & (times == first[rows.subject])).any():
        findings.warn(
            "There is both an event and no event at the same time for "
            f"{roster.named(rows.subject[disputed])}, "
            f"on {rows.named(disputed)}. The event was taken."
        )
    if context.follow_up is not None and (late := first > context.follow_up + context.clock.tolerance).any():
        findings.warn(
            f"The event follows the end of follow-up for {roster.named(late)}, on "
            f"{rows.named(is_event & late[rows.subject])}. It was kept."
        )
    time = _with_untimed_subjects(time, event, context, findings)
    return TimeToEvent(spec.name, outcome_label(rows, spec), time + 0.0, event, spec.terminal)


def _with_untimed_subjects(
    time: np.ndarray, event: np.ndarray, context: Context, findings: Findings
) -> np.ndarray:
    untimed = np.isnan(time)
    events_only = bool((event | untimed).all())
    if untimed.any() and context.follow_up is None and events_only:
        raise InputError(
            f"Only events have a time, so it is not known how long {context.roster.named(untimed)} "
            f"went without one. {_NAME_FOLLOW_UP}"
        )
    if context.follow_up is not None and (filled := untimed & ~np.isnan(context.follow_up)).any():
        say = findings.inform if events_only else findings.warn
        say(
            f"With no time of their own, {context.roster.named(filled)} were censored at their end of "
            "follow-up."
        )
        time = np.where(filled, context.follow_up, time)
    if (unknown := np.isnan(time)).any():
        findings.warn(
            f"No time is known for {context.roster.named(unknown)}, so they were censored at time 0."
        )
    return np.nan_to_num(time)


def read_recurrent(rows: Rows, spec: RecurrentSpec, context: Context, findings: Findings) -> Recurrent:
    times, event = _times_and_status(rows, spec, context, findings)
    end = _end_of_follow_up(rows, times, event, spec, context, findings)
    rows_each = np.bincount(rows.subject, minlength=context.roster.size)
    if (
        spec.status is None and rows_each.all()
    ):  # a table of all subjects gives those with no event a blank row
        event &= ~np.isnan(times) | (rows_each[rows.subject] > 1)
    times, event = _placed_in_follow_up(rows, times, event, spec, findings)
    late = event & (times > end[rows.subject] + context.clock.tolerance)
    if late.any():
        findings.warn(f"{_events(rows, late)} came after the subject's end of follow-up: left out.")
    if (unwatched := event & ~late & (end[rows.subject] == 0)).any():
        findings.warn(f"{_events(rows, unwatched)} came with no follow-up time to give a rate: left out.")
    kept = np.flatnonzero(event & ~late & ~unwatched)
    times = np.minimum(times, end[rows.subject])
    kept = kept[np.lexsort((times[kept], rows.subject[kept]))]
    repeat = np.zeros(len(kept), dtype=bool)
    repeat[1:] = (np.diff(rows.subject[kept]) == 0) & (np.diff(times[kept]) == 0)
    if repeat.any():
        text = f"{_events(rows, np.sort(kept[repeat]))} came at the same time as another of the subject's"
        if spec.same_time == "count_once":
            findings.inform(f"{text}: counted with it as one.")
            kept = kept[~repeat]
        else:
            findings.warn(f"{text}: each was counted. They can be counted as one instead (`same_time`).")
    return Recurrent(spec.name, outcome_label(rows, spec), end, rows.subject[kept], times[kept])


def _events(rows: Rows, chosen: np.ndarray) -> str:
    return f"{counted(len(rows.positions[chosen]), 'event')} ({rows.named(chosen)})"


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
        text = f"{counted(int(odd.sum()), 'row')} ({rows.named(odd)}) with {what}"
        if rule == "at_start":
            findings.warn(f"{text}: counted as events at time 0.")
            times = np.where(odd, 0.0, times)
        else:
            findings.warn(f"{text}: not counted as events. They can be counted at time 0 instead (`{key}`).")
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
    last = _latest(rows, times, roster.size)
    end = (
        context.follow_up if spec.follow_up is None else context.clock.each_subject(spec.follow_up, findings)
    )
    if end is None and (~event & ~np.isnan(times)).any() and not np.isnan(last).any():
        refuse_negative(rows, np.where(event, 0, times), spec.time)
        findings.inform("Each subject's follow-up ends at the time of their last row.")
        return np.maximum(last, 0)
    if end is None and context.last_alive is None:
        why = (
            "Its rows hold only events"
            if event.all()
            else f"It has no time for {roster.named(np.isnan(last))}"
        )
        raise InputError(f"{why}, so it is not known how long each subject was followed. {_NAME_FOLLOW_UP}")
    if end is None:
        findings.warn(
            "No end of follow-up was named, so events count as watched for as long as the terminal event."
        )
        end = context.last_alive
    assert end is not None
    if (absent := np.bincount(rows.subject, minlength=roster.size) == 0).any():
        findings.inform(
            f"With no row in {quoted(rows.name)}, {roster.named(absent)} count as having had no event."
        )
    closed = ~event & (times == last[rows.subject]) & (times < end[rows.subject] - context.clock.tolerance)
    if closed.any() and not absent.any():
        findings.warn(
            f"The last row of {roster.named(rows.subject[closed])} is no event, and earlier than their end "
            "of "
            "follow-up. The time between counts as free of events."
        )
    if (unknown := np.isnan(end)).any():
        findings.warn(
            f"The end of follow-up is blank for {roster.named(unknown)}. Their last recorded time was taken, "
            "or else time 0."
        )
    return np.where(unknown, np.fmax(last, 0), end)
