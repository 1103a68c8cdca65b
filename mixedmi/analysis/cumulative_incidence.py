"""The share who have had an event, when death can come first: Aalen and Johansen's estimator."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mixedmi.analysis.arrays import arm_members, ratio, running_total, tally
from mixedmi.analysis.estimates import Block
from mixedmi.analysis.kaplan_meier import KaplanMeier, event_order_keys
from mixedmi.messages import Note
from mixedmi.trial import Outcome, TimeToEvent, Trial, titles
from mixedmi.trial.datasets import DataSets, TimeToEventData
from mixedmi.trial.pauses import ever_at_risk


def competes_with_death(trial: Trial, outcome: Outcome) -> bool:
    """Whether a terminal event can prevent this one. It cannot prevent an event that it counts as."""
    if not isinstance(outcome, TimeToEvent) or all(other.name == outcome.name for other in trial.terminal):
        return False
    died = np.isfinite(trial.death)
    at_death = (outcome.time == trial.death)[died]
    return outcome.terminal or not (outcome.event[died] | ~at_death).all() or not at_death.any()


def late_death_notes(trial: Trial) -> Iterator[Note]:
    """Where follow-up for an event tends to stop short of death, as it does at a last assessment."""
    for outcome in trial.outcomes:
        if isinstance(outcome, TimeToEvent) and competes_with_death(trial, outcome):
            died = np.isfinite(trial.death) & ~outcome.event
            if (late := int((died & (outcome.time < trial.death)).sum())) > died.sum() / 2:
                line = (
                    f"{late:,} of the {died.sum():,} deaths without this event came after its follow-up had "
                    "ended."
                )
                details = (
                    "The naive cumulative incidence takes those subjects as censored, and so may be too "
                    "high. MI imputes the time up to death."
                )
                yield Note("warning", line, details=details, outcomes=(outcome.name,)).under(
                    titles.outcomes(trial)[outcome.name]
                )


def cumulative_incidence(data: DataSets, outcome: TimeToEvent, times: np.ndarray) -> Block:
    """Each arm's share by the given increasing times."""
    held = data.outcomes[outcome.name]
    assert isinstance(held, TimeToEventData)
    ended = held.event | (held.time >= data.death)
    return Block.of_arms(
        [
            _in_one_arm(held.time[:, own], held.event[:, own], ended[:, own], outcome.take(own).entry, times)
            for own in arm_members(data.trial)
        ]
    )


def _in_one_arm(
    time: np.ndarray, event: np.ndarray, ended: np.ndarray, entry: np.ndarray | None, times: np.ndarray
) -> Block:
    """The variance is the delta method's. Subjects leave one at a time, which gives the same with ties."""
    free = KaplanMeier.fit(time, ended, entry)
    order = np.argsort(event_order_keys(time, ended if entry is None else ended & ever_at_risk(entry, time)))
    before, after = free.survival[:, :-1], free.survival[:, 1:]
    jumps = (before - after) * np.take_along_axis(event, order, axis=1)
    so_far, cross = jumps.cumsum(axis=1), ratio(jumps**2, before, otherwise=0)
    left = tally(np.searchsorted(times, free.time), len(times) + 1).cumsum(axis=1)[:, :-1]

    def total(steps: np.ndarray) -> np.ndarray:
        return np.take_along_axis(running_total(steps), left, axis=1)

    share, neither = np.minimum(total(jumps), 1), free.at(times)
    variance = share**2 * total(free.greenwood) - 2 * share * total(free.greenwood * so_far + cross)
    variance += total(free.greenwood * so_far**2 + cross * (after + 2 * so_far))
    everybody = share > 1 - 1e-12
    variance = np.where(everybody, neither.variances, np.maximum(variance, 0))
    blank = 0 * neither.values
    return replace(neither, values=np.where(everybody, 1, share) + blank, variances=variance + blank)
