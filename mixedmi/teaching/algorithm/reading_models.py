"""What a fitted model of the imputation says about one subject in one imputation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.hazards.hazard import Hazard
from mixedmi.imputation.history import Term
from mixedmi.imputation.models.categories import Categorical
from mixedmi.imputation.models.linear import Linear, LinearFit
from mixedmi.imputation.regression import Regression
from mixedmi.imputation.state import EVENT_TYPES, State
from mixedmi.teaching.algorithm.steps import Category, Cell, Coefficient, Measurement, Model, Risk
from mixedmi.trial import titles

LIMITS = np.array([0.025, 0.5, 0.975])
OTHER_IMPUTATIONS = 20


@dataclass(frozen=True, eq=False)
class Reading:
    regression: Regression
    state: State  # as the model reads it: in the reference arm, where the subject is drawn as if there
    fitted_on: State
    subject: int
    imputation: int
    linear: np.ndarray  # (equations, 1, imputations) the subject's linear predictor, as the loop found it
    assumption: str = ""
    delta: float = 0.0  # on the log odds or the log rate

    def model(self, timed: tuple[Coefficient, ...] = ()) -> Model:
        regression, place, trial = self.regression, self.regression.place, self.state.trial
        group = "subjects of all arms" if len(trial.arms) > 1 else "subjects"
        if place.arm is not None:
            group = f"subjects of the {titles.arm(trial, trial.arms[place.arm])} arm"
        if place.off or place.donors:
            group += " who had stopped treatment" if place.off else " in the donor group"
        total = float(self.linear[0, 0, self.imputation]) if len(self.linear) == 1 else None
        if total is not None:
            total += self.delta + sum(each.contribution for each in timed)
        is_event = regression.response.exposure is not None
        unknown = self.state.tracks[place.track].unknown[place.column, regression.response.rows]
        return Model(
            regression.model.name,
            group,
            len(regression.response.rows),
            0 if is_event else int(unknown.sum()),
            regression.response.events if is_event else None,
            (*self._coefficients(), *timed),
            total,
            self.assumption,
        )

    def forecast(self) -> Measurement | Category | None:
        """Of a value at a visit."""
        sampler = self.regression.sampler
        if isinstance(sampler, Linear):
            return self._measurement(sampler)
        return self._category(sampler) if isinstance(sampler, Categorical) else None

    def timed_coefficients(self, arm: int, values: np.ndarray, reads: list[Cell]) -> tuple[Coefficient, ...]:
        """Of a hazard. `values` and `reads` have an entry for each of the trial's timed terms."""
        hazard = self.regression
        assert isinstance(hazard, Hazard)
        timed, first = hazard.timed, len(hazard.predictors.terms)
        unknown = {track.name: track.unknown for track in self.state.tracks}
        return tuple(
            Coefficient(
                timed.names[position],
                float(values[row]),
                float(timed.centre[position]),
                float(self._estimates()[first + position, 0] / timed.scale[position]),
                float(hazard.timed_slopes[position, self.imputation] / timed.scale[position]),
                (reads[row],),
                bool(unknown[reads[row][0]][reads[row][1], self.subject]),
            )
            for position, row in enumerate(timed.rows)
            if timed.serving(np.array(arm))[position]
        )

    def risk(self, model: Model, arm: int, times: np.ndarray, first: int) -> Risk:
        """`times` are those of the interval's positions, of which `first` is the last one observed."""
        hazard, shown = self.regression, np.arange(min(OTHER_IMPUTATIONS, self.state.imputations))
        assert isinstance(hazard, Hazard) and model.linear is not None
        imputations = np.append(self.imputation, shown[shown != self.imputation])
        own = np.append(
            np.ones(len(hazard.predictors.terms), dtype=bool), hazard.timed.serving(np.array(arm))
        )
        scales = np.array([scale for _, scale in hazard.scales])[own]
        distances = np.array([each.value - each.average for each in model.coefficients])
        linear = model.shift + (distances / scales) @ hazard.sampler.slopes[own, 0][:, imputations]
        baseline = hazard.baselines(arm, imputations).cumulative[:, first:]
        chances = -np.expm1(-np.exp(linear)[:, None] * (baseline - baseline[:, :1]))
        return Risk(times[first:], chances[0], chances[1:])

    def _estimates(self) -> np.ndarray:
        """(slopes, equations) standardised, from the fit that this imputation draws around."""
        fit = self.regression.model.fit
        assert fit is not None
        slopes = fit.estimate[fit.serving(self.state.imputations)[self.imputation], fit.slopes]
        return slopes.reshape(len(self.regression.scales), -1)

    def _coefficients(self) -> Iterator[Coefficient]:
        regression, predictors = self.regression, self.regression.predictors
        track, categories = self.state.tracks[regression.place.track], regression.response.categories
        equations = [""] * regression.slopes.shape[1]
        if len(equations) > 1 and categories is not None:
            equations = [f", for {track.levels[int(category)]}" for category in categories[1:]]
        for equation, words in enumerate(equations):
            for position, (term, scale) in enumerate(zip(predictors.terms, predictors.scale, strict=True)):
                source = self.state.tracks[term.track]
                columns, on_scale = term.columns, f" ({source.scale.name} scale)" if source.scale.name else ""
                if source.type in EVENT_TYPES:  # a count reads every interval that it spans
                    columns = tuple(range(columns[0] + 1 if len(columns) > 1 else 1, columns[-1] + 1))
                yield Coefficient(
                    term.name + on_scale + words,
                    float(self._values(term, self.state, np.array([self.subject]))[0]),
                    float(predictors.centre[position]),
                    float(self._estimates()[position, equation] / scale),
                    float(regression.slopes[position, equation, self.imputation] / scale),
                    tuple((source.name, column) for column in columns),
                    bool(source.unknown[list(columns), self.subject].any()),
                )

    def _values(self, term: Term, state: State, rows: np.ndarray) -> np.ndarray:
        values = term.read(state, rows)
        return values[:, self.imputation if values.shape[1] > 1 else 0]

    def _measurement(self, sampler: Linear) -> Measurement:
        regression, state, own = self.regression, self.state, self.imputation
        track, rows, fit = (
            state.tracks[regression.place.track],
            regression.response.rows,
            regression.model.fit,
        )
        assert isinstance(fit, LinearFit)
        serving = fit.serving(state.imputations)[own]
        quantiles = np.repeat(LIMITS[:, None], state.imputations, axis=1)
        limits = regression.finished(state, sampler.at(self.linear.repeat(len(LIMITS), axis=1), quantiles))[0]
        strongest, against = None, np.zeros(len(rows))
        if regression.predictors.terms:
            position = int(np.abs(self._estimates()[:, 0]).argmax())
            strongest = list(self._coefficients())[position]
            against = self._values(regression.predictors.terms[position], self.fitted_on, rows)
        return Measurement(
            track.scale.name,
            (float(fit.estimate[serving, 0]), float(sampler.intercept[own])),
            (float(np.sqrt(fit.variance[serving])), float(sampler.sd[own])),
            float(sampler.intercept[own] + self.linear[0, 0, own]),
            track.scale.from_model(limits[:, own]),
            float(track.values[regression.place.column, self.subject, own]),
            self.fitted_on.tracks[regression.place.track].values[regression.place.column, rows, own],
            strongest,
            against,
        )

    def _category(self, sampler: Categorical) -> Category:
        response, track = self.regression.response, self.state.tracks[self.regression.place.track]
        assert response.categories is not None
        cumulative = sampler.cumulative(self.linear + self.delta)[:, 0, self.imputation]
        return Category(
            tuple(track.levels[int(category)] for category in response.categories),
            np.diff(cumulative, prepend=0, append=1),
            np.bincount(response.values[0], minlength=len(response.categories)) / len(response.rows),
        )
