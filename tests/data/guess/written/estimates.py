"""Each arm's estimate at the last visit, worked out from the simulated data and not from any table."""

import numpy as np
from lifelines import KaplanMeierFitter

from tests.data.guess.written.layouts import FirstEvent, Measure


def true_estimate(case, outcome, trial):
    """The estimand, and its value in each arm. The trial only says when the analysis ends."""
    truth = case.truth
    arms = [truth.arm == arm for arm in range(len(truth.arms))]
    if isinstance(outcome, Measure):
        if outcome.counted:
            return "mcf", [np.nanmean(outcome.values[own, 1:], axis=0).sum() for own in arms]
        return "mean", [np.nanmean(outcome.values[own, -1]) for own in arms]
    measured = any(isinstance(other, Measure) for other in case.outcomes)
    last = trial.times[-1] * (7 * truth.weeks[1] / trial.times[0] if measured else 1)
    dies = truth.died & (len(case.outcomes) > 1)
    if not isinstance(outcome, FirstEvent):
        days = [truth.days[own[truth.owner]] for own in arms]
        return "mcf", [
            _accrued(events, truth.end[own], dies[own], last) for events, own in zip(days, arms, strict=True)
        ]
    curves = (KaplanMeierFitter().fit(outcome.time[own], outcome.event[own]) for own in arms)
    return "survival", [curve.predict(last) for curve in curves]


def _accrued(events, ends, ended, last):
    """Each event counts for the chance of living until then, shared among those still followed."""
    lasting = KaplanMeierFitter().fit(ends, ended)
    return sum(lasting.predict(day - 0.5) / np.sum(ends >= day) for day in events[events <= last])
