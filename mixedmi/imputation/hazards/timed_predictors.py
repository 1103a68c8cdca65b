"""The timed terms of one interval's model, and the prior that ties their slopes to other intervals'."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixedmi.imputation.design import SMALLEST_SCALE
from mixedmi.imputation.families import RATE_PRIOR_SD
from mixedmi.imputation.hazards.dependence import Dependence
from mixedmi.imputation.regression import Place
from mixedmi.imputation.state import State
from mixedmi.imputation.timeline.timed_terms import TimedTerm

BETWEEN_INTERVALS = 0.2  # the prior SD of a timed term's log rate ratio, around that for all of follow-up
EVERY_ARM = -1


@dataclass(frozen=True, eq=False)
class Prior:
    """Independent normal priors on the standardised slopes."""

    mean: np.ndarray
    sd: np.ndarray
    shared: (
        np.ndarray
    )  # (slopes, any) a root of the covariance of `mean`, which is drawn once for all intervals

    @classmethod
    def around_zero(cls, slopes: int) -> "Prior":
        return cls(np.zeros(slopes), np.full(slopes, RATE_PRIOR_SD), np.empty((slopes, 0)))


def timed_terms(dependence: Dependence, track: int, history: str) -> list[TimedTerm]:
    """Those that go with a history."""
    terms = () if history == "none" else dependence.overall(track).terms
    return [term for term in terms if term.source == track or history not in ("own", "minimal")]


@dataclass(frozen=True, eq=False)
class TimedPredictors:
    """Standardised. Where the arms share the other slopes, each may still have its own of these."""

    names: tuple[str, ...]
    rows: np.ndarray  # (slopes,) their terms' places among all the trial's timed terms
    arms: np.ndarray  # (slopes,) the arm that each is for
    centre: np.ndarray
    scale: np.ndarray
    among: int  # the number of all those terms

    @classmethod
    def of(
        cls,
        dependence: Dependence,
        place: Place,
        terms: Sequence[TimedTerm],
        values: np.ndarray,
        stratified: bool,
    ) -> tuple["TimedPredictors", tuple[str, ...]]:
        """From the terms that vary in `values` (all timed terms, segments); and the others' names."""
        every = dependence.timed.terms
        varying = [term for term in terms if np.ptp(values[every.index(term)]) > 0]
        arms = {EVERY_ARM: ""}
        if stratified and dependence.differs_by_arm(place.track):
            arms = {arm: f", in {label}" for arm, label in enumerate(dependence.arms)}
        names = tuple(term.name + words for words in arms.values() for term in varying)
        rows = np.array([every.index(term) for term in varying] * len(arms), dtype=int)
        centre, scale = (values[rows].mean(axis=1), values[rows].std(axis=1)) if varying else np.empty((2, 0))
        served, scale = np.repeat(list(arms), len(varying)), np.maximum(scale, SMALLEST_SCALE)
        constant = tuple(f"{term.name} (constant)" for term in terms if term not in varying)
        return cls(names, rows, served, centre, scale, len(every)), constant

    def serving(self, arm: np.ndarray) -> np.ndarray:
        """(..., slopes) whether each slope applies in these arms."""
        return (self.arms == arm[..., None]) | (self.arms == EVERY_ARM)

    def design(self, values: np.ndarray, arm: np.ndarray) -> np.ndarray:
        """(segments, slopes) from the values (all timed terms, segments), and each segment's arm."""
        return (values[self.rows].T - self.centre) / self.scale * self.serving(arm)

    def prior(self, state: State, place: Place, fixed: int, dependence: Dependence) -> Prior:
        """For a model whose first `fixed` slopes are not timed.

        One interval has few events, and noise in a timed slope feeds on itself as events bring on more. So
        these slopes stay near the ones for all of follow-up, whose own uncertainty every interval shares.
        """
        prior = Prior.around_zero(fixed + len(self.names))
        shared = np.zeros((len(prior.mean), len(dependence.arms), self.among))
        for served in np.unique(self.arms).tolist():
            arm = place.arm if served == EVERY_ARM else served
            arm = arm if dependence.differs_by_arm(place.track) else None
            overall, slopes = dependence.overall(place.track, arm), np.flatnonzero(self.arms == served)
            own = [overall.terms.index(dependence.timed.terms[row]) for row in self.rows[slopes]]
            prior.mean[fixed + slopes] = overall.slopes[own] * self.scale[slopes]
            root = np.linalg.cholesky(overall.covariance)[own] * self.scale[slopes, None]
            shared[fixed + slopes, arm or 0, : len(overall.terms)] = root
        if len(state.trial.times) == 1 or place.donors or place.off:
            return prior
        prior.sd[fixed:] = BETWEEN_INTERVALS * np.minimum(self.scale, 1)
        return replace(prior, shared=shared.reshape(len(shared), len(dependence.arms) * self.among))
