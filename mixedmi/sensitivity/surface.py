"""One treatment effect as a function of two deltas: that of its arm, and that of the reference arm."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import special

from mixedmi.analysis import Row, combine, estimate, tabulate
from mixedmi.analysis.arrays import ratio
from mixedmi.analysis.margins import margin_of
from mixedmi.imputation import Imputed
from mixedmi.messages import InputError, Progress
from mixedmi.spec.settings import Analysis, Assumption

Side = Literal["arm", "reference"]
WithDeltas = Callable[[Mapping[int, float]], Sequence[Assumption]]
"""The assumptions at a point, from each arm's delta by the arm's position."""

COLUMNS = ["estimate", "se", "df", "lower", "upper", "p_value"]
_REFINEMENTS = 2


@dataclass(frozen=True)
class Point:
    line: dict[str, float]  # COLUMNS, as in the table of estimates; with a bound, the p-value is one-sided
    statistic: float  # the estimate's distance from no effect or the bound, in standard errors
    critical: float
    noise: float  # the Monte Carlo standard error of the statistic
    good: int = 0  # with a bound: the sign of the statistics that lie on its good side

    @property
    def margin(self) -> float:
        """Positive where the effect is significant or, with a bound, non-inferior."""
        return self.sign * self.statistic - self.critical

    @property
    def sign(self) -> int:
        """The direction in which something is, or might be, shown."""
        return self.good or (1 if self.statistic >= 0 else -1)


class Surface:
    """Each point is imputed from the same models and random numbers, and worked out once."""

    def __init__(
        self,
        imputed: Imputed,
        row: Row,
        assumptions: WithDeltas,
        direction: int,
        settings: Analysis,
        progress: Progress,
    ) -> None:
        self._imputed, self._row, self._assumptions = imputed, row, assumptions
        self._direction, self._settings, self._progress = direction, settings, progress
        self.bound = margin_of(imputed.trial, settings, row.outcome, row.estimand)  # for non-inferiority
        self._points: dict[tuple[float, float], Point] = {}

    def at(self, arm: float = 0.0, reference: float = 0.0) -> Point:
        if (arm, reference) not in self._points:
            self._progress(len(self._points), "Trying deltas")
            self._points[arm, reference] = self._evaluate(arm, reference)
        return self._points[arm, reference]

    def along(self, side: Side, delta: float) -> Point:
        return self.at(delta, 0.0) if side == "arm" else self.at(0.0, delta)

    def _evaluate(self, arm: float, reference: float) -> Point:
        trial, row = self._imputed.trial, self._row
        deltas = {trial.arm_position(row.arm): arm, 0: reference}
        data = self._imputed.under(self._assumptions(deltas)).data
        estimates = estimate(
            data, outcomes=[row.outcome], estimands=[row.estimand], times=[row.time], settings=self._settings
        )
        pooled, position = combine(estimates), estimates.rows.index(row)
        table = tabulate(estimates, pooled, "mi", self._settings.confidence)
        shift, good = (self.bound.shift, -self.bound.worse) if self.bound else (0.0, 0)
        statistic, df = (
            float(ratio(pooled.estimate - shift, pooled.se)[position]),
            min(pooled.df[position], 1e15),
        )
        line = {name: float(table[name].iloc[position]) for name in COLUMNS}
        line |= {"p_value": float(special.stdtr(df, -good * statistic))} if good else {}
        # The estimate's own noise, and that of the between-imputation variance in its standard error.
        relative, m = float(ratio(pooled.mc_se, pooled.se)[position]), data.sets
        noise = np.hypot(relative, statistic * (m + 1) * relative**2 / np.sqrt(2 * (m - 1)))
        return Point(
            line,
            statistic,
            float(special.stdtrit(df, (1 + self._settings.confidence) / 2)),
            float(noise),
            good,
        )

    def weakening(self, side: Side) -> int:
        """The sign of the deltas on this side that move the estimate towards no effect, or towards harm."""
        return self.at().sign * self._direction * (-1 if side == "arm" else 1)

    def _margin(self, side: Side, delta: float, way: float) -> float:
        """The margin of significance in one direction, so that a leap to the opposite effect counts."""
        start, point = self.at(), self.along(side, delta)
        sign = start.sign
        if start.margin <= 0 and not self.bound and way == self.weakening(side):
            sign = -sign
        return sign * point.statistic - point.critical

    def crossing(self, side: Side, deltas: Iterable[float]) -> float | None:
        """Where significance first changes, going out from 0 through these deltas, which share a sign.

        The margin is close to linear in the delta, so a few steps of false position place it well.
        """
        deltas = sorted(deltas, key=abs)
        way = np.sign(deltas[-1]) if deltas else 0
        margins = ((delta, self._margin(side, delta, way)) for delta in [0.0, *deltas])
        for near, far in pairwise(pair for pair in margins if np.isfinite(pair[1])):
            if (near[1] > 0) == (far[1] > 0):
                continue
            for _ in range(_REFINEMENTS):
                delta = _zero(near, far)
                margin = self._margin(side, delta, way)
                if np.isfinite(margin):
                    same = (margin > 0) == (near[1] > 0)
                    near, far = ((delta, margin), far) if same else (near, (delta, margin))
            return _zero(near, far)
        return None

    def monte_carlo_se(self, side: Side, crossing: float, step: float) -> float:
        """Of a crossing: the statistic's noise over its slope, taken `step` to either side."""
        below, above = self.along(side, crossing - step), self.along(side, crossing + step)
        return float(ratio((below.noise + above.noise) * step, abs(above.margin - below.margin), np.inf))

    def reach(self, side: Side, ladder: Iterable[float]) -> tuple[float | None, float]:
        """The crossing on a ladder of growing deltas, if any, and the last delta that had an estimate."""
        tried: list[float] = []
        for delta in ladder:
            try:
                if not np.isfinite(self.along(side, delta).statistic):
                    break
            except InputError:  # too many events to hold, or values that overflow
                break
            tried.append(delta)
            if (found := self.crossing(side, tried)) is not None:
                return found, delta
        return None, tried[-1] if tried else 0.0


def _zero(near: tuple[float, float], far: tuple[float, float]) -> float:
    return near[0] + (far[0] - near[0]) * near[1] / (near[1] - far[1])
