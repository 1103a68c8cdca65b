"""Trials in which subjects stop treatment, each beside the complete data of its estimand.

The complete data is worked out here, and analysed with no intercurrent event, cut-off or derived endpoint.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.designs.parts import ARMS, Maker

WEEKS = (4, 8, 12, 16)
EFFECT = np.array([0, -0.3, -0.5, -0.6, -0.7])
DRIFT = np.array([0, -0.2, -0.4, -0.5, -0.6])  # of the reference arm
CORRELATION = 0.75
Settings = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Analysis:
    tables: dict[str, pd.DataFrame]
    settings: Settings


@dataclass(frozen=True, eq=False)
class Case:
    observed: Analysis
    complete: Analysis
    judged: str  # the outcome, which has this name in both


class _Trial(Maker):
    def __init__(self, subjects: int, seed: int) -> None:
        super().__init__(subjects, seed, WEEKS)
        self.noise = self.series(CORRELATION)
        self.on_treatment = self.noise + DRIFT + np.outer(self.active, EFFECT)

    def stopping(self, risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """When each subject stops, given a risk at each visit, and (subjects, 1 + visits) who is then off."""
        stop = self.leaving(-1.9 + 0.7 * risk)
        return stop, self.columns > stop[:, None]

    def unseen(self, off: np.ndarray, risk: np.ndarray, share: float = 0.5) -> np.ndarray:
        """Some who stop are followed, less often those at risk.

        They miss half of their visits before the last.
        """
        at_stop = risk[np.arange(self.size), np.maximum(off.argmax(axis=1) - 1, 0)]
        followed = self.rng.random(self.size) < special.expit(special.logit(share) - 0.6 * (at_stop - 0.3))
        skips = (self.rng.random(off.shape) < 0.5) & (self.columns < self.end)
        return off & (~followed[:, None] | skips)

    def analysis(
        self, outcomes: list[Settings], columns: Settings, events: Settings | None = None, **more: Any
    ) -> Analysis:
        table = pd.DataFrame({"id": range(self.size), "arm": np.array(ARMS)[self.active]} | columns)
        subjects = {"table": "subjects", "id": "id", "arm": "arm", "reference": ARMS[0]} | more.pop(
            "subjects", {}
        )
        settings = {"subjects": subjects, "visits": {"times": WEEKS}} | more
        settings["outcomes"] = [{"table": "subjects"} | outcome for outcome in outcomes]
        tables = {"subjects": table.replace(np.inf, np.nan)} | (
            {"events": pd.DataFrame(events)} if events else {}
        )
        return Analysis(tables, settings)


def _measure(name: str, kind: str = "continuous", baseline: bool = True) -> Settings:
    outcome = {"name": name, "type": kind, "columns": [f"{name}{week}" for week in WEEKS]}
    return outcome | ({"baseline": f"{name}0"} if baseline else {})


def _columns(name: str, values: np.ndarray, unseen: np.ndarray | bool = False) -> Settings:
    return {
        f"{name}{week}": each
        for week, each in zip((0, *WEEKS), np.where(unseen, np.nan, values).T, strict=True)
    }


def _timed(name: str, time: np.ndarray, until: np.ndarray | float) -> tuple[Settings, Settings]:
    outcome = {"name": name, "type": "time_to_event", "time": f"{name} time", "status": name, "event": [1]}
    return outcome, {f"{name} time": np.minimum(time, until), name: (time <= until).astype(int)}


def _stopped(strategy: str, **keys: Any) -> list[Settings]:
    return [{"name": "Stopped", "time": "stop", "strategy": strategy} | keys]


def _off_treatment(trial: _Trial, off: np.ndarray, then: str) -> np.ndarray:
    """The values of a trial in which stopping does what the strategy says."""
    last, active = np.maximum(off.argmax(axis=1) - 1, 0), off & (trial.active[:, None] == 1)
    rows, steps = np.arange(trial.size), np.arange(len(EFFECT))
    gained = EFFECT[last][:, None]
    if then == "washout":
        link = CORRELATION**steps
        fresh = link * trial.noise[rows, :1] + np.sqrt(1 - link**2) * trial.rng.standard_normal(off.shape)
        return np.where(active, fresh + DRIFT, trial.on_treatment)
    moved = {
        "mar": 0.0,
        "jump_to_reference": active * -EFFECT,
        "copy_increments": active * (gained - EFFECT),
        "copy_reference": active * (gained * CORRELATION ** (steps - last[:, None]) - EFFECT),
        "return_to_baseline": off * -(DRIFT + np.outer(trial.active, EFFECT)),
        "retrieved_dropout": active * -EFFECT
        + off * 0.15 * (steps - last[:, None]) * (1 + trial.active[:, None]),
    }
    return trial.on_treatment + moved[then]


def treatment_policy(then: str, subjects: int, seed: int, share: float = 0.5) -> Case:
    """Washout's regression needs reference subjects who leave by their baseline alone."""
    trial = _Trial(subjects, seed)
    risk = np.repeat(trial.noise[:, :1], len(EFFECT), axis=1) if then == "washout" else trial.on_treatment
    stop, off = trial.stopping(risk)
    values = _off_treatment(trial, off, then)
    unseen = off if then == "return_to_baseline" else trial.unseen(off, risk, share)
    columns, events = _columns("y", values, unseen) | {"stop": stop}, _stopped("treatment_policy", then=then)
    observed = trial.analysis([_measure("y")], columns, intercurrent_events=events)
    return Case(observed, trial.analysis([_measure("y")], _columns("y", values)), "y")


def hypothetical(subjects: int, seed: int) -> Case:
    """A related measure is kept under treatment policy, and must not bring the time off treatment back in."""
    trial = _Trial(subjects, seed)
    stop, off = trial.stopping(trial.on_treatment)
    values, unseen = _off_treatment(trial, off, "retrieved_dropout"), trial.unseen(off, trial.on_treatment)
    columns = _columns("y", values, unseen) | _columns("z", values + 0.5 * trial.series(0.5), unseen)
    events = _stopped("hypothetical", outcomes=["y"])
    observed = trial.analysis(
        [_measure("y"), _measure("z")], columns | {"stop": stop}, intercurrent_events=events
    )
    return Case(observed, trial.analysis([_measure("y")], _columns("y", trial.on_treatment)), "y")


def composite(subjects: int, seed: int) -> Case:
    """Stopping is non-response. Others leave the study on treatment, and their score is imputed."""
    trial = _Trial(subjects, seed)
    values, (stop, off) = trial.on_treatment, trial.stopping(trial.on_treatment - 1)
    unseen = trial.stopping(values)[1] | trial.unseen(off, values)
    responder = {"name": "r", "type": "responder", "of": "y", "scale": "change", "at_most": -0.5}
    columns = _columns("y", values, unseen) | {"stop": stop}
    observed = trial.analysis(
        [_measure("y")], columns, intercurrent_events=_stopped("composite"), derived=[responder]
    )
    responds = (values - values[:, :1] <= -0.5) & ~off
    words = {name: np.where(each, "Yes", "No") for name, each in _columns("r", responds).items()}
    return Case(observed, trial.analysis([_measure("r", "binary", False)], words), "r")


def while_on_treatment(subjects: int, seed: int) -> Case:
    """Only the visits before stopping count. Some of those are missed, by the value before."""
    trial = _Trial(subjects, seed)
    values, (stop, off) = (
        trial.on_treatment,
        trial.stopping(np.repeat(trial.noise[:, :1], len(EFFECT), axis=1)),
    )
    unseen = trial.stopping(values)[1]
    columns = _columns("y", _off_treatment(trial, off, "retrieved_dropout"), unseen) | {"stop": stop}
    observed = trial.analysis([_measure("y")], columns, intercurrent_events=_stopped("while_on_treatment"))
    return Case(observed, trial.analysis([_measure("y")], _columns("y", values, off)), "y")


def retrieved_binary(subjects: int, seed: int) -> Case:
    """A Markov chain, in which stopping takes the treatment's effect away."""
    trial = _Trial(subjects, seed)
    values, stop = np.zeros(trial.noise.shape), np.full(subjects, np.inf)
    values[:, 0] = trial.rng.random(subjects) < 0.4
    for column, start in enumerate(trial.columns[:-1]):
        stops = trial.rng.random(subjects) < special.expit(-1.6 - 0.8 * values[:, column])
        stop = np.where(stops, np.minimum(stop, start + 0.01), stop)
        log_odds = -0.8 + 1.5 * values[:, column] + np.where(stop < np.inf, -0.5, trial.active)
        values[:, column + 1] = trial.rng.random(subjects) < special.expit(log_odds)
    off = trial.columns > stop[:, None]
    columns = _columns("y", values, trial.unseen(off, values)) | {"stop": stop}
    events, outcomes = _stopped("treatment_policy", then="retrieved_dropout"), [_measure("y", "binary")]
    return Case(
        trial.analysis(outcomes, columns, intercurrent_events=events),
        trial.analysis(outcomes, _columns("y", values)),
        "y",
    )


def _leaving_after(trial: _Trial) -> tuple[np.ndarray, np.ndarray]:
    """When subjects stop, and when they leave the study: half at once, and a quarter some time later."""
    stop, kind = trial.waits(1 / 30), trial.rng.integers(4, size=trial.size)
    return stop, np.minimum(stop + np.choose(kind, [0, 0, trial.waits(1 / 6), np.inf]), trial.end)


def _off_rate(then: str) -> float:
    """Against the reference arm's on treatment."""
    return 1.0 if then == "jump_to_reference" else 1.6


def time_to_event(then: str, subjects: int, seed: int) -> Case:
    trial = _Trial(subjects, seed)
    (stop, left), first = _leaving_after(trial), trial.waits(0.05 * 0.5**trial.active)
    time = np.where(first <= stop, first, stop + trial.waits(0.05 * _off_rate(then)))
    (outcome, seen), whole = _timed("y", time, left), _timed("y", time, trial.end)[1]
    observed = trial.analysis(
        [outcome], seen | {"stop": stop}, intercurrent_events=_stopped("treatment_policy", then=then)
    )
    return Case(observed, trial.analysis([outcome], whole), "y")


def recurrent(then: str, subjects: int, seed: int) -> Case:
    """Each subject keeps a gamma frailty after stopping."""
    trial = _Trial(subjects, seed)
    (stop, left), rate = _leaving_after(trial), 0.15 * trial.rng.gamma(1.5, 1 / 1.5, subjects)
    until = np.minimum(stop, trial.end)
    (early, on), (late, after) = (
        trial.scattered(rate * 0.5**trial.active * until),
        trial.scattered(rate * _off_rate(then) * (trial.end - until)),
    )
    subject, time = (
        np.append(early, late),
        np.append(on * until[early], trial.end - after * (trial.end - until[late])),
    )
    outcome = {"name": "y", "type": "recurrent", "table": "events", "time": "time", "follow_up": "end"}
    seen, events = time <= left[subject], _stopped("treatment_policy", then=then)
    columns, rows = {"end": left, "stop": stop}, {"id": subject[seen], "time": time[seen]}
    observed = trial.analysis([outcome], columns, rows, intercurrent_events=events)
    return Case(observed, trial.analysis([outcome], {"end": trial.end}, {"id": subject, "time": time}), "y")


def cut_off(subjects: int, seed: int) -> Case:
    """An event-driven trial, whose true dropouts have twice the hazard. The delta must reach them alone."""
    trial = _Trial(subjects, seed)
    cutoff, left, rate = trial.rng.uniform(6, 20, subjects), trial.waits(1 / 30), 0.05 * 0.6**trial.active
    first = trial.waits(rate)
    time = np.where(first <= left, first, left + trial.waits(2 * rate))
    outcome, seen = _timed("y", time, np.minimum(left, cutoff))
    doubled = {"assumptions": [{"outcome": "y", "delta": np.log(2)}]}
    observed = trial.analysis(
        [outcome], seen | {"cutoff": cutoff}, subjects={"cutoff": "cutoff"}, imputation=doubled
    )
    return Case(observed, trial.analysis([outcome], _timed("y", time, cutoff)[1]), "y")


def first_event(subjects: int, seed: int) -> Case:
    """Progression and death both follow a measure, by which subjects also leave."""
    trial = _Trial(subjects, seed)
    values, (left, unseen) = trial.on_treatment, trial.stopping(trial.on_treatment)
    death, progression = (trial.stepwise_waits(rate * np.exp(0.6 * values[:, :-1])) for rate in (0.015, 0.04))
    until = np.minimum(left, trial.end)
    (dies, seen), (progresses, more) = (
        _timed("death", death, until),
        _timed("p", progression, np.minimum(until, death)),
    )
    columns = seen | more | _columns("m", values, unseen | (trial.columns >= death[:, None]))
    derived = [{"name": "y", "type": "first_event", "of": ["p", "death"]}]
    observed = trial.analysis(
        [dies | {"terminal": True}, progresses, _measure("m")], columns, derived=derived
    )
    outcome, whole = _timed("y", np.minimum(death, progression), trial.end)
    return Case(observed, trial.analysis([outcome], whole), "y")


CASES: dict[str, Callable[[int, int], Case]] = {
    "hypothetical": hypothetical,
    "missing at random": partial(treatment_policy, "mar"),
    "retrieved dropouts": partial(treatment_policy, "retrieved_dropout"),
    "jump to reference": partial(treatment_policy, "jump_to_reference"),
    "copy reference": partial(treatment_policy, "copy_reference"),
    "copy increments": partial(treatment_policy, "copy_increments"),
    "washout": partial(treatment_policy, "washout"),
    "return to baseline": partial(treatment_policy, "return_to_baseline"),
    "composite responder": composite,
    "while on treatment": while_on_treatment,
    "retrieved dropouts, binary": retrieved_binary,
    "retrieved dropouts, time to event": partial(time_to_event, "retrieved_dropout"),
    "retrieved dropouts, recurrent": partial(recurrent, "retrieved_dropout"),
    "jump to reference, time to event": partial(time_to_event, "jump_to_reference"),
    "jump to reference, recurrent": partial(recurrent, "jump_to_reference"),
    "cut-off with a delta": cut_off,
    "first event": first_event,
    "few retrieved dropouts": partial(treatment_policy, "retrieved_dropout", share=0.08),
}
