"""The scale on which a continuous outcome is imputed, and where its noise comes from.

A normal model fails on a skewed measure, and setting its stray draws to a bound only moves the mean. Where
the data shows either, the noise is taken from the residuals, on the scale that makes them most nearly normal.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np
from scipy import special

from mixedmi.messages import Note
from mixedmi.trial import Trial, VisitOutcome

PAST_BOUND = 0.01  # the share of a normal model's draws that may pass a bound
SKEWED = 0.25  # the difference between the two tails' lengths, against their sum
CHANCE = 3.0  # standard errors by which residuals must depart from the normal model's
PILED_UP = 0.02
FEWEST_VALUES = 30
FEWEST_IN_GROUP = 8
OFFSET_SHARES = (1.0, 0.3)  # the smaller suits a score that touches its bound only by rounding
POWERS = {0.0: "log", 0.25: "fourth root", 0.5: "square root"}


@dataclass(frozen=True, eq=False)
class Scale:
    """The values as they are, their log, or a curve through `knots`."""

    name: str = ""
    knots: tuple[np.ndarray, np.ndarray] | None = None  # values, and what they become
    noise: Literal["normal", "matching", "residuals"] = "normal"
    reason: str = ""  # why the user's model was changed

    def to_model(self, values: np.ndarray) -> np.ndarray:
        if self.knots:
            return np.interp(values, *self.knots)
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0)) if self.name else values

    def from_model(self, values: np.ndarray) -> np.ndarray:
        if self.knots:
            return np.interp(values, *self.knots[::-1])
        return np.exp(values) if self.name else values

    def curvature(self, centres: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The second derivative of `from_model` over its first, as measured across `step` to either side."""
        below, at, above = (self.from_model(centres + side * step) for side in (-1, 0, 1))
        return 2 * (above - 2 * at + below) / np.maximum(above - below, 1e-300) / step


def declared_scale(trial: Trial, outcome: VisitOutcome) -> Scale:
    options = trial.options(outcome)
    return Scale("log" if options.log else "", noise="matching" if options.model == "matching" else "normal")


def choose_scale(trial: Trial, outcome: VisitOutcome) -> Scale:
    """The declared scale, unless the default model would pass a bound too often or the values are skewed."""
    options, declared = trial.options(outcome), declared_scale(trial, outcome)
    seen = ~np.isnan(outcome.values[:, 1:])
    missing = (~seen & outcome.scheduled[1:]).any()
    if outcome.levels or options.model != "default" or seen.sum() < FEWEST_VALUES or not missing:
        return declared
    low = -np.inf if options.minimum is None else options.minimum
    high = np.inf if options.maximum is None else options.maximum
    if not (reason := _fault(trial, outcome, declared, np.array([low, high]))):
        return declared
    scales = [declared]
    if not options.log and not outcome.change:
        scales += _curves(outcome.values[~np.isnan(outcome.values)], low, high)
    best = min(scales, key=lambda scale: (_departures(trial, outcome, scale) ** 2).sum())
    return replace(best, noise="residuals", reason=reason)


def scale_notes(name: str, label: str, scale: Scale, has_model_key: bool) -> Iterator[Note]:
    if scale.reason:
        remedy = ' For a normal model, set `model` to "normal".' if has_model_key else ""
        where = f" on the {scale.name} scale," if scale.name else ""
        yield Note(
            "info",
            f"{label}: It was imputed{where} with the residuals of like subjects for its noise.",
            details=f"That is because {scale.reason}. Results and deltas keep their scale.{remedy}",
            outcomes=(name,),
        )


def _fault(trial: Trial, outcome: VisitOutcome, declared: Scale, bounds: np.ndarray) -> str:
    if np.isfinite(bounds).any() and (share := _past(trial, outcome, declared, bounds)) > PAST_BOUND:
        return f"about {share:.0%} of a normal model's draws would pass its bounds"
    if declared.name or outcome.change:
        return ""
    low, middle, high = np.nanquantile(outcome.values[:, 1:], [0.05, 0.5, 0.95])
    lopsided = abs(high + low - 2 * middle) > SKEWED * (high - low)
    return (
        "its values are skewed"
        if lopsided and np.abs(_departures(trial, outcome, declared)).max() > CHANCE
        else ""
    )


def _curves(values: np.ndarray, low: float, high: float) -> Iterator[Scale]:
    """Powers of the distance from a floor, from a ceiling, or from both.

    A floor is the minimum or else zero, or just below the values. A ceiling is the maximum, or just above.
    """
    seen = np.unique(values)
    margin = np.diff(np.quantile(seen, [0.25, 0.75]))[0] / 20
    floors = {low if low > -np.inf or seen[0] < 0 else 0.0, seen[0] - margin} - {-np.inf}
    ends = [(floor, np.inf) for floor in sorted(floors) if low <= floor <= seen[0]]
    ends.append((-np.inf, high if seen[-1] <= high < np.inf else seen[-1] + margin))
    ends += [(low, high)] if -np.inf < low <= seen[0] and seen[-1] <= high < np.inf else []
    for floor, ceiling in ends if len(seen) > 2 else ():
        outside = _beyond(seen[0], floor, -np.ptp(seen)), _beyond(seen[-1], ceiling, np.ptp(seen))
        knots = np.unique(np.concatenate([seen, *outside]))
        kind = "reflected " if floor == -np.inf else "folded " if ceiling < np.inf else ""
        offsets = np.array(
            [_offset(values - seen[0], floor - seen[0]), _offset(seen[-1] - values, seen[-1] - ceiling)]
        )
        for share, (power, name) in product(OFFSET_SHARES if offsets.any() else (1,), POWERS.items()):
            above, below = np.array([knots - floor, ceiling - knots]) + share * offsets[:, None]
            curve = _power(above, power) - _power(below, power)
            yield Scale(f"{kind}{name}".replace("folded log", "logit"), (knots, curve))


def _offset(distances: np.ndarray, clearance: float) -> float:
    """What is added to each distance from an end, to keep values that touch it or pile up near the rest.

    `distances` are from the last value, and the end lies `clearance` beyond it.
    """
    share = np.mean(distances == 0)
    return float(np.quantile(distances[distances > 0], share)) if not clearance or share > PILED_UP else 0.0


def _beyond(last: float, bound: float, span: float) -> np.ndarray:
    """Knots from the last value seen towards a bound, or out to a thousand times the values' span."""
    if np.isfinite(bound):
        return bound + (last - bound) * np.geomspace(1, 1e-4, 200)[1:]
    return last + span * np.geomspace(1e-2, 1e3, 300)


def _power(distance: np.ndarray, power: float) -> np.ndarray:
    if np.isinf(distance).all():
        return np.zeros(len(distance))
    return distance**power if power else np.log(distance)


def _fits(
    trial: Trial, outcome: VisitOutcome, scale: Scale
) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """Predictions, residuals and their SD in each arm at each visit, from a line on the previous value."""
    values, columns = scale.to_model(outcome.values), np.flatnonzero(outcome.scheduled)
    for position, column in enumerate(columns):
        before = values[:, columns[position - 1]] if position else np.zeros(trial.size)
        usable = np.isfinite(values[:, column] + before) & (column > 0)
        for arm in range(len(trial.arms)):
            rows = usable & (trial.arm == arm)
            if rows.sum() < FEWEST_IN_GROUP:
                continue
            x, y = before[rows] - before[rows].mean(), values[rows, column]
            predicted = y.mean() + x * (x @ y) / (x @ x or 1)
            if sd := float(np.std(y - predicted, ddof=2)):
                yield predicted, y - predicted, sd


def _past(trial: Trial, outcome: VisitOutcome, scale: Scale, bounds: np.ndarray) -> float:
    """The share of a normal model's draws on this scale that would pass a bound."""
    low, high = scale.to_model(bounds)
    shares = [
        special.ndtr((low - predicted) / sd) + special.ndtr((predicted - high) / sd)
        for predicted, _, sd in _fits(trial, outcome, scale)
    ]
    return float(np.concatenate(shares).mean()) if shares else 0.0


def _departures(trial: Trial, outcome: VisitOutcome, scale: Scale) -> np.ndarray:
    """The residuals' skew, trend in spread and curvature, each in standard errors from a normal model's."""
    terms = [np.empty((3, 0))]
    for predicted, residuals, _ in _fits(trial, outcome, scale):
        z, x = residuals / residuals.std(), predicted - predicted.mean()
        x = x / x.std() if x.std() > 1e-9 * residuals.std() else 0 * x
        terms.append(np.stack([z**3, x * (z**2 - 1), z * x**2]))
    stacked = np.hstack(terms)
    return stacked.sum(axis=1) / np.sqrt(np.array([6, 2, 2]) * max(stacked.shape[1], 1))
