"""The mean cumulative function of a recurrent event, with a variance that allows for repeats in a subject.

Without a terminal event this is the Nelson-Aalen mean with the variance of Lawless and Nadeau (1995). With
one it is the mean of Ghosh and Lin (2000). Both variances are sums of squared infinitesimal jackknife values.
A subject is out of the risk set before a late entry, in a pause, and in a period whose count is not known.
"""

from dataclasses import dataclass

import numpy as np

from mixedmi.analysis.arrays import arm_indicators, arm_members, ratio, running_total
from mixedmi.analysis.estimates import Block
from mixedmi.trial import Pauses, Recurrent, Trial
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData
from mixedmi.trial.pauses import at_risk, at_risk_after, ever_at_risk


def mean_cumulative_function(data: DataSets, outcome: Recurrent, times: np.ndarray) -> Block:
    """Each arm's mean number of events by the given increasing times."""
    trial, events = data.trial, data.outcomes[outcome.name]
    assert isinstance(events, RecurrentData)
    last_alive, entry = _last_alive(data, events), _entry_for_death(trial)
    to_the_end = np.all(np.minimum(events.end, last_alive) >= np.minimum(data.death, trial.times[-1]))
    if to_the_end and not entry.any() and events.unwatched(outcome) is None:
        return _uncensored(trial, outcome, events, times)
    sets = [
        _censored(trial, _one_set(outcome, events, index), entry, last_alive[index], data.death[index], times)
        for index in range(data.sets)
    ]
    values, variances, followed = np.moveaxis(np.array(sets), 2, 0)
    blank = 0 if events.missed is None else _after_an_unseen_period(trial, outcome, times)
    return Block(values + blank, variances + blank, _arm_sizes(trial), followed=followed)


def _after_an_unseen_period(trial: Trial, outcome: Recurrent, times: np.ndarray) -> np.ndarray:
    """(arms, times) NaN once a period has begun in which an arm has no count, though it has later."""
    assert outcome.periods is not None
    seen = arm_indicators(trial).T @ ~np.isnan(outcome.periods[:, 1:]) > 0
    skipped = ~seen & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    known_until = np.where(skipped, trial.column_times[:-1], np.inf).min(axis=1, keepdims=True)
    return np.where(times > known_until, np.nan, 0)


def _entry_for_death(trial: Trial) -> np.ndarray:
    """(subjects,) the time from which every terminal event would have been seen."""
    entries = [outcome.entry for outcome in trial.terminal if outcome.entry is not None]
    return np.max([np.zeros(trial.size), *entries], axis=0)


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
    pauses: Pauses | None

    def among(self, members: np.ndarray) -> "_Events":
        kept = np.isin(self.subject, members)
        subject, pauses = (
            np.searchsorted(members, self.subject[kept]),
            self.pauses and self.pauses.take(members),
        )
        return _Events(self.end[members], subject, self.time[kept], pauses)


def _one_set(outcome: Recurrent, events: RecurrentData, index: int) -> _Events:
    drawn = events.drawn_set == index
    subject = np.concatenate([outcome.subject, events.drawn_subject[drawn]])
    time = np.concatenate([outcome.time, events.drawn_time[drawn]])
    return _Events(events.end[index], subject, time, events.unwatched(outcome))


def _censored(
    trial: Trial,
    events: _Events,
    entry: np.ndarray,
    last_alive: np.ndarray,
    death: np.ndarray,
    times: np.ndarray,
) -> list[np.ndarray]:
    entry = np.minimum(entry, last_alive)
    died = np.isfinite(death) & ever_at_risk(entry, last_alive)
    return [
        _ghosh_lin(events.among(members), entry[members], last_alive[members], died[members], times)
        for members in arm_members(trial)
    ]


def _ghosh_lin(
    events: _Events, entry: np.ndarray, last_alive: np.ndarray, died: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """(3, times) one arm's mean, its variance, and the subjects not censored earlier."""
    death_times, deaths = np.unique(last_alive[died], return_counts=True)
    alive = at_risk(last_alive, death_times, Pauses.before(entry))
    survival = np.cumprod(np.append(1, 1 - deaths / alive))

    order = np.argsort(events.time)
    subject, time = events.subject[order], events.time[order]
    risk = at_risk(events.end, time, events.pauses)
    jumps = ratio(survival[np.searchsorted(death_times, time)], risk, otherwise=0)
    mean = _Steps(time, jumps)

    size, steps = len(events.end), len(times) + 1
    own = np.bincount(subject * steps + np.searchsorted(times, time), jumps, size * steps)
    expected = _Steps(time, ratio(jumps, risk, otherwise=0))
    influence = own.reshape(size, steps).cumsum(axis=1)[:, :-1] - expected.until(events.end, times)
    if pauses := events.pauses:
        excused = expected.until(pauses.stop, times) - expected.until(pauses.after, times)
        owners, first = np.unique(pauses.subject, return_index=True)
        influence[owners] += np.add.reduceat(excused, first)

    if died.any():
        # A death at s scales down all of the mean that accrues after s.
        scale = ratio(1, alive - deaths, otherwise=0)
        hazard = scale * deaths / alive
        influence += mean(times) * _Steps(death_times, hazard).between(entry, last_alive, times)
        influence -= _Steps(death_times, hazard * mean(death_times)).between(entry, last_alive, times)
        accrued_later = np.maximum(mean(times) - mean(last_alive[died])[:, None], 0)
        influence[died] -= scale[np.searchsorted(death_times, last_alive[died]), None] * accrued_later

    exits = np.minimum(events.end, last_alive)
    extinct = survival[np.searchsorted(death_times, exits.max(initial=0), side="right")] == 0
    blank = np.where((at_risk(exits, times) > 0) | extinct, 0, np.nan)
    followed = at_risk(np.where(died & (exits == last_alive), np.inf, exits), times, events.pauses).clip(
        min=0
    )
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

    def between(self, entry: np.ndarray, ends: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(subjects, times) the same, less the value at the subject's entry."""
        so_far = self.until(ends, times)
        return so_far - self.until(at_risk_after(entry), times) if entry.any() else so_far
