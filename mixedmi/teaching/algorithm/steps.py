"""One step of the imputation for one subject in one imputation: a model, its parameters and a draw."""

from dataclasses import dataclass

import numpy as np

from mixedmi.trial import Outcome

Cell = tuple[str, int]
"""An outcome's name, and a column."""


@dataclass(frozen=True)
class Coefficient:
    """One slope, for a unit of its predictor and on the model's scale."""

    predictor: str
    value: float  # the subject's own
    average: float  # of those who were fitted
    estimate: float
    drawn: float
    reads: tuple[Cell, ...]  # the cells that this subject's value comes from
    imputed: bool  # whether any of them was drawn

    @property
    def contribution(self) -> float:
        return self.drawn * (self.value - self.average)


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    group: str  # who was fitted, as in "subjects of Placebo"
    fitted: int
    filled: int  # those of them whose own value had to be drawn first, given their later data
    events: int | None  # among them, for an event outcome
    coefficients: tuple[Coefficient, ...]
    linear: float | None  # what the predictors, and any shift, add up to; None with several equations
    assumption: str  # blank under missing at random

    @property
    def shift(self) -> float:
        """What the imputation adds beyond the predictors."""
        return 0.0 if self.linear is None else self.linear - sum(c.contribution for c in self.coefficients)


@dataclass(frozen=True, eq=False)
class Measurement:
    """A linear model's prediction. Pairs are the estimate and the draw, on the model's scale."""

    scale: str  # blank where the values are modelled as they are
    intercept: tuple[float, float]
    sd: tuple[float, float]
    prediction: float
    limits: np.ndarray  # (3,) the 2.5%, 50% and 97.5% points of the draw, on the outcome's own scale
    drawn: float  # on the model's scale
    responses: np.ndarray  # (fitted,) on the model's scale
    strongest: Coefficient | None  # the predictor with the largest standardised slope
    strongest_values: np.ndarray  # (fitted,)


@dataclass(frozen=True, eq=False)
class Category:
    levels: tuple[str, ...]  # those that can be drawn
    chances: np.ndarray  # (levels,) this subject's
    shares: np.ndarray  # (levels,) among those fitted


@dataclass(frozen=True, eq=False)
class Risk:
    """The chance of an event by each time in the interval, with the history as it stands at the start."""

    times: np.ndarray
    chances: np.ndarray  # (times,) under this imputation's parameters
    others: np.ndarray  # (imputations, times) under those of some other imputations, with the same history


@dataclass(frozen=True, eq=False)
class Step:
    outcome: Outcome  # as it is drawn
    column: int
    start: float  # for events, the time from which they are drawn
    model: Model | None  # None for a gap that no model of the interval loop filled
    forecast: Measurement | Category | Risk | None
    value: float = np.nan  # at a visit: a number, or a position among the levels
    kept: float = np.nan  # the same in the completed data, after any assumption or strategy has acted
    events: tuple[float, ...] = ()  # the times of those drawn
    quantile: float | None = None  # the random number that picked the value
    informed: bool = False  # by data that was seen later
    gap: bool = False
    made_in: int = 0  # the pass of the interval loop. Only the steps of one pass read each other's draws

    @property
    def cell(self) -> Cell:
        return self.outcome.name, self.column
