"""The subjects with open cells as one dense array, so that all their predictions are one matrix product."""

from collections.abc import Iterator, Mapping
from copy import copy

import numpy as np

from mixedmi.imputation.conditioning.openings import Cell, Openings
from mixedmi.imputation.design import Predictors
from mixedmi.imputation.history import Term
from mixedmi.imputation.state import Events, State
from mixedmi.imputation.timeline.processes import Record
from mixedmi.imputation.timeline.segments import Segments, cut_up
from mixedmi.imputation.timeline.timed_terms import TimedTerms
from mixedmi.imputation.timeline.walk import random_keys


class Sheet:
    """`values` is (chains, rows, atoms), with rows in order of arm and atoms in order of drawing.

    An atom is a value, an indicator or a log count, such that every term is a mean of atoms. The first is 1.
    A unit is a row in one chain, numbered chain by chain.
    """

    def __init__(
        self, state: State, openings: Openings, timed: TimedTerms | None, rng: np.random.Generator
    ) -> None:
        self.state, self.openings, self.timed, trial = state, openings, timed, state.trial
        subjects = np.flatnonzero(openings.anyone)
        self.subjects = subjects[np.argsort(trial.arm[subjects], kind="stable")]
        self.arm, self.horizon = trial.arm[self.subjects], openings.horizon[self.subjects]
        self.open = {cell: np.flatnonzero(who[self.subjects]) for cell, who in openings.cells.items()}
        self.walkers = np.flatnonzero(openings.walking[self.subjects])
        self.chains = state.imputations

        self.atoms: dict[Term, int] = {}
        self.width: dict[int, int] = {}  # by rank: the atoms drawn by then
        for cell, rank in {(state.arm_track, 0): -1, **openings.ranks}.items():
            self.atoms |= {
                atom: number for number, atom in enumerate(_atoms(state, cell), 1 + len(self.atoms))
            }
            self.width[rank] = 1 + len(self.atoms)
        self.values = np.ones((self.chains, len(self.subjects), 1 + len(self.atoms)))
        for atom, number in self.atoms.items():
            self.values[..., number] = atom.read(state, self.subjects).T
        np.nan_to_num(self.values, copy=False)  # what lies past a subject's horizon is never used

        sources = state.timeline.sources if state.timeline and len(self.walkers) else {}
        self.keys = {track: random_keys(rng, (self.chains, len(self.walkers))) for track in sources}
        self.drawn: dict[int, Record] = {track: Record.of() for track in sources}  # whose owners are units
        self._segments: Segments | None = None

    def branch(self) -> "Sheet":
        """A copy that can go on by itself."""
        other = copy(self)
        other.values = self.values.copy()
        return other

    def atom(self, cell: Cell) -> int:
        return self.atoms[Term("", cell[0], (cell[1],))]

    def rows_of(self, arm: int | None) -> slice:
        return slice(None) if arm is None else slice(*np.searchsorted(self.arm, [arm, arm + 1]))

    def by_arm(self, rows: np.ndarray) -> Iterator[tuple[int, slice]]:
        """Each arm, and where it stands among some increasing rows."""
        ends = np.searchsorted(self.arm[rows], range(len(self.state.trial.arms) + 1)).tolist()
        return ((arm, slice(a, b)) for arm, (a, b) in enumerate(zip(ends, ends[1:], strict=False)) if b > a)

    def loading(self, predictors: Predictors, width: int) -> np.ndarray:
        """(atoms, terms) the matrix that turns the first `width` atoms into standardised terms."""
        loading = np.zeros((width, len(predictors.terms)))
        for position, term in enumerate(predictors.terms):
            parts = [(column,) for column in term.columns] if term.form == "mean" else [term.columns]
            for columns in parts:
                loading[self.atoms[Term("", term.track, columns, term.level, term.form)], position] = 1 / len(
                    parts
                )
        loading[0] = -predictors.centre
        return loading / predictors.scale

    def coding(self, cell: Cell) -> tuple[slice, np.ndarray]:
        """A categorical cell's atoms, and their values (levels, atoms) at each level."""
        first, track = self.atom(cell), self.state.tracks[cell[0]]
        levels = np.arange(len(track.levels), dtype=float)[:, None]
        codes = np.hstack([levels, levels == levels[1:].T]) if track.type == "nominal" else levels
        return slice(first, first + codes.shape[1]), codes

    def with_events(self, values: np.ndarray, subjects: np.ndarray, drawn: Mapping[int, Record]) -> None:
        """Set the event atoms of `values` (chains, rows, atoms) in place, from its units' events."""
        for track, record in drawn.items():
            totals = self.events_so_far(track, subjects, record)
            for atom, number in self.atoms.items():
                if atom.track == track:
                    count = totals[..., atom.columns[-1]]
                    values[..., number] = (
                        count if atom.form == "mean" else np.log1p(count - totals[..., atom.columns[0]])
                    )

    def events_so_far(self, track: int, subjects: np.ndarray, drawn: Record) -> np.ndarray:
        """(chains, rows, 1 + visits) observed and drawn events."""
        assert self.state.timeline
        edges = self.state.timeline.grid.edges
        cells = drawn.owner * len(edges) + np.searchsorted(edges, drawn.position)
        counts = np.bincount(cells, drawn.size, self.chains * len(subjects) * len(edges))
        return self.events_observed(track, subjects) + counts.reshape(self.chains, -1, len(edges)).cumsum(
            axis=2
        )

    def events_observed(self, track: int, subjects: np.ndarray) -> np.ndarray:
        """(rows, 1 + visits) by each visit."""
        assert self.state.timeline
        return self.state.timeline.processes[track].record.by(
            subjects[:, None], self.state.timeline.grid.edges
        )[0]

    @property
    def segments(self) -> Segments:
        if self._segments is None:
            assert self.state.timeline and self.timed
            self._segments = cut_up(
                self.state.timeline, self.timed, np.tile(self.subjects, self.chains), self.drawn
            )
        return self._segments

    def take_events(self, keys: dict[int, np.ndarray], drawn: dict[int, Record]) -> None:
        self.keys, self.drawn, self._segments = keys, drawn, None

    def store(self, state: State, imputations: np.ndarray) -> None:
        """Write the first chains' open cells and events into these imputations of a state."""
        count = len(imputations)
        for (track, column), rows in self.open.items():
            drawn = self.values[:count, rows, self.atom((track, column))]
            state.tracks[track].values[column, self.subjects[rows, None], imputations] = drawn.T
        for track, record in self.drawn.items():
            totals = self.events_so_far(track, self.subjects, record)[:count, self.walkers]
            state.tracks[track].values[:, self.subjects[self.walkers, None], imputations] = totals.T
            chain, row = np.divmod(record.owner, len(self.subjects))
            state.drawn[track] = [Events(self.subjects[row], chain, record.position, record.size)]


def _atoms(state: State, cell: Cell) -> Iterator[Term]:
    index, column = cell
    track = state.tracks[index]
    if track.type == "recurrent":
        yield from (Term("", index, (start, column), form="log_count") for start in {0, column - 1})
        return
    yield Term("", index, (column,))
    if track.type == "nominal":
        yield from (Term("", index, (column,), level) for level in range(1, len(track.levels)))
