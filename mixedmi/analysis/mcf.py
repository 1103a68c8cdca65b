"""The mean cumulative function of a recurrent event, with a variance that allows for repeats in a subject.

Without a terminal event this is the Nelson-Aalen mean with the variance of Lawless and Nadeau (1995). With
one it is the mean of Ghosh and Lin (2000). Both variances are sums of squared infinitesimal jackknife values.
"""

from dataclasses import dataclass

import numpy as np

from mixedmi.analysis.arrays import arm_indicators, arm_members, ratio, running_total
from mixedmi.analysis.estimates import Block
from mixedmi.trial import Recurrent, Trial
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData


def mean_cumulative_function(data: DataSets, outcome: Recurrent, times: np.ndarray) -> Block:
    """Each arm's mean number of events by the given increasing times."""
    trial, events = data.trial, data.outcomes[outcome.name]
    assert isinstance(events, RecurrentData)
    last_alive = _last_alive(data, events)
    if np.all(np.minimum(events.end, last_alive) >= np.minimum(data.death, trial.times[-1])):
        return _uncensored(trial, outcome, events, times)
    sets = [
        _censored(trial, _one_set(outcome, events, index), last_alive[index], data.death[index], times)
        for index in range(data.sets)
    ]
    values, variances, followed = np.moveaxis(np.array(sets), 2, 0)
    return Block(values, variances, _arm_sizes(trial), followed=followed)


def _last_alive(data: DataSets, events: RecurrentData) -> np.ndarray:
    """(sets, subjects) the time of death, or else the end of follow-up for death."""
    terminal = [data.outcomes[outcome.name] for outcome in data.trial.terminal]
    ends = [outcome.time for outcome in terminal if isinstance(outcome, TimeToEventData)]
    return np.where(np.isfinite(data.death), data.death, np.min(ends, axis=0)) if ends else events.end


def _arm_sizes(trial: Trial) -> np.ndarray:
    return np.bincount(trial.arm, minlength=len(trial.arms))[None, :, None]


def _uncensored(trial: Trial, outcome: Recurrent, events: RecurrentData, times: np.ndarray) -> Block:
    """When nobody is censored both estimators reduce to the mean count, and its variance."""
    if np.isin(times, trial.times).all():
        totals, squares = _sums_at_visits(trial, events, times)
    else:
        totals, squares = _sums_on_grid(trial, outcome, events, times)
    size = _arm_sizes(trial)
    return Block(ratio(totals, size), ratio(np.maximum(size * squares - totals**2, 0), size**3.0), size)


def _sums_at_visits(trial: Trial, events: RecurrentData, times: np.ndarray) -> np.ndarray:
    """(2, sets, arms, times) the sums of subjects' counts, and of their squares."""
    indicators = arm_indicators(trial)
    so_far = np.zeros(events.end.shape)
    sums = []
    for visit, time in enumerate(trial.times):
        so_far += events.counts[:, :, visit]
        if time in times:
            sums.append([so_far @ indicators, so_far**2 @ indicators])
    return np.moveaxis(np.array(sums), 0, -1)


def _sums_on_grid(trial: Trial, outcome: Recurrent, events: RecurrentData, times: np.ndarray) -> np.ndarray:
    """The same between visits. A subject's k-th event adds 2k - 1 to the square of their count."""
    steps, arms = len(times) + 1, len(trial.arms)

    def sums(owner: np.ndarray, time: np.ndarray, earlier: np.ndarray, sets: int) -> np.ndarray:
        owner, step = np.divmod(np.sort(owner * steps + np.searchsorted(times, time)), steps)
        first = np.flatnonzero(np.diff(owner, prepend=-1))
        lengths = np.diff(first, append=len(owner))
        index, subject = np.divmod(owner[first], trial.size)
        rank = np.arange(1, len(owner) + 1) + np.repeat(earlier[subject] - first, lengths)
        cells = np.repeat((index * arms + trial.arm[subject]) * steps, lengths) + step
        added = [np.bincount(cells, weights, sets * arms * steps) for weights in (None, 2.0 * rank - 1)]
        return np.array(added, dtype=float).reshape(2, sets, arms, steps).cumsum(axis=-1)[..., :-1]

    observed = sums(outcome.subject.astype(np.int64), outcome.time, np.zeros(trial.size, dtype=int), 1)
    drawn_owner = events.drawn_set.astype(np.int64) * trial.size + events.drawn_subject
    observed_counts = np.bincount(outcome.subject, minlength=trial.size)
    return observed + sums(drawn_owner, events.drawn_time, observed_counts, len(events.end))


@dataclass(frozen=True, eq=False)
class _Events:
    end: np.ndarray  # (subjects,)
    subject: np.ndarray  # (events,)
    time: np.ndarray  # (events,)

    def among(self, members: np.ndarray) -> "_Events":
        kept = np.isin(self.subject, members)
        return _Events(self.end[members], np.searchsorted(members, self.subject[kept]), self.time[kept])


def _one_set(outcome: Recurrent, events: RecurrentData, index: int) -> _Events:
    drawn = events.drawn_set == index
    subject = np.concatenate([outcome.subject, events.drawn_subject[drawn]])
    return _Events(events.end[index], subject, np.concatenate([outcome.time, events.drawn_time[drawn]]))


def _censored(
    trial: Trial, events: _Events, last_alive: np.ndarray, death: np.ndarray, times: np.ndarray
) -> list[np.ndarray]:
    return [
        _ghosh_lin(events.among(members), last_alive[members], np.isfinite(death[members]), times)
        for members in arm_members(trial)
    ]


def at_risk(ends: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(times,) how many subjects are followed up to each time, or beyond."""
    return len(ends) - np.searchsorted(np.sort(ends), times)


def _ghosh_lin(events: _Events, last_alive: np.ndarray, died: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(3, times) one arm's mean, its variance, and the subjects not censored earlier."""
    death_times, deaths = np.unique(last_alive[died], return_counts=True)
    alive = at_risk(last_alive, death_times)
    survival = np.cumprod(np.append(1, 1 - deaths / alive))

    order = np.argsort(events.time)
    subject, time = events.subject[order], events.time[order]
    risk = at_risk(events.end, time)
    jumps = ratio(survival[np.searchsorted(death_times, time)], risk, otherwise=0)
    mean = _Steps(time, jumps)

    size, steps = len(events.end), len(times) + 1
    own = np.bincount(subject * steps + np.searchsorted(times, time), jumps, size * steps)
    expected = _Steps(time, ratio(jumps, risk, otherwise=0))
    influence = own.reshape(size, steps).cumsum(axis=1)[:, :-1] - expected.until(events.end, times)

    if died.any():
        # A death at s scales down all of the mean that accrues after s.
        scale = ratio(1, alive - deaths, otherwise=0)
        hazard = scale * deaths / alive
        influence += mean(times) * _Steps(death_times, hazard).until(last_alive, times)
        influence -= _Steps(death_times, hazard * mean(death_times)).until(last_alive, times)
        accrued_later = np.maximum(mean(times) - mean(last_alive[died])[:, None], 0)
        influence[died] -= scale[np.searchsorted(death_times, last_alive[died]), None] * accrued_later

    exits = np.minimum(events.end, last_alive)
    extinct = survival[np.searchsorted(death_times, exits.max(initial=0), side="right")] == 0
    blank = np.where((at_risk(exits, times) > 0) | extinct, 0, np.nan)
    followed = at_risk(np.where(died & (exits == last_alive), np.inf, exits), times)
    return np.array([mean(times) + blank, (influence**2).sum(axis=0) + blank, followed])


class _Steps:
    """A right-continuous step function that starts at zero and never falls."""

    def __init__(self, times: np.ndarray, jumps: np.ndarray) -> None:
        self.times, self.totals = times, running_total(jumps)

    def __call__(self, times: np.ndarray) -> np.ndarray:
        return self.totals[np.searchsorted(self.times, times, side="right")]

    def until(self, ends: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(subjects, times) the value at each time, or at the subject's end if that is earlier."""
        return np.minimum(self(ends)[:, None], self(times))
