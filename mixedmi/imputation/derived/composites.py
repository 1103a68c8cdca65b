"""Event outcomes that contain others: the first of several events, or all the events of several kinds.

What the parts leave unexplained is drawn as an outcome of its own, under the whole's name. For
progression-free survival beside death, that is progression before death.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixedmi.imputation.assumptions import Departure
from mixedmi.imputation.completion import follow_up_ends
from mixedmi.messages.phrases import all_of
from mixedmi.trial import Recurrent, TimeToEvent
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData

EventOutcome = TimeToEvent | Recurrent


@dataclass(frozen=True, eq=False)
class Composite:
    whole: EventOutcome
    parts: tuple[str, ...]

    @property
    def description(self) -> str:
        named = [f"'{part}'" if part != self.whole.name else "its other events" for part in self.parts]
        listed = all_of(named)
        return f"the first of {listed}" if isinstance(self.whole, TimeToEvent) else f"all of {listed}"

    def derive(self, data: DataSets) -> TimeToEventData | RecurrentData:
        whole, found = self.whole, [each for part in self.parts for each in _events_in(data, part)]
        imputation, subject, time = map(np.concatenate, zip(*found, strict=True))
        end = np.minimum(data.death, follow_up_ends(data.trial, whole))
        if isinstance(whole, Recurrent):
            new = time > whole.end[subject]
            return RecurrentData.of(data.trial, whole, end, imputation[new], subject[new], time[new])
        first = np.tile(np.where(whole.event, whole.time, np.inf), (data.sets, 1))
        new = ~whole.event[subject]
        np.minimum.at(first, (imputation[new], subject[new]), time[new])
        return TimeToEventData(np.minimum(first, end), first <= end)

    def passed(self, departure: Departure) -> Departure:
        """It does not cover a subject whose first event was seen."""
        seen = self.whole.event if isinstance(self.whole, TimeToEvent) else False
        return replace(departure, subjects=departure.subjects & ~np.asarray(seen))


def _events_in(data: DataSets, name: str) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The imputation, subject and time of an outcome's events."""
    outcome, held = data.trial.outcome(name), data.outcomes[name]
    if isinstance(held, TimeToEventData):
        imputation, subject = np.nonzero(held.event)
        yield imputation, subject, held.time[imputation, subject]
    elif isinstance(held, RecurrentData) and isinstance(outcome, Recurrent):
        yield held.drawn_set, held.drawn_subject, held.drawn_time
        yield (
            np.repeat(np.arange(data.sets), len(outcome.time)),
            np.tile(outcome.subject, data.sets),
            np.tile(outcome.time, data.sets),
        )
