"""Redraw the open cells of values, given everything else."""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.conditioning.likelihood import Likelihood, Normals
from mixedmi.imputation.conditioning.sheet import Sheet
from mixedmi.imputation.families import is_linear

MOST_NUMBERS = 4_000_000  # in any one array
MEMORIES = (0.0, 0.8)  # the correlation of each proposal with the present value
FEW_CELLS = 2  # with no more than these, the first proposal is enough


def redraw_categories(sheet: Sheet, likelihood: Likelihood, rng: np.random.Generator) -> None:
    """One cell after another, each level in proportion to the likelihood that it gives."""
    for cell, every in sheet.open.items():
        track = sheet.state.tracks[cell[0]]
        if is_linear(track):
            continue
        atoms, codes = sheet.coding(cell)
        for rows in _parts(every, len(codes) * sheet.chains * sheet.values.shape[2]):
            values = sheet.values[:, rows]
            values[..., atoms] = 0
            each = likelihood.at_each_level(values, rows, cell)
            sheet.values[:, rows, atoms] = codes[(each + rng.gumbel(size=each.shape)).argmax(axis=2)]


@dataclass(frozen=True, eq=False)
class _Group:
    """Rows with equally many open measurements. Those of one pattern share a precision matrix."""

    among: np.ndarray  # (rows,) their places among all the rows with any
    atoms: np.ndarray  # (rows, cells)
    pattern: np.ndarray  # (rows,)
    examples: np.ndarray  # (patterns,) one row of each, as a place in this group


class Measurements:
    """Redraws a block of each row's open measurements at once.

    Under the linear models alone they are jointly normal. That distribution is the proposal, and the other
    models accept or refuse it.
    """

    @classmethod
    def blocks(cls, sheet: Sheet) -> list["Measurements"]:
        """Those before a row's last observed value, and those after it. Apart, they have fewer patterns."""
        is_open = np.zeros((2, *sheet.values.shape[1:]), dtype=bool)
        for cell, rows in sheet.open.items():
            if is_linear(sheet.state.tracks[cell[0]]):
                after = sheet.openings.ranks[cell] > sheet.openings.last_value[sheet.subjects[rows]]
                is_open[after.astype(int), rows, sheet.atom(cell)] = True
        return [cls(sheet, block) for block in is_open if block.any()]

    def __init__(self, sheet: Sheet, is_open: np.ndarray) -> None:
        """`is_open` is (rows, atoms)."""
        counts = is_open.sum(axis=1)
        self._rows, self._groups = np.flatnonzero(counts), []
        self._several = np.flatnonzero(counts[self._rows] > FEW_CELLS)
        for count in np.unique(counts[self._rows]).tolist():
            every = np.flatnonzero(counts[self._rows] == count)
            for among in _parts(every, sheet.chains * count * sheet.values.shape[2]):
                rows = self._rows[among]
                atoms = np.nonzero(is_open[rows])[1].reshape(-1, count)
                described = np.column_stack([sheet.arm[rows], sheet.horizon[rows], atoms])
                _, examples, pattern = np.unique(described, axis=0, return_index=True, return_inverse=True)
                self._groups.append(_Group(among, atoms, pattern.ravel(), examples))

    def redraw(self, sheet: Sheet, likelihood: Likelihood, rng: np.random.Generator) -> None:
        values = sheet.values[:, self._rows]
        away, fresh = self._normal_moves(sheet, likelihood, values, rng)
        if len(likelihood.families) == 1:
            sheet.values[:, self._rows] = values - away + fresh[0]
            return
        present = likelihood.without(Normals, values, self._rows)
        tried: list[slice | np.ndarray] = [slice(None), self._several]
        for memory, noise, among in zip(MEMORIES, fresh, tried, strict=True):
            if not len(rows := self._rows[among]):
                break
            move = (memory - 1) * away[:, among] + np.sqrt(1 - memory**2) * noise[:, among]
            proposed = likelihood.without(Normals, values[:, among] + move, rows)
            accepted = proposed - present[:, among] > -rng.standard_exponential(proposed.shape)
            move *= accepted[..., None]
            values[:, among] += move
            away[:, among] += move
            present[:, among] = np.where(accepted, proposed, present[:, among])
        sheet.values[:, self._rows] = values

    def _normal_moves(
        self, sheet: Sheet, likelihood: Likelihood, values: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """How far the values lie from their normal mean, and a draw around zero for each proposal."""
        normals, rows = likelihood.families[Normals], self._rows
        coefficients, reached = normals.coefficients[..., 0], normals.ranks <= sheet.horizon[rows, None]
        residuals, gradient = normals.linear(values, rows) * reached, np.empty_like(values)
        for arm, part in sheet.by_arm(rows):
            np.matmul(residuals[:, part], coefficients[arm].transpose(0, 2, 1), out=gradient[:, part])
        moves = np.zeros((1 + len(MEMORIES), *values.shape))
        for group in self._groups:
            examples, places = group.among[group.examples], (group.among[:, None], group.atoms)
            on_cells = coefficients[sheet.arm[rows[examples], None], :, group.atoms[group.examples]]
            on_cells = on_cells.transpose(2, 0, 1, 3) * reached[examples, None]
            root = _inverse_root(on_cells @ on_cells.transpose(0, 1, 3, 2))[:, group.pattern]
            white = rng.standard_normal((*root.shape[:2], len(moves), root.shape[2]))
            white[:, :, 0] = np.einsum("crij,crj->cri", root, gradient[:, *places])
            moves[:, :, *places] = (white @ root).transpose(2, 0, 1, 3)
        return moves[0], moves[1:]


def _inverse_root(precision: np.ndarray) -> np.ndarray:
    """(..., cells, cells) lower triangular matrices R for which R'R is the covariance."""
    size = precision.shape[-1]
    root = np.linalg.cholesky(precision * (1 + 1e-13 * np.eye(size)))
    inverse = np.zeros_like(root)
    for row in range(size):  # NumPy has no batched triangular solver, and its general inverse is far slower
        inverse[..., row, :row] = -np.einsum(
            "...j,...jk->...k", root[..., row, :row], inverse[..., :row, :row]
        )
        inverse[..., row, row] = 1
        inverse[..., row, : row + 1] /= root[..., row, row, None]
    return inverse


def _parts(rows: np.ndarray, numbers_each: int) -> list[np.ndarray]:
    return np.array_split(rows, min(1 + len(rows) * numbers_each // MOST_NUMBERS, len(rows)))
