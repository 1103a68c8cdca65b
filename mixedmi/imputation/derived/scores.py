"""Outcomes that follow from a score at the same visit: its change, or a category cut from either."""

from dataclasses import dataclass, replace

import numpy as np

from mixedmi.imputation.assumptions import Departure
from mixedmi.messages.phrases import series
from mixedmi.trial import VisitOutcome
from mixedmi.trial.datasets import DataSets, VisitData
from mixedmi.trial.measures import Measure

_DESCRIPTIONS = {
    "value": "{}",
    "change": "the change in {} from baseline",
    "percent_change": "the percent change in {} from baseline",
    "level": "{} plus its baseline",
}


@dataclass(frozen=True, eq=False)
class FromScore:
    """A continuous whole is the measure itself. A categorical one has `thresholds` between its `levels`."""

    whole: VisitOutcome
    measure: Measure
    thresholds: np.ndarray | None = None
    levels: np.ndarray | None = None  # the whole's, from the lowest measure to the highest
    binds: bool = True  # where only the whole was observed, the drawn score must agree with it

    @property
    def parts(self) -> tuple[str, ...]:
        return (self.measure.score.name,)

    @property
    def description(self) -> str:
        measure = _DESCRIPTIONS[self.measure.form].format(f"'{self.parts[0]}'")
        if self.thresholds is None:
            return measure
        return f"{measure}, cut at {series([f'{cut:.6g}' for cut in self.thresholds])}"

    def derive(self, data: DataSets) -> VisitData:
        whole, score = self.whole, self._score_in(data)
        values = np.concatenate([self.at_baseline(score[..., :1]), self._of(self.measure.of(score))], axis=2)
        exists = data.trial.alive(data.death)
        np.copyto(values, whole.values, where=~np.isnan(whole.values) & exists)
        values[..., ~whole.scheduled] = np.nan
        return VisitData(values)

    def at_baseline(self, baseline: np.ndarray) -> np.ndarray:
        """The whole's baseline, from the score's. A change keeps there what it is a change from."""
        if self.thresholds is None:
            return baseline
        return self._of(baseline if self.measure.form in ("value", "level") else np.zeros_like(baseline))

    def agreeing(self, data: DataSets) -> DataSets:
        """Where only the whole was observed, a draw that contradicts it gives way to another imputation's."""
        measure, score = self.measure, self._score_in(data)
        subject, visit = np.nonzero(
            np.isnan(measure.score.values[:, 1:]) & ~np.isnan(self.whole.values[:, 1:])
        )
        if not len(subject) or not self.binds:
            return data
        baseline, drawn = score[:, subject, 0], score[:, subject, visit + 1]
        measured = measure.of(np.stack([baseline, drawn], axis=-1))[..., 0]
        wanted = self.whole.values[subject, visit + 1]
        fits = self._of(measured) == wanted
        turn = np.arange(data.sets)[:, None] % np.maximum(fits.sum(axis=0), 1)
        lender = np.take_along_axis(np.argsort(~fits, axis=0, kind="stable"), turn, axis=0)
        borrowed = np.where(
            fits.any(axis=0), np.take_along_axis(measured, lender, axis=0), self._typical(wanted)
        )
        moved, score = measure.score_at(baseline, borrowed), score.copy()
        score[:, subject, visit + 1] = np.where(fits | np.isnan(measured + moved), drawn, moved)
        return replace(data, outcomes=data.outcomes | {self.parts[0]: VisitData(score)})

    def passed(self, departure: Departure) -> Departure:
        if self.levels is not None:
            sign = 1 if self.levels[-1] > self.levels[0] else -1
            return replace(departure, model_delta=0.0, odds_delta=sign * departure.model_delta)
        return in_units_of_score(departure, self.measure)

    def _score_in(self, data: DataSets) -> np.ndarray:
        held = data.outcomes[self.parts[0]]
        assert isinstance(held, VisitData)
        return held.values

    def _of(self, measured: np.ndarray) -> np.ndarray:
        if self.thresholds is None or self.levels is None:
            return measured
        return np.where(np.isnan(measured), np.nan, self.levels[np.searchsorted(self.thresholds, measured)])

    def _typical(self, values: np.ndarray) -> np.ndarray:
        """A measure that gives each of these values of the whole: for a category, its observed median."""
        if self.levels is None:
            return values
        measured, medians = (
            self.measure.of(self.measure.score.values),
            np.full(len(self.whole.levels), np.nan),
        )
        for level in self.levels:
            if len(own := measured[self._of(measured) == level]):
                medians[int(level)] = np.quantile(own, 0.5, method="lower")
        return medians[values.astype(int)]


def in_units_of_score(departure: Departure, measure: Measure) -> Departure:
    """A departure whose delta is one on the measure, as one of its score."""
    baseline = measure.score.values[:, 0]
    units = np.ones(len(baseline)) if departure.units is None else departure.units
    if measure.form == "percent_change":
        units = units * np.nan_to_num(baseline, nan=np.nanmean(baseline)) / 100
    return replace(departure, units=units)
