"""Redraw the events of outcomes that stopped while others went on.

Each subject gets a few candidate courses from the event models, the present one among them. One is kept,
with a chance in proportion to the likelihood that it gives everything else.
"""

import numpy as np

from mixedmi.imputation.blocks import too_many_events
from mixedmi.imputation.conditioning.likelihood import Hazards, Likelihood
from mixedmi.imputation.conditioning.links import HazardLink
from mixedmi.imputation.conditioning.sheet import Sheet
from mixedmi.imputation.hazards.hazard import Hazard
from mixedmi.imputation.models.cox import relative_rates
from mixedmi.imputation.regression import Place
from mixedmi.imputation.timeline.processes import Record
from mixedmi.imputation.timeline.segments import cut_up
from mixedmi.imputation.timeline.walk import Baselines, Rates, TooManyEvents, Walk, random_keys

CANDIDATES = 4


def redraw_courses(sheet: Sheet, likelihood: Likelihood, rng: np.random.Generator) -> None:
    if not len(sheet.walkers):
        return
    assert sheet.state.timeline and sheet.timed
    rows = np.repeat(sheet.walkers, CANDIDATES)
    subjects, values = sheet.subjects[rows], sheet.values[:, rows]
    keys = {track: random_keys(rng, (*present.shape, CANDIDATES)) for track, present in sheet.keys.items()}
    for track, present in sheet.keys.items():
        keys[track][..., 0] = present
    flat = {track: own.ravel() for track, own in keys.items()}
    walk = Walk(sheet.state.timeline, sheet.timed, np.tile(subjects, sheet.chains), flat)
    hazards = likelihood.families[Hazards]
    fixed = dict(
        zip(hazards.cells, hazards.linear(values, rows).reshape(len(walk.subjects), -1).T, strict=True)
    )
    _advance(sheet, likelihood, walk, fixed)

    drawn = {track: course.record for track, course in walk.courses.items()}
    sheet.with_events(values, subjects, drawn)
    weights = likelihood.without(Hazards, values, rows).ravel()
    weights += _of_observed_events(sheet, likelihood, walk, drawn, fixed)
    chosen = (weights + rng.gumbel(size=len(weights))).reshape(-1, CANDIDATES).argmax(axis=1)
    kept = chosen + CANDIDATES * np.arange(len(chosen))
    sheet.values[:, sheet.walkers] = values.reshape(len(weights), -1)[kept].reshape(
        sheet.chains, len(sheet.walkers), -1
    )
    units = (len(sheet.subjects) * np.arange(sheet.chains)[:, None] + sheet.walkers).ravel()
    records = {track: record.take(kept) for track, record in drawn.items()}
    sheet.take_events(
        {track: own[kept].reshape(sheet.chains, -1) for track, own in flat.items()},
        {track: Record(units[own.owner], own.position, own.size) for track, own in records.items()},
    )


def _advance(
    sheet: Sheet, likelihood: Likelihood, walk: Walk, fixed: dict[tuple[int, int], np.ndarray]
) -> None:
    """Draw each unit's events as far as its horizon."""
    trial, until = sheet.state.trial, sheet.openings.until[walk.subjects]
    arm, chain = trial.arm[walk.subjects], np.arange(len(until)) * sheet.chains // len(until)
    for column in range(1, len(trial.times) + 1):
        rates = {}
        for track in walk.courses:
            by_arm = {
                each: regression.baselines(each, likelihood.imputations)
                for link, regression in likelihood.drawn.items()
                if link.cell == (track, column) and isinstance(regression, Hazard)
                for each in (range(len(trial.arms)) if link.place.arm is None else [link.place.arm])
            }
            if by_arm:
                first = np.full(len(trial.arms), -sheet.chains)
                first[list(by_arm)] = sheet.chains * np.arange(len(by_arm))
                rates[track] = Rates(
                    Baselines.joined(list(by_arm.values())), first[arm] + chain, fixed[track, column]
                )
        try:
            if rates:
                walk.advance(column, rates, until)
        except TooManyEvents as error:
            raise too_many_events(sheet.state, Place(error.track, column), error.events, 0) from None


def _of_observed_events(
    sheet: Sheet,
    likelihood: Likelihood,
    walk: Walk,
    drawn: dict[int, Record],
    fixed: dict[tuple[int, int], np.ndarray],
) -> np.ndarray:
    """(units,) the log likelihood of the events that were observed, as far as the drawn ones change it."""
    timeline, total = walk.timeline, np.zeros(len(walk.subjects))
    if not (timeline.first_unknown < timeline.followed).any():
        return total
    segments = cut_up(timeline, walk.timed, walk.subjects, drawn, after=timeline.first_unknown)
    for link, regression in likelihood.drawn.items():
        if isinstance(link, HazardLink) and isinstance(regression, Hazard):
            own = link.exposure(sheet, segments, len(total) // sheet.chains)
            linear, expected = own.expected(*regression.for_imputations(likelihood.imputations))
            each = own.events * linear - expected * relative_rates(fixed[link.cell][own.unit])
            total += np.bincount(own.unit, each, len(total))
    return total
