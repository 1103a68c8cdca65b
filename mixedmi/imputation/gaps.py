"""Fill missed visits that come before an observed one, and missing baselines and covariates."""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation.conditioning import condition
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.log import Entry
from mixedmi.imputation.published.chained import chain
from mixedmi.imputation.regression import Place
from mixedmi.imputation.state import State, Track
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.messages import Progress
from mixedmi.trial import VisitOutcome


@dataclass(frozen=True, eq=False)
class Gaps:
    entries: list[Entry]
    trace: dict[Place, np.ndarray]  # (iterations, imputations) the mean of the cells being filled


BATCH_CELLS = 200_000  # subjects times imputations, up to which every imputation gets its own fit
MIN_FITS = 5
SHARE_FOR_ALL_FITS = 0.2


def fill_gaps(models: Models, progress: Progress) -> Gaps:
    """Fill what the chosen way covers, and mark it in `state.filled`; the interval loop draws the rest."""
    state, way = models.state, models.settings.gaps
    missing = {index: _before_dropout(state, index) for index in range(len(state.tracks))}
    missing = {index: cells for index, cells in missing.items() if cells.any()}
    if models.stabilised:
        gaps = Gaps(*condition(models, way != "chained", progress))
    else:
        chained = {index: cells.copy() for index, cells in missing.items()}
        for cells in chained.values():
            cells[1:] &= way == "chained"
        wanted = any(cells.any() for cells in chained.values())
        gaps = Gaps(*chain(state, chained, _distinct_fits(state), progress)) if wanted else Gaps([], {})
        state.filled.update(chained)
    models.sets = _distinct_fits(state)
    if way == "interpolate":
        for index, cells in missing.items():
            state.filled.setdefault(index, np.zeros_like(cells))
            for column in np.flatnonzero(cells[1:].any(axis=1)).tolist():
                gaps.entries.extend(_interpolate(state, Place(index, column + 1), cells[column + 1]))
    return gaps


def _distinct_fits(state: State) -> int:
    """How many imputations get their own fit of a model whose rows hold imputed cells.

    In a large trial with few such cells those fits hardly differ, so the other imputations share them in
    turn. Each still draws its own parameters.
    """
    trial, imputations = state.trial, state.imputations
    if trial.size * imputations <= BATCH_CELLS:
        return imputations
    seen_until = trial.last_contact()
    followed = trial.column_times[:, None] <= seen_until
    share = 0.0
    for track in state.tracks:
        columns = list(track.columns)
        share = max(
            share, (track.unknown[columns] & followed[columns]).sum() / max(followed[columns].sum(), 1)
        )
    return min(max(int(np.ceil(imputations * share / SHARE_FOR_ALL_FITS)), MIN_FITS), imputations)


def _before_dropout(state: State, index: int) -> np.ndarray:
    """(columns, subjects) a track's missing baselines and gaps."""
    unknown = state.tracks[index].unknown
    outcome = state.trial.outcomes[index] if index < state.arm_track else None
    last = outcome.last_observed if isinstance(outcome, VisitOutcome) else 0
    return unknown & (np.arange(len(unknown))[:, None] <= last)


def _interpolate(state: State, place: Place, gaps: np.ndarray) -> list[Entry]:
    """A line between the neighbouring values; a category is one neighbour's, more often the nearer's.

    A change from baseline starts at zero. A gap with no value before it is left to the interval loop.
    """
    track, column = state.tracks[place.track], place.column
    known = _known(track)
    rows = np.flatnonzero(gaps & known[:column].any(axis=0))
    before = column - 1 - known[:column, rows][::-1].argmax(axis=0)
    after = column + 1 + known[column + 1 :, rows].argmax(axis=0)
    times = state.trial.column_times
    weight = ((times[column] - times[before]) / (times[after] - times[before]))[:, None]
    if track.levels:
        rng = stream(state.trial, Purpose.GAPS, place.track, column)
        weight = rng.random((len(rows), state.imputations)) < weight
    outcome, earlier = state.trial.outcomes[place.track], track.values[before, rows]
    if isinstance(outcome, VisitOutcome) and outcome.change:
        earlier[before == 0] = 0
    track.values[column, rows] = (1 - weight) * earlier + weight * track.values[after, rows]
    state.filled[place.track][column, rows] = True
    return [Entry(place, "gaps", imputed=len(rows))] if len(rows) else []


def _known(track: Track) -> np.ndarray:
    """(columns, subjects) observed values and baselines, which are complete by now."""
    known = np.zeros_like(track.unknown)
    known[list(track.columns)] = ~track.unknown[list(track.columns)]
    known[0] = 0 in track.columns
    return known
