"""The design of a regression on the arm and other terms, for a few data sets at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mixedmi.analysis.adjustment import Term
from mixedmi.trial import Trial

_MOST_CELLS = 2_000_000  # in the design of one batch, over all its sets


@dataclass(frozen=True, eq=False)
class Batch:
    """Each array has one entry for each of the sets, or one for them all."""

    sets: slice
    matrix: np.ndarray  # (sets or 1, subjects, columns)
    complete: np.ndarray  # (sets or 1, subjects) who has every term and stratum
    stratum: np.ndarray  # (sets or 1, subjects)
    cell: np.ndarray  # (sets or 1, subjects) the arm and subgroup, numbered arm by arm
    is_bare: bool  # the arm is the only predictor


@dataclass(frozen=True, eq=False)
class Design:
    """The columns are the effects, arm by arm and within that by subgroup, and then those of the terms."""

    trial: Trial
    terms: list[Term]
    strata: list[Term]  # crossed; for models that compare subjects only within a stratum
    within: Term | None = None  # the subgroups. They need to be among the terms or the strata too

    @property
    def groups(self) -> int:
        return self.within.levels if self.within else 1

    @property
    def effects(self) -> int:
        return (len(self.trial.arms) - 1) * self.groups

    @property
    def width(self) -> int:
        return self.effects + sum(term.width for term in self.terms)

    def batches(self, sets: int, further_rows: int = 0) -> Iterator[Batch]:
        """`further_rows` are what the model holds for each set besides its subjects."""
        step = max(_MOST_CELLS // ((self.width + 1) * (self.trial.size + further_rows + self.width)), 1)
        varies = any((term.values != term.values[0]).any() for term in self.terms + self.strata)
        for start in range(0, sets, step):
            own = slice(start, min(start + step, sets))
            yield self._batch(own, own if varies else slice(0, 1))

    def _batch(self, sets: slice, held: slice) -> Batch:
        shape, subjects = (held.stop - held.start, self.trial.size), np.arange(self.trial.size)
        complete = np.ones(shape, dtype=bool)
        for term in self.terms + self.strata:
            complete &= ~np.isnan(term.values[held])
        group = np.nan_to_num(self.within.values[held]) if self.within else np.zeros(shape)
        cell = self.trial.arm.astype(np.intp) * self.groups + group.astype(np.intp)
        effects = (cell[..., None] == self.groups + np.arange(self.effects)).astype(float)
        matrix = np.concatenate([effects, *(term.columns(held, subjects) for term in self.terms)], axis=-1)
        stratum = np.zeros(shape, dtype=np.intp)
        for term in self.strata:
            crossed = stratum * term.levels + np.nan_to_num(term.values[held]).astype(np.intp)
            stratum = np.unique(crossed, return_inverse=True)[1].reshape(shape)
        return Batch(sets, matrix, complete, stratum, cell, not self.terms)
