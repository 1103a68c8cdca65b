"""The baseline and covariates that a model adjusts for, as columns of a design matrix."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mixedmi.analysis.arrays import ratio
from mixedmi.messages import Note, Rank

_RANK_TOLERANCE = 1e-11
_LOADING_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    values: np.ndarray  # (sets, subjects); NaN is missing
    levels: int = 0  # none: numeric

    @property
    def width(self) -> int:
        return self.levels - 1 if self.levels else 1

    def columns(self, sets: slice, subjects: np.ndarray) -> np.ndarray:
        """(sets, subjects, width) indicators or standardised numbers; zero where the value is missing."""
        return self._coded(self.values[sets, subjects, None])

    def centre(self, values: np.ndarray) -> np.ndarray:
        """(width,) the mean columns of other subjects, who have these values."""
        known = values[~np.isnan(values), None]
        return self._coded(known).sum(axis=0) / max(len(known), 1)

    def _coded(self, values: np.ndarray) -> np.ndarray:
        if self.levels:
            return (values == np.arange(1, self.levels)).astype(float)
        known = self.values[0][~np.isnan(self.values[0])]
        if len(known) == 0 or known.min() == known.max():
            return np.zeros(values.shape)
        return np.nan_to_num((values - known.mean()) / known.std())


def incomplete_notes(model: str, terms: Iterable[Term], measured: np.ndarray) -> list[Note]:
    """Says how many of the (subjects,) measured have no place in the model for want of a term."""
    lacking = {term.name: np.isnan(term.values[0]) & measured for term in terms}
    names = [name for name, subjects in lacking.items() if subjects.any()]
    if not names:
        return []
    count = np.any(list(lacking.values()), axis=0).sum()
    subjects = "1 subject who lacks" if count == 1 else f"{count} subjects who lack"
    return [
        Note(
            "warning",
            f"{model} leaves out {subjects} {' or '.join(names)}.",
            rank=Rank.of_share(count, measured.sum()),
        )
    ]


def redundant_notes(model: str, terms: Iterable[Term], redundant: np.ndarray) -> list[Note]:
    """Names the terms with a column that is constant or follows from the others."""
    owners = [term.name for term in terms for _ in range(term.width)]
    names = dict.fromkeys(name for name, flag in zip(owners, redundant, strict=True) if flag)
    if not names:
        return []
    line = f"{model} drops what is constant or collinear."
    details = f"That is in {', '.join(names)}, among the subjects analysed at one or more visits."
    return [Note("info", line, details=details, rank=Rank.LOW)]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The eigenvectors of a stack of X'X matrices, which may be singular."""

    whitener: np.ndarray  # (..., columns, columns) W, with WW' a generalised inverse; zero in null directions
    null: np.ndarray  # (..., columns, columns) the null directions; zero elsewhere
    kept: np.ndarray  # (..., columns) which directions are not null

    @classmethod
    def of(cls, gram: np.ndarray) -> "Spectrum":
        values, vectors = np.linalg.eigh(gram)
        kept = values > _RANK_TOLERANCE * values[..., -1:]
        scale = np.sqrt(ratio(1, values * kept, otherwise=0))
        return cls(vectors * scale[..., None, :], vectors * ~kept[..., None, :], kept)

    def can_estimate(self, combinations: np.ndarray) -> np.ndarray:
        """(..., rows) whether the data determine each of the (rows, columns) combinations of coefficients."""
        return ((combinations @ self.null) ** 2).sum(axis=-1) < _LOADING_TOLERANCE

    @property
    def redundant(self) -> np.ndarray:
        """(..., columns) whether each column takes part in a linear dependence."""
        return (self.null**2).sum(axis=-1) >= _LOADING_TOLERANCE
