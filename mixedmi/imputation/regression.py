"""One conditional model of a trial: choose the history that the data supports, fit, and draw parameters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.design import Predictors, build_design
from mixedmi.imputation.families import Drawn, Response, fit_and_sample, is_linear
from mixedmi.imputation.history import HISTORIES, Term
from mixedmi.imputation.models.fit import NoOptimum
from mixedmi.imputation.state import EVENT_TYPES, State, Track
from mixedmi.messages import InputError

SUPPORT = {
    "full": (5, 2),
    "compact": (3, 1),
    "last": (2, 0),
    "own": (2, 0),
    "minimal": (2, 0),
    "none": (0, 0),
}
"""The rows, and the events, that a history needs for each coefficient before "auto" takes it."""

MAX_FULL_TERMS = 40
DESIGN_CELLS = 2_000_000  # held at once
MIN_RESIDUAL_DF = 2


@dataclass(frozen=True)
class Place:
    """Which model: of one track, at one column, fitted on one group of subjects."""

    track: int
    column: int
    arm: int | None = None  # where models are fitted by arm
    donors: tuple[tuple[str, tuple[str, ...]], ...] = ()  # a `where`, in a form that can be a key

    def group(self, state: State) -> str:
        names = [] if self.arm is None else [state.trial.arms[self.arm]]
        return ", ".join(names + (["donors"] if self.donors else [])) or "all"

    def describe(self, state: State) -> str:
        track = state.tracks[self.track]
        text = f"'{track.name}' {'in the interval up to' if track.type in EVENT_TYPES else 'at'} "
        text += state.column_names[self.column]
        text += "" if self.arm is None else f" in arm '{state.trial.arms[self.arm]}'"
        return text + (" among the donors" if self.donors else "")


@dataclass(frozen=True, eq=False)
class Regression:
    place: Place
    response: Response
    arms: tuple[int, ...]  # those with a fitted row
    history: str
    stepped_down: bool
    predictors: Predictors
    drawn: Drawn

    def linear(self, state: State, rows: np.ndarray) -> np.ndarray:
        """(equations, rows, imputations) the predictors' contribution."""
        return self.predictors.linear(state, rows, self.drawn.sampler.slopes)

    def linear_variance(self, state: State, rows: np.ndarray) -> np.ndarray:
        """(rows, imputations) the variance of a one-equation model's linear predictor, intercept included."""
        fit, columns = self.drawn.fit, 1 + len(self.predictors.terms)
        assert fit is not None
        covariance = fit.covariance[fit.serving(state.imputations), :columns, :columns]
        parts = np.array_split(rows, 1 + len(rows) * state.imputations * columns // DESIGN_CELLS)
        designs = (self.predictors.design(state, part) for part in parts)
        return np.vstack([np.einsum("mrc,mrc->rm", design @ covariance, design) for design in designs])

    def draw_values(
        self, state: State, rows: np.ndarray, rng: np.random.Generator, delta: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """(rows, imputations) values of a visit outcome or covariate, and which were held at a bound."""
        track, linear = state.tracks[self.place.track], self.linear(state, rows)
        if self.response.categories is not None:
            values = self.response.categories[self.drawn.sampler.draw(linear + delta, rng)]
            return values, np.zeros(values.shape, dtype=bool)
        values = self.drawn.sampler.draw(linear, rng) + delta
        if track.levels:
            return np.clip(np.rint(values), 0, len(track.levels) - 1), np.zeros(values.shape, dtype=bool)
        held = np.clip(values, *(track.bounds if self.place.column else track.baseline_bounds))
        return held, held != values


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
    terms_for: Callable[[str], list[Term]],
    rng: np.random.Generator,
    *,
    sets: int,
    history: str = "auto",
    stabilised: bool = True,
    previous: Regression | None = None,
) -> Regression:
    track, rows = state.tracks[place.track], response.rows
    if not len(rows):
        raise unobserved(state, place)
    chosen, terms, stepped_down = _supported(terms_for, response, history)
    if response.events == 0:
        terms = []
    predictors, design = build_design(state, terms, rows, sets, varies=len(response.values) > 1)
    if is_linear(track) and len(rows) - design.shape[2] < MIN_RESIDUAL_DF:
        remedy = "Choose an earlier last visit" if history == "auto" else 'Set the history to "auto"'
        remedy += "" if place.arm is None else ", or do not impute by arm"
        raise InputError(
            f"Only {len(rows)} observed for {place.describe(state)}: too few for a model with "
            f"{design.shape[2]} coefficients. {remedy}."
        )
    same = previous is not None and previous.predictors.terms == predictors.terms
    start = previous.drawn.fit if previous and same else None
    try:
        drawn = fit_and_sample(track, design, response, state.imputations, rng, stabilised, start)
    except (NoOptimum, np.linalg.LinAlgError):
        raise _failed(state, place, stabilised) from None
    # A separated rate needs no refusal: the correction for its huge variance leaves it at its estimate, zero.
    if response.categories is not None and drawn.separated:
        raise _failed(state, place, stabilised)
    arms = tuple(np.unique(state.trial.arm[rows]).tolist())
    return Regression(place, response, arms, chosen, stepped_down, predictors, drawn)


def _supported(
    terms_for: Callable[[str], list[Term]], response: Response, history: str
) -> tuple[str, list[Term], bool]:
    """The history to use, its terms, and whether "auto" had to leave any out."""
    if history != "auto":
        return history, terms_for(history), False
    events, full = response.events, terms_for("full")
    for history in HISTORIES:
        terms = full if history == "full" else terms_for(history)
        rows_each, events_each = SUPPORT[history]
        enough_events = events is None or events >= events_each * len(terms)
        too_many = history == "full" and len(terms) > MAX_FULL_TERMS
        if len(response.rows) >= rows_each * (len(terms) + 1) and enough_events and not too_many:
            break
    return (history, terms, True) if len(terms) < len(full) else ("full", full, False)


def unobserved(state: State, place: Place) -> InputError:
    if place.donors:
        remedy = "Choose a wider group of donors."
    elif place.column == 0:
        remedy = "Leave it out, or do not impute by arm."
    else:
        remedy = "Choose an earlier last visit, or leave that visit out."
    return InputError(f"Nobody was observed for {place.describe(state)}, so it cannot be imputed. {remedy}")


def _failed(state: State, place: Place, stabilised: bool) -> InputError:
    if stabilised:
        return InputError(
            f"The model for {place.describe(state)} did not converge. Look for extreme values in its "
            'predictors, or set the history to "last".'
        )
    return InputError(
        f"The model for {place.describe(state)} has no finite maximum likelihood estimate: its predictors "
        'separate the outcome, or its events are too few. Use the "stabilised" method.'
    )
