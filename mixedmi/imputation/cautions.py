"""Estimates for which the imputation has left the data far behind."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixedmi.imputation.assumptions import resolve
from mixedmi.imputation.completion import follow_up_ends
from mixedmi.imputation.timeline.processes import event_times
from mixedmi.messages import Fix, Note, Rank
from mixedmi.messages.phrases import counted, series
from mixedmi.spec.last_visit import end_at
from mixedmi.trial import Recurrent, TimeToEvent, Trial, VisitOutcome, titles
from mixedmi.trial.datasets import DataSets, RecurrentData, VisitData

HANDFUL = 10  # fewer observed subjects than this, when more than they are imputed
BEYOND_VALUES = 0.1  # the share of a visit's imputed values that may lie outside everything observed
BEYOND_COUNTS = 0.03  # the share of the mean count that may come from events past the most seen in anyone
FEWEST_BEYOND = 2  # subjects in an imputation, on average
IDLE = 0.25  # the share of its dropouts that a delta may fail to reach

_WARNINGS = {  # the line, which takes the visit and the figures, and the details
    "mostly imputed": (
        "The MI estimate at {} is mostly imputed ({}).",
        "It depends more on the model than on the data. Try it under other assumptions about the dropouts.",
    ),
    "few observed": (
        "The MI estimate at {} rests on a handful of observed subjects ({}).",
        "Consider an earlier last visit.",
    ),
    "beyond the data": (
        "The MI estimate at {} goes beyond anything observed: {}.",
        "Check its mapping and what is assumed of it.",
    ),
    "follow-up ends earlier": (
        "The MI estimate at {} lies past the end of all follow-up (time {}).",
        "Nothing is imputed after that, so only a ratio over the time before can be given. "
        "Choose an earlier last visit.",
    ),
}
_MENDED_BY_ENDING_EARLIER = ("few observed", "follow-up ends earlier")
_LONGEST_FIGURES = 70  # characters; the other arms' then go into the details
Finding = tuple[float, str, str]
"""A visit's time, a kind of caution, and its figure."""


class Caution(NamedTuple):
    """Why the MI estimates of one outcome, in one arm at one visit, need care."""

    outcome: str
    arm: str
    time: float
    kind: str
    figure: str


def find_cautions(data: DataSets) -> tuple[Caution, ...]:
    trial, found = data.trial, []
    for outcome in trial.outcomes:
        held = data.outcomes[outcome.name]
        for arm, label in enumerate(trial.arms):
            if isinstance(outcome, VisitOutcome):
                assert isinstance(held, VisitData)
                findings = [*_of_values(trial, outcome, held, trial.arm == arm)]
            else:
                findings = [*_of_follow_up(trial, outcome, trial.arm == arm)]
            if isinstance(outcome, Recurrent) and isinstance(held, RecurrentData):
                findings += _of_counts(trial, outcome, held, trial.arm == arm)
            found += [Caution(outcome.name, label, float(time), *rest) for time, *rest in findings]
    return tuple(found)


def caution_notes(trial: Trial, cautions: tuple[Caution, ...]) -> Iterator[Note]:
    """One warning for each outcome and kind, with the figures of the latest visit that it concerns."""
    labels = titles.outcomes(trial)
    for name, kind in dict.fromkeys((caution.outcome, caution.kind) for caution in cautions):
        own = [caution for caution in cautions if (caution.outcome, caution.kind) == (name, kind)]
        last = max(caution.time for caution in own)
        figures = [f"{c.figure} in {titles.arm(trial, c.arm)}" for c in own if c.time == last]
        line, details = _WARNINGS[kind]
        shown = series(figures)
        if len(shown) > _LONGEST_FIGURES and len(figures) > 1:
            shown, details = f"{figures[0]}, among other arms", f"Also {series(figures[1:])}. {details}"
        outcome, thin = trial.outcome(name), kind in _MENDED_BY_ENDING_EARLIER
        visits = trial.times[outcome.scheduled[1:]] if isinstance(outcome, VisitOutcome) else trial.times
        # A hazard or rate ratio draws on all the follow-up, so a thin tail hardly moves it.
        only_a_tail = kind == "few observed" and not isinstance(outcome, VisitOutcome)
        yield Note(
            "warning",
            line.format(titles.visit(trial, last), shown),
            details=details,
            outcomes=(name,),
            rank=Rank.HIGH if last == visits[-1] and not only_a_tail else Rank.USUAL,
            fix=_end_earlier(trial, cautions, name) if thin and last == trial.times[-1] else None,
        ).under(labels[name])


def _end_earlier(trial: Trial, cautions: tuple[Caution, ...], name: str) -> Fix | None:
    """End at the last visit at which the outcome has enough data in every arm."""
    thin = {c.time for c in cautions if c.outcome == name and c.kind in _MENDED_BY_ENDING_EARLIER}
    sound = max((time for time in trial.times if time not in thin), default=0)
    return end_at(trial.spec, sound, titles.visit(trial, sound))


def idle_delta_notes(trial: Trial) -> Iterator[Note]:
    """An event is drawn only at a time when one was seen, so a delta does nothing after an arm's last."""
    if trial.spec.imputation.method == "published":
        return
    for index, departures in resolve(trial, trial.spec.imputation.assumptions).items():
        outcome = trial.outcomes[index]
        if isinstance(outcome, VisitOutcome):
            continue
        (subject, time), known = event_times(outcome), trial.known_until(outcome)
        last = np.full(len(trial.arms), -np.inf)
        np.maximum.at(last, trial.arm[subject], time)
        for departure in departures:
            covered = departure.subjects & (known < trial.times[-1])
            idle = covered & (known >= last[trial.arm * (not departure.from_reference)])
            if departure.model_delta > 0 and idle.sum() > IDLE * covered.sum():
                yield Note(
                    "warning",
                    f"{titles.outcomes(trial)[outcome.name]}: The delta hardly acts on {idle.sum()} of its "
                    f"{counted(int(covered.sum()), 'dropout')}.",
                    details="They left after the last event seen, when the estimated rate is near zero.",
                    outcomes=(outcome.name,),
                    rank=Rank.HIGH,
                )


def _too_few(time: float, observed: int, imputed: float, everyone: float) -> Iterator[Finding]:
    if observed < min(HANDFUL, imputed):
        yield time, "few observed", str(observed)
    elif imputed > everyone / 2:
        yield time, "mostly imputed", f"{imputed / everyone:.0%}"


def _of_values(
    trial: Trial, outcome: VisitOutcome, held: VisitData, members: np.ndarray
) -> Iterator[Finding]:
    course = outcome.values[:, outcome.course]
    low, high = np.nanmin(course), np.nanmax(course)
    for column in np.flatnonzero(outcome.scheduled[1:]) + 1:
        missing, time = members & np.isnan(outcome.values[:, column]), trial.times[column - 1]
        drawn = held.values[:, missing, column]
        observed, imputed = int((members & ~missing).sum()), (~np.isnan(drawn)).sum() / len(drawn)
        yield from _too_few(time, observed, imputed, observed + imputed)
        outside = 0 if outcome.levels else ((drawn < low) | (drawn > high)).sum() / len(drawn)
        if outside > max(BEYOND_VALUES * imputed, FEWEST_BEYOND):
            figure = f"{outside / imputed:.0%} of imputed values lie outside {low:.4g} to {high:.4g}"
            yield time, "beyond the data", figure


def _of_follow_up(trial: Trial, outcome: TimeToEvent | Recurrent, members: np.ndarray) -> Iterator[Finding]:
    known, followed = trial.known_until(outcome)[members], trial.last_seen(outcome)[members]
    end = follow_up_ends(trial, outcome)[members].max()
    for time in trial.times[trial.times > known.min()]:
        if time > end:
            yield time, "follow-up ends earlier", f"{end:.4g}"
            continue
        # Of a subject who left, the whole status at a later time is imputed, but only a part of the count.
        shares = known < time if isinstance(outcome, TimeToEvent) else np.clip(1 - known / time, 0, 1)
        yield from _too_few(time, int((followed >= time).sum()), shares.sum(), len(known))


def _of_counts(
    trial: Trial, outcome: Recurrent, held: RecurrentData, members: np.ndarray
) -> Iterator[Finding]:
    most, totals = np.bincount(outcome.subject, minlength=1).max(), held.counts[:, members].cumsum(axis=2)
    past = np.maximum(totals - most, 0)
    subjects, events = (past > 0).sum(axis=1).mean(axis=0), past.sum(axis=(0, 1))
    for visit in np.flatnonzero(
        (subjects > FEWEST_BEYOND) & (events > BEYOND_COUNTS * totals.sum(axis=(0, 1)))
    ):
        figure = f"{subjects[visit] / members.sum():.0%} of subjects get more than {most} events"
        yield trial.times[visit], "beyond the data", figure
