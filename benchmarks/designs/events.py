"""Designs whose main outcomes are `death` and recurrent `events`."""

from collections.abc import Sequence

import numpy as np

from benchmarks.designs.parts import ARMS, Maker, Pair
from mixedmi.trial import Pauses

QUARTERS = (3, 6, 9, 12)


def event_driven(
    subjects: int,
    seed: int,
    shapes: tuple[float, float] = (2, 2),
    times: Sequence[float] = (36,),
    step: float = 0.0,
) -> Pair:
    """Staggered entry and one closing date. Control survival is 0.4 at 36. Times are rounded to `step`."""
    make = Maker(subjects, seed, times)
    shape = np.array(shapes)[make.active]
    death = 36 * (make.waits(1.0) / (-np.log(0.4) * 0.7**make.active)) ** (1 / shape)
    until = make.rng.uniform(8, 38, subjects)
    if step:
        death, until = step * np.ceil(death / step), step * np.round(until / step)
    make.event("death", death, until, terminal=True)
    return make.pair()


def close_out_visit(subjects: int, seed: int, dated: bool = True) -> Pair:
    """Survivors are assessed on their closing date, which stands for the nearest visit."""
    make = Maker(subjects, seed, (12, 24, 36))
    close, death = make.rng.uniform(8, 38, subjects), make.waits(-np.log(0.4) / 36 * 0.7**make.active)
    taken = np.minimum(make.columns, close[:, None])
    make.event("death", death, close, terminal=True)
    missed = (make.columns - 6 > close[:, None]) | (taken >= death[:, None])
    make.measure("y", make.series(0.0), missed=missed, dated=taken if dated else None)
    pair = make.pair()
    # The assessment stands even if the subject then died, unobserved, before the visit's nominal time.
    values = pair.observed.outcome("y").values  # type: ignore[union-attr]
    late = np.isnan(values) & ~missed & (death > close)[:, None]
    values[late] = make.rng.standard_normal(late.sum())
    return pair


def uneven_events(
    subjects: int, seed: int, power: float = 2.0, bunch: float = 0.0, step: float = 0.0
) -> Pair:
    """Events crowd early (`power` above 1) or late. Each brings `bunch` more on the same day, on average."""
    make = Maker(subjects, seed, (12,))
    subject, share = make.scattered(2 * make.rng.gamma(2, 0.5, subjects) * 0.7**make.active)
    repeats, until = 1 + make.rng.poisson(bunch, len(subject)), make.waits((1 + make.active) / 24)
    time = np.repeat(12 * share**power, repeats)
    if step:
        time, until = step * np.ceil(time / step), step * np.ceil(until / step)
    make.events("events", np.repeat(subject, repeats), time, until)
    return make.pair()


def _frailty(make: Maker, kind: str) -> np.ndarray:
    """Multipliers of the rate, with mean 1."""
    if kind == "lognormal":
        return make.rng.lognormal(-0.5, 1, make.size)
    if kind == "two kinds":
        return np.where(make.rng.random(make.size) < 0.2, 4, 0.25)
    shape = {"gamma": 0.5, "exponential": 1.0, "none": 1e9}[kind]
    return make.rng.gamma(shape, 1 / shape, make.size)


def exacerbations(
    subjects: int,
    seed: int,
    times: Sequence[float] = QUARTERS,
    frailty: str = "gamma",
    rate: float = 0.125,
    offspring: float = 0.0,
    delay: float = 0.5,
    death_rate: float = 0.0,
    leave: float = 0.2,
) -> Pair:
    """After an event a share of subjects `leave` within days, and `offspring` more follow at a `delay`."""
    make = Maker(subjects, seed, times)
    frail = _frailty(make, frailty)
    subject, share = make.scattered(12 * rate * frail * 0.7**make.active)
    generations = [(subject, 12 * share)]
    while len(generations[-1][0]):
        bred = make.rng.poisson(offspring, len(generations[-1][0]))
        parent, born = (np.repeat(each, bred) for each in generations[-1])
        generations.append((parent, born + make.rng.exponential(delay, len(born))))
    subject, time = map(np.concatenate, zip(*generations, strict=True))
    last = make.rng.random(len(time)) < leave
    until = make.earliest(subject[last], time[last] + make.rng.uniform(0, 0.1, last.sum()))
    make.events("events", subject, time, until)
    if death_rate:
        make.event("death", make.waits(death_rate * frail * 0.85**make.active), until, terminal=True)
    return make.pair()


def time_not_at_risk(subjects: int, seed: int) -> Pair:
    """Frail subjects, most of whom are out of the risk set for a while. Nobody leaves during a pause."""
    make = Maker(subjects, seed, QUARTERS)
    start = make.rng.uniform(0, 6, subjects) * (make.rng.random(subjects) < 0.7)
    stop, until = start + make.rng.uniform(0, 5, subjects), make.waits(1 / 16)
    subject, share = make.scattered(4 * _frailty(make, "exponential") * 0.7**make.active)
    kept = (12 * share <= start[subject]) | (12 * share > stop[subject])
    until = np.where(until > start, until + stop - start, until)
    make.events("events", subject[kept], 12 * share[kept], until, Pauses.of(np.arange(subjects), start, stop))
    return make.pair()


def period_counts(subjects: int, seed: int, rate: float = 3.0, death_rate: float = 0.0) -> Pair:
    """Quarterly counts and a baseline count. A high count makes a subject leave, or miss a period."""
    make = Maker(subjects, seed, QUARTERS)
    frail = make.rng.gamma(1.5, 1 / 1.5, subjects)
    death = make.waits(death_rate * np.sqrt(frail)) if death_rate else np.full(subjects, np.inf)
    alive = np.clip((death[:, None] - make.columns + 3) / 3, 0, 1)
    counts = make.rng.poisson(rate * frail[:, None] * np.exp(make.effect(-0.4)) * alive)
    missed = (make.rng.random(counts.shape) < 0.25 * (counts[:, :1] > rate)) & (make.columns > 0)
    until = make.leaving(np.where(missed, -np.inf, np.log1p(counts * 3 / rate) - 3.5))
    make.periods("events", counts, death, until, missed)
    if death_rate:
        make.event("death", death, terminal=True)
    return make.pair()


def oncology(
    subjects: int,
    seed: int,
    lost: str = "at random",
    times: Sequence[float] = (6, 12, 18, 24),
    shape: float = 1.0,
) -> Pair:
    """Progression-free survival beside death. Survival after progression is Weibull with this `shape`."""
    make = Maker(subjects, seed, times)
    progression, early = make.waits(0.07 * 0.65**make.active), make.waits(0.015)
    death = np.where(early < progression, early, progression + make.waits(0.12, shape))
    until = make.waits(0.025 * (1 + 0.6 * make.active))
    if lost == "after progression":
        until = np.where(make.rng.random(subjects) < 0.4, progression + make.rng.random(subjects), np.inf)
    make.event("pfs", np.minimum(progression, early), until)
    make.event("death", death, np.inf if lost == "to scans only" else until, terminal=True)
    return make.pair()


def jump_for_counts(
    subjects: int, seed: int, strategy: str = "jump_to_reference", shape: float = 1.25
) -> Pair:
    """Active dropouts go on at the control rate, with the frailty that Keene et al. (2014) give them."""
    make = Maker(subjects, seed, (6, 12))
    rate, until = 0.15 * 0.6**make.active, np.minimum(make.waits(1 / 26), 12)
    before, share = make.scattered(rate * until * make.rng.gamma(shape, 1 / shape, subjects))
    past_rate = rate if strategy == "jump_to_reference" else 0.15
    frail = make.rng.gamma(shape + np.bincount(before, minlength=subjects)) / (shape + past_rate * until)
    after, later = make.scattered(0.15 * frail * (12 - until))
    time = np.append(share * until[before], 12 - later * (12 - until[after]))
    make.events("events", np.append(before, after), time, until)
    return make.pair(assumptions=[{"outcome": "events", "arms": [ARMS[1]], "strategy": strategy}])


def jump_for_survival(subjects: int, seed: int) -> Pair:
    """From dropout on, active subjects have the control arm's rising hazard for their covariate."""
    make = Maker(subjects, seed, (12, 24))
    x, until = make.rng.standard_normal(subjects), make.waits(1 / 40)
    control = np.exp(0.7 * x) / 24**2
    own, needed = control * 0.5**make.active, make.waits(1.0)
    early = np.sqrt(needed / own)
    death = np.where(early <= until, early, np.sqrt(np.abs(until**2 + (needed - own * until**2) / control)))
    make.event("death", death, until, terminal=True)
    return make.pair(
        x, assumptions=[{"outcome": "death", "arms": [ARMS[1]], "strategy": "jump_to_reference"}]
    )
