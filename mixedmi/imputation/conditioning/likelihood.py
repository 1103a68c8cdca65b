"""The likelihood of the sheet's rows, with each chain's parameters as coefficients of the atoms."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from mixedmi.imputation.conditioning.links import HazardLink, Link
from mixedmi.imputation.conditioning.openings import Cell
from mixedmi.imputation.conditioning.sheet import Sheet
from mixedmi.imputation.families import is_linear
from mixedmi.imputation.hazards.hazard import Hazard
from mixedmi.imputation.models.cox import relative_rates
from mixedmi.imputation.models.linear import Linear
from mixedmi.imputation.regression import Regression
from mixedmi.imputation.state import EVENT_TYPES, Track

SMALLEST_SD = 1e-6  # of the response's own, so that an exact fit does not make a precision infinite
IMPOSSIBLE = 1e-300


class Equations(ABC):
    """All the models of one family. `coefficients` is (arms, chains, atoms, models, equations of each)."""

    categorical = False

    def __init__(self, sheet: Sheet, drawn: Mapping[Link, Regression], imputations: np.ndarray) -> None:
        self.sheet, self.imputations = sheet, imputations
        self.cells: list[Cell] = list(dict.fromkeys(link.cell for link in drawn))
        self.ranks = np.array([sheet.openings.ranks[cell] for cell in self.cells])
        self.levels = max(len(sheet.state.tracks[track].levels) for track, _ in self.cells)
        self.shape = len(sheet.state.trial.arms), sheet.chains, len(self.cells)
        self.coefficients = np.zeros((*self.shape[:2], sheet.values.shape[2], len(self.cells), self._each()))
        self._prepare()
        for link, regression in drawn.items():
            slopes = regression.slopes[..., imputations]
            on_atoms = link.loading @ slopes.transpose(2, 0, 1)
            arms = slice(None) if link.place.arm is None else link.place.arm
            self._add(link, regression, arms, self.cells.index(link.cell), on_atoms)

    def _each(self) -> int:
        return 1

    def _prepare(self) -> None:
        self.own = np.array([self.sheet.atom(cell) for cell in self.cells])

    @abstractmethod
    def _add(
        self, link: Link, regression: Regression, arms: int | slice, model: int, on_atoms: np.ndarray
    ) -> None:
        """Enter one model, whose slopes are `on_atoms` (chains, atoms, equations)."""

    @abstractmethod
    def _terms(
        self, linear: np.ndarray, responses: np.ndarray, rows: np.ndarray, models: slice
    ) -> np.ndarray:
        """(chains, rows, models) log likelihoods."""

    def linear(self, values: np.ndarray, rows: np.ndarray, models: slice = slice(None)) -> np.ndarray:
        """(chains, rows, models × equations) for `values` (chains, rows, atoms) of increasing `rows`."""
        coefficients = self.coefficients[:, :, :, models].reshape(*self.coefficients.shape[:3], -1)
        linear = np.empty((*values.shape[:2], coefficients.shape[3]))
        for arm, part in self.sheet.by_arm(rows):
            np.matmul(values[:, part], coefficients[arm], out=linear[:, part])
        return linear

    def log_likelihood(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(chains, rows) over the models up to each row's horizon."""
        return self._total(self.linear(values, rows), self._responses(values, slice(None)), rows, slice(None))

    def at_each_level(self, values: np.ndarray, rows: np.ndarray, cell: Cell) -> np.ndarray | float:
        """(chains, rows × levels) the same from a categorical cell on, whose atoms are zero in `values`."""
        models = slice(int(np.searchsorted(self.ranks, self.sheet.openings.ranks[cell])), None)
        if models.start == len(self.ranks):
            return 0.0
        atoms, codes = self.sheet.coding(cell)
        added = codes @ self.coefficients[:, :, atoms, models].reshape(*self.shape[:2], codes.shape[1], -1)
        base = self.linear(values, rows, models)
        linear = np.empty((*base.shape[:2], len(codes), base.shape[2]))
        for arm, part in self.sheet.by_arm(rows):
            np.add(base[:, part, None], added[arm, :, None], out=linear[:, part])
        responses = np.repeat(self._responses(values, models), len(codes), axis=1)
        if self.cells[models.start] == cell:
            responses[..., 0] = np.tile(np.arange(len(codes)), len(rows))
        return self._total(
            linear.reshape(*responses.shape[:2], -1), responses, np.repeat(rows, len(codes)), models
        )

    def _responses(self, values: np.ndarray, models: slice) -> np.ndarray:
        """(chains, rows, models) the levels held, or no models where the family has no categories."""
        return values[..., self.own[models] if self.categorical else []].astype(np.intp)

    def _total(
        self, linear: np.ndarray, responses: np.ndarray, rows: np.ndarray, models: slice
    ) -> np.ndarray:
        reached = self.ranks[models] <= self.sheet.horizon[rows, None]
        return np.einsum("crm,rm->cr", self._terms(linear, responses, rows, models), reached.astype(float))


class Normals(Equations):
    """Here `linear` is the residual, in standard deviations."""

    def _add(
        self, link: Link, regression: Regression, arms: int | slice, model: int, on_atoms: np.ndarray
    ) -> None:
        sampler, residual = regression.sampler, -on_atoms[..., 0]
        assert isinstance(sampler, Linear)
        residual[:, 0] -= sampler.intercept[self.imputations]
        residual[:, self.own[model]] = 1
        sd = np.maximum(
            sampler.sd[self.imputations], SMALLEST_SD * self.sheet.state.tracks[link.place.track].spread
        )
        self.coefficients[arms, :, : link.width, model, 0] = residual / sd[:, None]

    def _terms(
        self, linear: np.ndarray, responses: np.ndarray, rows: np.ndarray, models: slice
    ) -> np.ndarray:
        return linear * linear / -2


class Ordered(Equations):
    """Binary and ordinal outcomes. `_odds` are those of reaching each level, at a predictor of zero."""

    categorical = True

    def _prepare(self) -> None:
        super()._prepare()
        self._odds = np.ones((*self.shape, self.levels + 1))
        self._first = np.arange(0, self._odds.size, self.levels + 1).reshape(self.shape).transpose(1, 0, 2)

    def _add(
        self, link: Link, regression: Regression, arms: int | slice, model: int, on_atoms: np.ndarray
    ) -> None:
        assert regression.response.categories is not None
        self.coefficients[arms, :, : link.width, model] = on_atoms
        cuts = regression.sampler.cuts[:, self.imputations]  # type: ignore[attr-defined]
        edge = np.full((1, cuts.shape[1]), 200.0)
        below = np.searchsorted(regression.response.categories, range(self.levels + 1))
        self._odds[arms, :, model] = np.exp(-np.vstack([-edge, np.clip(cuts, -200, 200), edge])[below].T)

    def _terms(
        self, linear: np.ndarray, responses: np.ndarray, rows: np.ndarray, models: slice
    ) -> np.ndarray:
        place = self._first[:, self.sheet.arm[rows], models] + responses
        odds = relative_rates(linear)
        lower, upper = self._odds.take(place) * odds, self._odds.take(place + 1) * odds
        return np.log((lower - upper) / ((1 + lower) * (1 + upper)) + IMPOSSIBLE)


class Unordered(Equations):
    """Nominal outcomes and covariates, with one equation for each level."""

    categorical = True

    def _each(self) -> int:
        return self.levels

    def _add(
        self, link: Link, regression: Regression, arms: int | slice, model: int, on_atoms: np.ndarray
    ) -> None:
        assert regression.response.categories is not None
        seen, own = regression.response.categories.astype(int), np.zeros((*on_atoms.shape[:2], self.levels))
        own[:, 0] = np.log(IMPOSSIBLE)
        own[:, 0, seen[0]] = 0
        own[..., seen[1:]] = on_atoms
        own[:, 0, seen[1:]] += regression.sampler.intercepts[:, self.imputations].T  # type: ignore[attr-defined]
        self.coefficients[arms, :, : link.width, model] = own

    def _terms(
        self, linear: np.ndarray, responses: np.ndarray, rows: np.ndarray, models: slice
    ) -> np.ndarray:
        linear = np.minimum(linear, 300).reshape(-1, self.levels)
        own = linear.take(np.arange(0, linear.size, self.levels) + responses.ravel())
        return (own - np.log(np.exp(linear) @ np.ones(self.levels))).reshape(responses.shape)


class Hazards(Equations):
    """Given a unit's timed terms, its observed events are a Poisson count in each interval."""

    def _prepare(self) -> None:
        self._events, self._expected = np.zeros((2, *self.sheet.values.shape[:2], len(self.cells)))

    def _add(
        self, link: Link, regression: Regression, arms: int | slice, model: int, on_atoms: np.ndarray
    ) -> None:
        assert isinstance(link, HazardLink) and isinstance(regression, Hazard)
        self.coefficients[arms, :, : link.width, model] = on_atoms
        if not self.sheet.open:
            return
        shape = self._events.shape[:2]
        own = link.exposure(self.sheet, self.sheet.segments, shape[1])
        _, expected = own.expected(*regression.for_imputations(self.imputations))
        for total, each in ((self._events, own.events), (self._expected, expected)):
            total[..., model] += np.bincount(own.unit, each, shape[0] * shape[1]).reshape(shape)

    def _terms(
        self, linear: np.ndarray, responses: np.ndarray, rows: np.ndarray, models: slice
    ) -> np.ndarray:
        return self._events[:, rows, models] * linear - self._expected[:, rows, models] * relative_rates(
            linear
        )


class Likelihood:
    def __init__(self, sheet: Sheet, drawn: Mapping[Link, Regression], imputations: np.ndarray) -> None:
        """The chains take the parameters of these imputations."""
        self.drawn, self.imputations = drawn, imputations
        groups: dict[type[Equations], dict[Link, Regression]] = {}
        for link, regression in drawn.items():
            groups.setdefault(_family(sheet.state.tracks[link.place.track]), {})[link] = regression
        self.families = {family: family(sheet, own, imputations) for family, own in groups.items()}

    def without(self, family: type[Equations], values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(chains, rows) log likelihoods of `values` (chains, rows, atoms) under the other families."""
        others = [equations for each, equations in self.families.items() if each is not family]
        return sum((each.log_likelihood(values, rows) for each in others), np.zeros(values.shape[:2]))

    def at_each_level(self, values: np.ndarray, rows: np.ndarray, cell: Cell) -> np.ndarray:
        """(chains, rows, levels) log likelihoods, for `values` in which the cell's atoms are zero."""
        total = np.asarray(sum(each.at_each_level(values, rows, cell) for each in self.families.values()))
        return total.reshape(*values.shape[:2], -1)


def _family(track: Track) -> type[Equations]:
    if track.type in EVENT_TYPES:
        return Hazards
    return Normals if is_linear(track) else Unordered if track.type == "nominal" else Ordered
