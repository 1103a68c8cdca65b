"""One conditional model of a trial: fit it, and draw its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from mixedmi.imputation.design import Predictors, build_design
from mixedmi.imputation.families import Drift, Model, Response, Sample, fit_model, is_linear
from mixedmi.imputation.history import Term
from mixedmi.imputation.models.fit import NoOptimum
from mixedmi.imputation.models.interface import Sampler, ValueSampler
from mixedmi.imputation.models.linear import Linear
from mixedmi.imputation.state import EVENT_TYPES, State, Track
from mixedmi.imputation.support import Choice
from mixedmi.messages import InputError
from mixedmi.messages.phrases import counted

DESIGN_CELLS = 2_000_000  # held at once
MIN_RESIDUAL_DF = 2


@dataclass(frozen=True)
class Place:
    """Which model: of one track, at one column, fitted on one group of subjects."""

    track: int
    column: int
    arm: int | None = None  # where models are fitted by arm
    donors: tuple[tuple[str, tuple[str, ...]], ...] = ()  # a `where`, in a form that can be a key
    from_baseline: bool = (
        False  # given baseline alone: a hazard for jump to reference, or a value for washout
    )
    off: Literal["", "by arm", "shared slopes", "pooled arms"] = ""  # among those seen off treatment

    def group(self, state: State) -> str:
        names = [] if self.arm is None else [state.trial.arms[self.arm]]
        names += [name for name, holds in (("donors", self.donors), ("off treatment", self.off)) if holds]
        return ", ".join(names) or "all"

    def describe(self, state: State) -> str:
        track = state.tracks[self.track]
        text = f"'{track.name}' {'in the interval up to' if track.type in EVENT_TYPES else 'at'} "
        text += state.column_names[self.column]
        text += "" if self.arm is None else f" in arm '{state.trial.arms[self.arm]}'"
        return (
            text
            + (" among the donors" if self.donors else "")
            + (" among those off treatment" if self.off else "")
        )


@dataclass(frozen=True, eq=False)
class Regression:
    """A fitted model, with parameters drawn for each imputation."""

    place: Place
    response: Response
    arms: tuple[int, ...]  # those with a fitted row
    choice: Choice
    predictors: Predictors
    model: Model
    sampler: Sampler

    @property
    def value_sampler(self) -> ValueSampler:
        return cast(ValueSampler, self.sampler)

    @property
    def scales(self) -> list[tuple[str, float]]:
        """Each slope's term by name, and what it was divided by."""
        return list(zip((term.name for term in self.predictors.terms), self.predictors.scale, strict=True))

    @property
    def slopes(self) -> np.ndarray:
        """(terms, equations, imputations) those of `predictors`."""
        return self.sampler.slopes[: len(self.predictors.terms)]

    def linear(self, state: State, rows: np.ndarray) -> np.ndarray:
        """(equations, rows, imputations) the predictors' contribution."""
        return self.predictors.linear(state, rows, self.slopes)

    def linear_variance(self, state: State, rows: np.ndarray) -> np.ndarray:
        """(rows, imputations) the variance of a one-equation model's linear predictor, intercept included."""
        fit, columns = self.model.fit, 1 + len(self.predictors.terms)
        assert fit is not None
        covariance = fit.covariance[fit.serving(state.imputations), :columns, :columns]
        parts = np.array_split(rows, 1 + len(rows) * state.imputations * columns // DESIGN_CELLS)
        designs = (self.predictors.design(state, part) for part in parts)
        return np.vstack([np.einsum("mrc,mrc->rm", design @ covariance, design) for design in designs])

    def convexity(self, state: State, rows: np.ndarray, linear: np.ndarray) -> np.ndarray:
        """(rows, imputations) how far noise in the coefficients would move the mean, on a curved scale.

        The estimate's noise and the draw's each add half of this.
        """
        assert isinstance(self.sampler, Linear)
        scale, centres = state.tracks[self.place.track].scale, self.sampler.intercept + linear[0]
        variance = np.minimum(self.linear_variance(state, rows), self.sampler.sd**2)
        return scale.curvature(centres, self.sampler.sd) * variance

    def draw_values(
        self, state: State, rows: np.ndarray, rng: np.random.Generator, delta: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """(rows, imputations) values of a visit outcome or covariate, and which were held at a bound."""
        linear = self.linear(state, rows)
        if self.response.categories is not None:
            return self.finished(state, self.value_sampler.draw(linear + delta, rng))
        return self.finished(state, self.value_sampler.draw(linear, rng) + delta)

    def finished(self, state: State, drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sampler's draws as levels or within the bounds, and which were held at a bound."""
        track, none_held = state.tracks[self.place.track], np.zeros(drawn.shape, dtype=bool)
        if self.response.categories is not None:
            return self.response.categories[drawn], none_held
        if track.levels:
            return np.clip(np.rint(drawn), 0, len(track.levels) - 1), none_held
        held = np.clip(drawn, *(track.bounds if self.place.column else track.baseline_bounds))
        return held, held != drawn


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model whose parameters are still to be drawn. It holds its design, so it is not kept for long."""

    place: Place
    response: Response
    arms: tuple[int, ...]
    choice: Choice
    predictors: Predictors
    model: Model
    sample: Sample

    def drawn(self, imputations: int, rng: np.random.Generator, drift: Drift | None = None) -> Regression:
        sampler = self.sample(imputations, rng, drift)
        return Regression(
            self.place, self.response, self.arms, self.choice, self.predictors, self.model, sampler
        )


def value_response(track: Track, column: int, rows: np.ndarray, sets: int) -> Response:
    """The response of a visit outcome or covariate, over rows that may include filled gaps."""
    values = track.read(column, rows, sets).T
    if is_linear(track) or not len(rows):
        return Response(rows, values)
    observed = values[0, ~track.unknown[column, rows]]
    categories = np.unique(observed if len(observed) else values)
    # Among donors, a gap may have been filled with a category that none of them was seen in.
    usable = np.isin(values, categories).all(axis=0)
    return Response(rows[usable], np.searchsorted(categories, values[:, usable]), categories=categories)


def regress(
    state: State,
    place: Place,
    response: Response,
    choice: Choice,
    terms: Sequence[Term],
    *,
    sets: int,
    stabilised: bool = True,
    previous: Fitted | Regression | None = None,
) -> Fitted:
    """Fit once, or once for each of the first `sets` imputations if the rows hold imputed cells."""
    track, rows = state.tracks[place.track], response.rows
    if not len(rows):
        raise unobserved(state, place)
    terms = [] if response.events == 0 else terms
    predictors, design = build_design(state, terms, rows, sets, varies=len(response.values) > 1)
    if is_linear(track) and len(rows) - design.shape[2] < MIN_RESIDUAL_DF:
        chosen = choice.history == state.trial.spec.imputation.history
        remedy = 'Set the history to "auto"' if chosen else "Choose an earlier last visit"
        remedy += "" if place.arm is None else ", or do not impute by arm"
        raise InputError(
            f"Only {len(rows)} observed for {place.describe(state)}: too few for a model with "
            f"{counted(design.shape[2], 'coefficient')}. {remedy}."
        )
    same = previous is not None and previous.predictors.terms == predictors.terms
    start = previous.model.fit if previous and same else None
    try:
        model, sample = fit_model(track, design, response, stabilised, start)
    except (NoOptimum, np.linalg.LinAlgError):
        raise failed(state, place, stabilised) from None
    # A separated rate needs no refusal: the correction for its huge variance leaves it at its estimate, zero.
    if response.categories is not None and model.separated:
        raise failed(state, place, stabilised)
    return Fitted(place, response, arms_among(state, rows), choice, predictors, model, sample)


def arms_among(state: State, rows: np.ndarray) -> tuple[int, ...]:
    return tuple(np.flatnonzero(np.bincount(state.trial.arm[rows])).tolist())


def unobserved(state: State, place: Place) -> InputError:
    if place.donors:
        remedy = "Choose a wider group of donors."
    elif place.column == 0:
        remedy = "Leave it out, or do not impute by arm."
    else:
        remedy = "Choose an earlier last visit, or leave that visit out."
    return InputError(f"Nobody was observed for {place.describe(state)}, so it cannot be imputed. {remedy}")


def failed(state: State, place: Place, stabilised: bool) -> InputError:
    if stabilised:
        return InputError(
            f"The model for {place.describe(state)} did not converge. Look for extreme values in its "
            'predictors, or set the history to "last".'
        )
    return InputError(
        f"The model for {place.describe(state)} has no finite maximum likelihood estimate: its predictors "
        'separate the outcome, or its events are too few. Use the "stabilised" method.'
    )
