"""Where an event outcome's record ends: at discontinuation, at a terminal event, or at the last visit."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from mixedmi.data.assembly.context import Context
from mixedmi.data.assembly.findings import Findings
from mixedmi.messages import Rank
from mixedmi.messages.phrases import counted
from mixedmi.spec.last_visit import count_events_until
from mixedmi.trial import Recurrent, TimeToEvent

Events = TypeVar("Events", TimeToEvent, Recurrent)


def ended(outcome: Events, context: Context, findings: Findings) -> Events:
    """The outcome with nothing after any of the three. An event at the very time stays."""
    if isinstance(outcome, Recurrent) and outcome.periods is not None:  # whole periods were set aside
        _check_what_is_left(outcome, context, findings)
        return outcome
    tolerance, last_visit = context.clock.tolerance, context.clock.visits[-1]
    outcome, lost = _cut(outcome, context.death, tolerance)
    if len(lost):
        findings.warn(
            f"{counted(len(lost), 'event')} came after a terminal event: left out.",
            context.roster.cited(lost),
            rank=context.roster.rank(lost),
        )
    outcome, lost = _cut(outcome, context.discontinuation, tolerance)
    if len(lost):
        findings.inform(
            f"{counted(len(lost), 'event')} came after discontinuation: set aside, and that time is imputed.",
            rank=Rank.HIGH,
        )
    _check_later_events(_event_times(outcome), context, findings)
    outcome, _ = _cut(outcome, np.full(context.roster.size, last_visit), 0)
    _check_what_is_left(outcome, context, findings)
    return outcome


def _cut(outcome: Events, limit: np.ndarray, tolerance: float) -> tuple[Events, np.ndarray]:
    """The outcome censored at each subject's limit, and the subject of each event that this removes."""
    if isinstance(outcome, TimeToEvent):
        lost = outcome.event & (outcome.time > limit + tolerance)
        time = np.where(outcome.time >= limit - tolerance, limit, outcome.time)
        return outcome.ending(time, outcome.event & ~lost), np.flatnonzero(lost)
    end = np.where(outcome.end >= limit - tolerance, limit, outcome.end)
    lost = (outcome.time > limit[outcome.subject] + tolerance) | (end[outcome.subject] == 0)
    closing = end[outcome.subject]
    time = np.where(outcome.time >= closing - tolerance, closing, outcome.time)
    return replace(outcome, time=time).ending(end, ~lost), outcome.subject[lost]


def _event_times(outcome: Events) -> np.ndarray:
    return outcome.time[outcome.event] if isinstance(outcome, TimeToEvent) else outcome.time


def _check_later_events(times: np.ndarray, context: Context, findings: Findings) -> None:
    if not (later := int((times > context.clock.visits[-1]).sum())):
        return
    outside = f"{later:,} of {counted(len(times), 'event')} came after the last visit: outside the analysis."
    # Up to the upper quartile most events count, and subjects are seldom few yet.
    fix = count_events_until(context.clock.spec, float(f"{np.quantile(times, 0.75):.2g}"))
    if later > 2 * (len(times) - later) > 0:
        remedy = "That is most of them, so check the unit of time, or add a later visit."
        findings.warn(outside, remedy, rank=Rank.HIGH, fix=fix)
    else:
        findings.inform(
            outside, rank=Rank.of_share(later, len(times)), fix=fix if 2 * later > len(times) else None
        )


def _check_what_is_left(outcome: Events, context: Context, findings: Findings) -> None:
    unfollowed = (
        (outcome.time == 0) & ~outcome.event if isinstance(outcome, TimeToEvent) else outcome.end == 0
    )
    if not len(_event_times(outcome)):
        findings.warn(
            "No event is seen by the last visit.",
            "Check the event values and the unit of time.",
            rank=Rank.HIGH,
        )
    if unfollowed.any():
        findings.inform(
            f"There is no follow-up time for {context.roster.counted(unfollowed)}.",
            f"They stay in the trial. {context.roster.cited(unfollowed)}",
        )
