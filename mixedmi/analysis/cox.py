"""Hazard ratios from one Cox model of all arms and nothing else, which needs only their head counts."""

import numpy as np

from mixedmi.analysis.arrays import tally
from mixedmi.analysis.effects import linked_to_reference, maximum_likelihood_effects
from mixedmi.analysis.estimates import Block, paired
from mixedmi.analysis.kaplan_meier import event_order_keys
from mixedmi.imputation.models.newton import Evaluation
from mixedmi.trial import TimeToEvent, Trial
from mixedmi.trial.datasets import TimeToEventData
from mixedmi.trial.pauses import ever_at_risk, yet_to_enter


def hazard_ratios(trial: Trial, outcome: TimeToEvent, data: TimeToEventData, efron: bool) -> Block:
    """Log hazard ratios with model-based variances."""
    arms = len(trial.arms)
    risk, failed = _risk_sets(trial, data, outcome.entry, efron)
    # An arm whose ratio would be zero or infinite drops out of the others' likelihood in the limit.
    linked = linked_to_reference(failed @ risk.transpose(0, 2, 1) > 0)
    risk *= linked[..., None]
    failed *= linked[..., None]
    is_event, events = failed.sum(axis=1), failed.sum(axis=2)
    risk *= is_event[:, None]
    padding = 1 - is_event

    def likelihood(effects: np.ndarray) -> Evaluation:
        hazard = np.exp(np.pad(effects, ((0, 0), (1, 0))))
        total = (hazard[:, None] @ risk)[:, 0] + padding
        shares = risk[:, 1:] * hazard[:, 1:, None] / total[:, None]
        expected = shares.sum(axis=2)
        value = (events[:, 1:] * effects).sum(axis=1) - np.log(total).sum(axis=1)
        information = expected[..., None] * np.eye(arms - 1) - shares @ shares.transpose(0, 2, 1)
        return value, events[:, 1:] - expected, information

    effect, variance = maximum_likelihood_effects(likelihood, np.zeros((len(risk), arms - 1)), linked[:, 1:])
    return Block(effect[..., None], variance[..., None], paired(tally(trial.arm[None], arms))[..., None])


def _risk_sets(
    trial: Trial, data: TimeToEventData, entry: np.ndarray | None, efron: bool
) -> tuple[np.ndarray, np.ndarray]:
    """(sets, arms, events) each arm's weight in the risk set of each event, and whether the event is its own.

    Sets with fewer events than the others end in events that belong to no arm.
    """
    event = data.event if entry is None else data.event & ever_at_risk(entry, data.time)
    keys = event_order_keys(data.time, event)
    order = np.argsort(keys, axis=1)
    keys, arm = np.take_along_axis(keys, order, axis=1), trial.arm[order]
    sets, subjects = keys.shape
    cell = np.flatnonzero(keys & np.uint64(1) == 0)
    owner, counts = cell // subjects, event.sum(axis=1)
    slot = np.arange(len(cell)) - (np.cumsum(counts) - counts)[owner]

    event_keys = keys.ravel()[cell]
    starts = np.flatnonzero((slot == 0) | (event_keys != np.roll(event_keys, 1)))
    ties = np.diff(starts, append=len(cell))
    first, size = np.repeat(cell[starts], ties), np.repeat(ties, ties)
    # By Efron's method, the k-th of d tied events sees a risk set from which k/d of each of them has gone.
    gone = (cell - first) / size * efron

    risk, failed = np.zeros((2, sets, len(trial.arms), counts.max()))
    for index in range(len(trial.arms)):
        member = (arm == index).ravel()
        passed = np.concatenate([[0], np.cumsum(member)])
        before, tied = passed[first], passed[first + size] - passed[first]
        risk[owner, index, slot] = passed[(owner + 1) * subjects] - before - gone * tied
        if entry is not None:
            times = (event_keys >> np.uint64(1)).view(float)
            risk[owner, index, slot] -= yet_to_enter(entry[trial.arm == index], times)
        failed[owner, index, slot] = member[cell]
    return risk, failed
