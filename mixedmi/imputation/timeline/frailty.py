"""What a subject's count says of their own rate.

With N events where E were expected, a gamma frailty of shape k has mean (k + N) / (k + E). Subjects of
one arm share E at any time, so log(k + N) is the predictor. One who was not always at risk is credited with
the events that the lost time would have brought, which leaves that mean as it was.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mixedmi.imputation.timeline.processes import Grid, Process, Record

SHAPES = np.geomspace(0.1, 20, 24)
LEAST_SHARE = 0.05  # of the shape, to which an adjusted count may lower k + N


@dataclass(frozen=True, eq=False)
class Frailty:
    shape: float
    credited: Record | None  # at the end of each pause
    most: np.ndarray  # (1 + visits,) the largest count seen in anyone by each

    @classmethod
    def of(cls, process: Process, arm: np.ndarray, grid: Grid) -> "Frailty":
        record, subjects = process.record, np.arange(len(arm))
        owner, (start, stop) = process.pauses.owner[::2], process.pauses.position.reshape(-1, 2).T
        so_far = _mean_counts(process, arm, len(grid.times))
        missed = so_far[arm[owner], stop] - so_far[arm[owner], start]
        expected = so_far[arm, process.followed] - np.bincount(owner, missed, len(arm))
        shape = _likeliest_shape(record.by(subjects, process.followed)[0], expected)
        credited = None
        if len(owner):
            before = shape + record.by(owner, start)[0]
            growth, credit = missed / (shape + so_far[arm[owner], start]), np.zeros(len(owner))
            turn, earlier = np.arange(len(owner)) - np.searchsorted(owner, owner), np.zeros(len(arm))
            for own in (turn == each for each in range(turn.max() + 1)):
                credit[own] = (before[own] + earlier[owner[own]]) * growth[own]
                earlier[owner[own]] += credit[own]
            credited = Record(owner, stop, credit)
        counts = sum(each.by(subjects[:, None], grid.edges)[0] for each in (record, credited) if each)
        return cls(shape, credited, np.max(counts, axis=0))

    def log_count(
        self, count: np.ndarray, subject: np.ndarray, position: np.ndarray, column: np.ndarray | int
    ) -> np.ndarray:
        """The log of 1 + N / k. A count beyond any seen is held at the largest, lest rates run away."""
        count = count + self.credited.by(subject, position)[0] if self.credited else count
        return np.log1p(np.clip(count / self.shape, LEAST_SHARE - 1, self.most[column] / self.shape))


def _mean_counts(process: Process, arm: np.ndarray, positions: int) -> np.ndarray:
    """(arms, positions) Nelson-Aalen's mean count."""

    def tally(subject: np.ndarray, position: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        cells = arm[subject] * (positions + 1) + position
        return np.bincount(cells, weights, (arm.max() + 1) * (positions + 1)).reshape(-1, positions + 1)

    pauses, record = process.pauses, process.record
    leaving = tally(np.arange(len(arm)), process.followed + 1)
    leaving = leaving + tally(pauses.owner, pauses.position + 1, (-1.0) ** np.arange(len(pauses.owner)))
    at_risk = np.bincount(arm)[:, None] - leaving.cumsum(axis=1)
    return (tally(record.owner, record.position) / np.maximum(at_risk, 1)).cumsum(axis=1)


def _likeliest_shape(counts: np.ndarray, expected: np.ndarray) -> float:
    """Among `SHAPES`, by the negative binomial likelihood."""
    shape, tally = SHAPES[:, None], np.bincount(counts)
    likelihood = (special.gammaln(shape + np.arange(len(tally))) - special.gammaln(shape)) @ tally
    likelihood += (shape * np.log(shape) - (shape + counts) * np.log(shape + expected)).sum(axis=1)
    return float(SHAPES[likelihood.argmax()])
