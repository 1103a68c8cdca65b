"""Counts for each period. Having no event times, they are drawn as a measure at the visits."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mixedmi.imputation.assumptions import Departure
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.imputation.timeline.walk import MOST_EVENTS
from mixedmi.messages import InputError
from mixedmi.spec import VisitOutcomeSpec
from mixedmi.trial import Recurrent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, RecurrentData, VisitData


@dataclass(frozen=True, eq=False)
class PeriodCounts:
    whole: Recurrent
    description = "its count for each period, drawn as a measure and rounded up or down at random"

    @property
    def parts(self) -> tuple[str, ...]:
        return (self.whole.name,)

    def measure(self, trial: Trial) -> tuple[VisitOutcome, VisitOutcomeSpec]:
        """The outcome to draw, and its options. It leaves out the period that a death cut short."""
        whole, times = self.whole, trial.column_times
        assert whole.periods is not None
        values = np.where(trial.alive(trial.death), whole.periods, np.nan)
        scheduled = np.append(whole.baseline is not None, np.ones(len(trial.times), dtype=bool))
        dated = np.broadcast_to(times, values.shape)
        outcome = VisitOutcome(whole.name, whole.label, "continuous", values, scheduled, dated=dated)
        published = trial.spec.imputation.method == "published"
        model: Literal["matching", "default"] = "matching" if published else "default"
        return outcome, VisitOutcomeSpec(name=whole.name, type="continuous", minimum=0, model=model)

    def derive(self, data: DataSets) -> RecurrentData:
        """Up to a death, events go on at the rate of the period before it, or else of the arm."""
        trial, whole, held = data.trial, self.whole, data.outcomes[self.whole.name]
        assert isinstance(held, VisitData) and whole.periods is not None
        lengths, closes = np.diff(trial.column_times), np.minimum(trial.times, data.death[..., None])
        rates = held.values[..., 1:] / lengths
        usual = [np.nanmean(rates[:, trial.arm == arm, 0]) for arm in range(len(trial.arms))]
        first = np.broadcast_to(np.array(usual)[trial.arm, None], (*rates.shape[:2], 1))
        rates = np.where(np.isnan(rates), np.concatenate([first, rates[..., :-1]], axis=2), rates)
        expected = np.nan_to_num(rates) * np.maximum(closes - trial.column_times[:-1], 0)
        if not (total := expected.sum()) < MOST_EVENTS:
            raise InputError(
                f"The imputations of '{whole.name}' would hold about {total:.2g} events, which is too many. "
                "Use a smaller delta, or fewer imputations."
            )
        rounding = stream(trial, Purpose.EVENT_TIMES, trial.outcomes.index(trial.outcome(whole.name)))
        counts = (expected + rounding.random(expected.shape)).astype(int) * np.isnan(whole.periods[:, 1:])
        cells = np.nonzero(counts)
        events = (np.repeat(each, counts[cells]) for each in (*cells[:2], closes[cells]))
        return RecurrentData.of(trial, whole, closes[..., -1], *events)

    def passed(self, departure: Departure) -> Departure:
        return replace(departure, model_delta=0.0, final_delta=departure.model_delta, multiplies=True)
