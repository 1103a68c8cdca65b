"""Designs whose main outcome, `y`, is measured at visits."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.designs.parts import ARMS, Maker, Pair

WEEKS = (4, 8, 12, 16)
GROWING_EFFECT = np.array([0, -0.3, -0.5, -0.6, -0.7])


def arms_differ(
    subjects: int,
    seed: int,
    correlations: tuple[float, float] = (0.85, 0.5),
    cuts: tuple[float, ...] = (),
    gaps: float = 0,
) -> Pair:
    """Successive values are more alike in one arm. With `cuts`, only their category is recorded."""
    make = Maker(subjects, seed, WEEKS)
    y = make.series(np.array(correlations)[make.active]) + make.effect(-0.5)
    missed = (make.rng.random(y.shape) < gaps) & (make.columns > 0)
    if not cuts:
        make.measure("y", y, make.leaving(np.where(missed, -np.inf, y - 2.4)), missed)
        return make.pair()
    y = np.digitize(y, cuts)
    make.measure("y", y, make.leaving(2.5 * y / len(cuts) - 3.2), levels=list("abcdefg"[: len(cuts) + 1]))
    return make.pair()


def skewed(
    subjects: int, seed: int, shape: Callable[[np.ndarray], np.ndarray] = np.exp, **bounds: Any
) -> Pair:
    """A normal course, recorded through `shape`."""
    make = Maker(subjects, seed, WEEKS)
    course = make.series(0.75) + make.effect(-0.4)
    make.measure("y", shape(course), make.leaving(np.maximum(course, -0.3) - 2.3), **bounds)
    return make.pair()


def measure_stops(subjects: int, seed: int, then: str = "death", correlation: float = 0.75) -> Pair:
    """The measure ends at dropout, while deaths, recurrent events or a related measure go on."""
    make = Maker(subjects, seed, (6, 12, 18, 24))
    y = make.series(correlation) + make.effect(-0.4)
    make.measure("y", y, make.leaving(0.7 * y - 2.0))
    if then == "measure":
        make.measure("z", y + 0.5 * make.series(0.0))
        return make.pair()
    make.event("death", make.stepwise_waits(0.03 * np.exp(y[:, 1:])), terminal=True)
    if then == "events":
        parts = [make.scattered(0.8 * np.exp(0.7 * y[:, column])) for column in range(1, 5)]
        subject, time = (
            np.concatenate([s for s, _ in parts]),
            np.concatenate([6 * (j + u) for j, (_, u) in enumerate(parts)]),
        )
        make.events("events", subject, time)
    return make.pair()


def missed_when_ill(subjects: int, seed: int, correlation: float = 0.8) -> Pair:
    """A visit is more often missed after a high value, and two related measures are missed together."""
    make = Maker(subjects, seed, WEEKS)
    y = make.series(correlation) + make.effect(-0.4)
    missed = np.zeros(y.shape, dtype=bool)
    for column in range(1, y.shape[1]):
        chance = np.where(missed[:, column - 1], 0.4, 0.35 / (1 + np.exp(1 - 1.5 * y[:, column - 1])))
        missed[:, column] = make.rng.random(subjects) < chance
    make.measure("y", y, missed=missed)
    make.measure("z", np.digitize(y + make.series(0.3), [-1, 0, 1]), missed=missed, levels=list("abcd"))
    return make.pair()


def reference_based(
    subjects: int,
    seed: int,
    strategy: str,
    correlations: tuple[float, float] = (0.75, 0.75),
    related: float = 0.0,
) -> Pair:
    """Active dropouts follow Carpenter, Roger and Kenward. A `related` scale has that much noise."""
    make = Maker(subjects, seed, WEEKS)
    y = make.series(np.array(correlations)[make.active]) + np.outer(make.active, GROWING_EFFECT)
    until, columns = make.leaving(0.7 * y - 1.9), np.arange(len(WEEKS) + 1)
    last = np.searchsorted(make.times, until)[:, None]
    means = {
        "copy_reference": np.zeros(y.shape),
        "jump_to_reference": GROWING_EFFECT * (columns <= last),
        "copy_increments": GROWING_EFFECT[np.minimum(columns, last)],
    }[strategy]
    for column in columns[1:]:
        fresh = np.sqrt(1 - correlations[0] ** 2) * make.rng.standard_normal(subjects)
        moved = means[:, column] + correlations[0] * (y - means)[:, column - 1] + fresh
        y[:, column] = np.where((make.active == 1) & (column > last[:, 0]), moved, y[:, column])
    if related:
        make.measure("z", y + related * make.series(0.5), until)
    make.measure("y", y, until)
    return make.pair(assumptions=[{"outcome": "y", "arms": [ARMS[1]], "strategy": strategy}])
