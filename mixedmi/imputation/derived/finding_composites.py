"""Find the event outcomes that, in the data, hold every event of others."""

from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from mixedmi.imputation.derived.composites import Composite, EventOutcome
from mixedmi.imputation.timeline.processes import event_times
from mixedmi.trial import Recurrent, TimeToEvent, Trial, VisitOutcome

FEWEST_EVENTS = 3  # of the part, within the whole's follow-up
FEWEST_TIES = 2  # events of the whole that are at the very time of the part's
NEARLY = 0.05  # the share of a part's events that may lie outside the whole, for a warning to be given


class NearMiss(NamedTuple):
    whole: str
    part: str
    subjects: np.ndarray  # those who keep the one from containing the other


def find_composites(trial: Trial) -> tuple[list[Composite], dict[str, EventOutcome], list[NearMiss]]:
    """The rules, the event outcomes to draw, and the near misses."""
    timed = sorted((o for o in trial.outcomes if not isinstance(o, VisitOutcome)), key=_smallest_first)
    parts_of, near = _containment(timed)
    rules: dict[str, Composite] = {}
    drawn: dict[str, EventOutcome] = {}

    def made_of(whole: EventOutcome) -> tuple[str, ...]:
        """The names of the drawn outcomes that make up this one."""
        if whole.name in rules or whole.name in drawn:
            return rules[whole.name].parts if whole.name in rules else (whole.name,)
        names = list(dict.fromkeys(name for part in parts_of[whole.name] for name in made_of(part)))
        rest = _remainder(whole, [drawn[name] for name in names]) if names else whole
        drawn.update({name: _informed(drawn[name], whole) for name in names})
        if not names or len(event_times(rest)[0]):
            drawn[whole.name] = rest
            names.append(whole.name)
        if names != [whole.name]:
            rules[whole.name] = Composite(whole, tuple(names))
        return tuple(names)

    for outcome in timed:
        made_of(outcome)
    return list(rules.values()), drawn, near


def _smallest_first(outcome: EventOutcome) -> tuple[int, bool, int]:
    """Of two that contain each other, like recurrent events and their first, the earlier is the part."""
    subjects = event_times(outcome)[0]
    return len(np.unique(subjects)), isinstance(outcome, TimeToEvent), len(subjects)


def _containment(timed: list[EventOutcome]) -> tuple[dict[str, list[EventOutcome]], list[NearMiss]]:
    """The parts of each outcome by its name, with no circle among them."""
    parts_of: dict[str, list[EventOutcome]] = {outcome.name: [] for outcome in timed}
    near = []
    for whole, part in permutations(timed, 2):
        if _within(part, whole, parts_of) or (outside := _outside(whole, part)) is None:
            continue
        if len(outside):
            near.append(NearMiss(whole.name, part.name, outside))
        elif timed.index(part) < timed.index(whole) or not _equal(whole, part):
            parts_of[whole.name].append(part)
    return parts_of, [miss for miss in near if all(p.name != miss.whole for p in parts_of[miss.part])]


def _within(outer: EventOutcome, inner: EventOutcome, parts_of: dict[str, list[EventOutcome]]) -> bool:
    return any(part is inner or _within(part, inner, parts_of) for part in parts_of[outer.name])


def _equal(whole: EventOutcome, part: EventOutcome) -> bool:
    """Whether each contains the other."""
    outside = _outside(part, whole)
    return outside is not None and not len(outside)


def _first_times(outcome: EventOutcome, size: int) -> np.ndarray:
    first = np.full(size, np.inf)
    np.minimum.at(first, *event_times(outcome))
    return first


def _labelled(subject: np.ndarray, time: np.ndarray) -> list[tuple[int, float, int]]:
    """Each event as a subject, a time, and its number among that subject's events at that time."""
    seen: dict[tuple[int, float], int] = {}
    labels = []
    for key in zip(subject.tolist(), time.tolist(), strict=True):
        seen[key] = seen.get(key, 0) + 1
        labels.append((*key, seen[key]))
    return labels


def _outside(whole: EventOutcome, part: EventOutcome) -> np.ndarray | None:
    """The subjects with an event of the part that the whole lacks; None unless there are few or none."""
    if isinstance(whole, Recurrent):
        compared, ties, outside = _against_every_event(whole, part)
    else:
        first = _first_times(part, len(whole.time))
        tied = whole.event & (first == whole.time)
        lacking = (first <= whole.time) & ~tied
        compared = int((np.isfinite(first) & (whole.event | lacking)).sum())
        ties, outside = int(tied.sum()), np.flatnonzero(lacking)
    enough = compared >= FEWEST_EVENTS and ties >= FEWEST_TIES
    return np.unique(outside) if enough and len(outside) <= NEARLY * compared else None


def _against_every_event(whole: Recurrent, part: EventOutcome) -> tuple[int, int, np.ndarray]:
    """The part's events within the whole's follow-up, those that the whole has, and the others' subjects."""
    subject, time = event_times(part)
    subject, time = subject[time <= whole.end[subject]], time[time <= whole.end[subject]]
    stopped = part.end < whole.end if isinstance(part, Recurrent) else ~part.event & (part.time < whole.end)
    # Once the part has stopped, the whole's events may hold some of its own, and nothing says which.
    if stopped.any() or np.isin(time, whole.time).sum() < (1 - NEARLY) * len(time):
        return 0, 0, subject
    held = set(_labelled(whole.subject, whole.time))
    lacking = np.array([label not in held for label in _labelled(subject, time)], dtype=bool)
    return len(time), int((~lacking).sum()), subject[lacking]


def _remainder(whole: EventOutcome, parts: list[EventOutcome]) -> EventOutcome:
    """The whole without the events of its parts."""
    if isinstance(whole, TimeToEvent):
        explained = np.any([_first_times(part, len(whole.time)) == whole.time for part in parts], axis=0)
        return replace(whole, event=whole.event & ~explained)
    taken = set(_labelled(*map(np.concatenate, zip(*map(event_times, parts), strict=True))))
    kept = np.array([label not in taken for label in _labelled(whole.subject, whole.time)], dtype=bool)
    return replace(whole, subject=whole.subject[kept], time=whole.time[kept])


def _informed(part: EventOutcome, whole: EventOutcome) -> EventOutcome:
    """The part, known to be free of events for as long as the whole is, and terminal if the whole is."""
    if isinstance(whole, Recurrent):
        return part
    if isinstance(part, Recurrent):
        return replace(part, end=np.maximum(part.end, whole.time))
    return replace(part, time=np.maximum(part.time, whole.time), terminal=part.terminal or whole.terminal)
