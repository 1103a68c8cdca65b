"""Which missing cells and events come before something that was observed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixedmi.imputation.history import baseline_order
from mixedmi.imputation.state import EVENT_TYPES, State

WALKER = 0.2  # what a subject with open events counts as: they enter the fits only as predictors

Cell = tuple[int, int]
"""A track and a column."""


@dataclass(frozen=True, eq=False)
class Openings:
    ranks: dict[Cell, int]  # in the order of drawing, in which an interval's event outcomes share a rank
    horizon: np.ndarray  # (subjects,) the rank of the last thing observed, or else of the last baseline
    last_value: np.ndarray  # (subjects,) the same, of the values at visits alone
    cells: dict[Cell, np.ndarray]  # (subjects,) who is missing there before their horizon, if anyone is
    until: np.ndarray  # (subjects,) the horizon as a position on the timeline
    walking: np.ndarray  # (subjects,) who has an event outcome that stops before it

    @classmethod
    def of(cls, state: State, order: list[int]) -> "Openings":
        trial, timeline = state.trial, state.timeline
        ranks = {(track, 0): rank for rank, track in enumerate(baseline_order(state))}
        rank = len(ranks)
        horizon, last_visit = np.full(trial.size, rank - 1), np.zeros(trial.size, dtype=int)
        last_value = horizon.copy()
        for column in range(1, len(trial.times) + 1):
            if timeline:
                ranks |= {(track, column): rank for track in timeline.processes}
                horizon[timeline.followed > timeline.grid.edges[column - 1]] = rank
                rank += 1
            for track in order:
                if state.tracks[track].type not in EVENT_TYPES and column in state.tracks[track].columns:
                    seen = ~state.tracks[track].unknown[column]
                    ranks[track, column] = horizon[seen] = last_value[seen] = rank
                    last_visit[seen] = column
                    rank += 1
        values = [cell for cell in ranks if state.tracks[cell[0]].type not in EVENT_TYPES]
        cells = {(t, c): state.tracks[t].unknown[c] & (ranks[t, c] <= horizon) for t, c in values}
        until = np.maximum(timeline.followed, timeline.grid.edges[last_visit]) if timeline else last_visit
        walking = timeline.first_unknown < until if timeline else np.zeros(trial.size, dtype=bool)
        return cls(
            ranks,
            horizon,
            last_value,
            {cell: who for cell, who in cells.items() if who.any()},
            until,
            walking,
        )

    @cached_property
    def anyone(self) -> np.ndarray:
        """(subjects,) who has an open cell or event."""
        return np.any([self.walking, *self.cells.values()], axis=0)

    def first_rank(self, state: State) -> np.ndarray:
        """(subjects,) the rank of the first open cell or event; past every rank where there is none."""
        first = np.full(len(self.horizon), len(self.ranks))
        for cell, who in reversed(self.cells.items()):
            first[who] = self.ranks[cell]
        if state.timeline and self.walking.any():
            track, edges = next(iter(state.timeline.processes)), state.timeline.grid.edges
            of_column = np.array([self.ranks[track, column] for column in range(1, len(edges))])
            stops = of_column[
                np.searchsorted(edges[1:], state.timeline.first_unknown[self.walking], side="right")
            ]
            first[self.walking] = np.minimum(first[self.walking], stops)
        return first

    def share(self) -> float:
        """The largest share of the subjects that is open, at a cell among those who reach it or in events."""
        shares: dict[int, list[int]] = {}
        for cell, rank in self.ranks.items():
            counts = shares.setdefault(cell[0], [0, 0])
            counts[0] += int(self.cells[cell].sum()) if cell in self.cells else 0
            counts[1] += int((self.horizon >= rank).sum())
        return max(
            WALKER * float(self.walking.mean()), *(some / max(every, 1) for some, every in shares.values())
        )
