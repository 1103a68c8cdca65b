"""Predictors that change at each event: how many a subject has had, and how long ago the last one was."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from mixedmi.imputation.timeline.frailty import Frailty
from mixedmi.imputation.timeline.processes import NEVER, Grid

RUNAWAY = 1.3  # times the most events seen


@dataclass(frozen=True)
class TimedTerm:
    name: str
    source: int  # the track of the events
    form: Literal["happened", "log_count", "log_count_squared", "recent"]
    band: int = 0  # for "recent": which span of time since the last event


@dataclass(frozen=True, eq=False)
class TimedTerms:
    grid: Grid
    terms: tuple[TimedTerm, ...]
    frailties: dict[int, Frailty]  # by recurrent source
    bands: dict[int, np.ndarray]  # by source with "recent" terms: the times since an event at which each ends

    @cached_property
    def band_ends(self) -> dict[int, np.ndarray]:
        """By source: (bands + 1, positions) the last position in each band after an event, then NEVER."""
        return {
            source: np.vstack(
                [
                    np.maximum(self.grid.reached(self.grid.times + lengths[:, None]), 0),
                    [NEVER] * len(self.grid.times),
                ]
            )
            for source, lengths in self.bands.items()
        }

    def band(self, source: int, last: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The band that holds the position after this one; past the last band, their number."""
        return (self.band_ends[source][:-1].take(last, axis=1) <= position).sum(axis=0)

    def values(
        self,
        subject: np.ndarray,
        position: np.ndarray,
        column: np.ndarray | int,
        counts: Mapping[int, np.ndarray],
        bands: Mapping[int, np.ndarray],
    ) -> np.ndarray:
        """(terms, rows) just after these positions, from each source's events so far and its band.

        Well past the most events seen in anyone, a recent one raises no rate, lest a cluster never end.
        """
        values = np.empty((len(self.terms), len(subject)))
        logs = {s: each.log_count(counts[s], subject, position, column) for s, each in self.frailties.items()}
        for row, term in zip(values, self.terms, strict=True):
            if term.form == "recent":
                row[:] = bands[term.source] == term.band
                if term.source in self.frailties:
                    row *= counts[term.source] <= RUNAWAY * self.frailties[term.source].most[column]
            elif term.form == "happened":
                row[:] = counts[term.source] > 0
            else:
                row[:] = logs[term.source] ** (1 if term.form == "log_count" else 2)
        return values
