"""The reference arm's hazard given baseline alone, which a time to event jumps to.

Censoring may depend on what happened after baseline. So the model is fitted on a stack of the arm's completed
versions, weighted to hold as much information as the events that were observed.
"""

import numpy as np

from mixedmi.imputation.design import build_design
from mixedmi.imputation.families import Response
from mixedmi.imputation.hazards.dependence import Dependence
from mixedmi.imputation.hazards.hazard import FittedHazard, fit_cox
from mixedmi.imputation.hazards.timed_predictors import Prior, TimedPredictors
from mixedmi.imputation.history import Term, fixed_terms, forward_terms
from mixedmi.imputation.models import cox
from mixedmi.imputation.regression import Place
from mixedmi.imputation.state import State
from mixedmi.imputation.support import Support, choose_history

STACKED = 20


def fit_from_baseline(state: State, place: Place, observed: Response, dependence: Dependence) -> FittedHazard:
    def terms(history: str) -> list[Term]:
        return fixed_terms(state, place.track, history, False) + forward_terms(
            state, place.track, 1, [], history
        )

    assert state.timeline
    grid, members = state.timeline.grid, np.flatnonzero(state.trial.arm == place.arm)
    first, last = grid.edges[place.column - 1 : place.column + 1]
    event, death = (
        np.searchsorted(grid.times, times[members, :STACKED])
        for times in (state.event_times[place.track], state.death)
    )
    stop = np.minimum(
        np.minimum(event, death), np.minimum(grid.reached(state.wanted_until[members, None]), last)
    )
    row, version = np.nonzero(stop > first)
    events = (event == stop)[row, version].astype(float)
    weight = (observed.events or 1) / max(events.sum(), 1)
    risk = cox.Risk(
        np.zeros_like(row), stop[row, version] - first, events, 1, grid.lengths(place.column), True, weight
    )
    choice = choose_history(lambda history: len(terms(history)), Support(len(observed.rows), observed.events))
    predictors, design = build_design(
        state, terms(choice.history) if observed.events else [], members, 1, False
    )
    timed, _ = TimedPredictors.of(dependence, place, [], np.empty((0, 0)), False)
    fields = state, place, observed, choice, predictors, timed, False
    return fit_cox(*fields, design[0, row, 1:], risk, members[row], Prior.around_zero(len(predictors.terms)))
