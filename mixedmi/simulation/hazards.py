"""Event times from hazards that differ between subjects and change over time."""

import numpy as np


class Hazard:
    """Each subject's rate, constant on equal steps from 0 to `horizon`: (subjects, steps)."""

    def __init__(self, rates: np.ndarray, horizon: float) -> None:
        self.horizon = horizon
        self.steps = rates.shape[1]
        cumulative = np.cumsum(rates, axis=1)
        self.total = cumulative[:, -1] * horizon / self.steps
        # Subject i's share of their total hazard rises from i to i + 1, so one search serves everybody.
        shares = cumulative / cumulative[:, -1:] + np.arange(len(rates))[:, None]
        self._knots = np.concatenate([[0.0], shares.ravel()])

    def first_events(self, random: np.random.Generator) -> np.ndarray:
        """(subjects,) times; infinite where no event comes by the horizon."""
        return self._waits(np.arange(len(self.total)), random)

    def poisson_events(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The subject and time of each event when the hazard's clock runs from baseline."""
        subject = np.repeat(np.arange(len(self.total)), random.poisson(self.total))
        position = np.sort(subject + random.random(len(subject)))
        return subject, self._time_at(subject, position - subject)

    def renewal_events(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The subject and time of each event when the hazard's clock restarts at every event."""
        active, now = np.arange(len(self.total)), np.zeros(len(self.total))
        subjects, times = [], []
        while len(active):
            now = now + self._waits(active, random)
            active, now = active[now <= self.horizon], now[now <= self.horizon]
            subjects.append(active)
            times.append(now)
        subject, time = np.concatenate(subjects), np.concatenate(times)
        order = np.argsort(subject, kind="stable")
        return subject[order], time[order]

    def _waits(self, subject: np.ndarray, random: np.random.Generator) -> np.ndarray:
        share = random.exponential(size=len(subject)) / self.total[subject]
        waits = np.full(len(subject), np.inf)
        waits[share < 1] = self._time_at(subject[share < 1], share[share < 1])
        return waits

    def _time_at(self, subject: np.ndarray, share: np.ndarray) -> np.ndarray:
        position, first = subject + share, subject * self.steps
        step = np.clip(np.searchsorted(self._knots, position) - 1, first, first + self.steps - 1)
        within = (position - self._knots[step]) / (self._knots[step + 1] - self._knots[step])
        return (step - first + within) * self.horizon / self.steps


def midpoints(horizon: float, steps: int) -> np.ndarray:
    """(steps,) the times at which to evaluate a smooth rate for a `Hazard`."""
    return (np.arange(steps) + 0.5) * horizon / steps
