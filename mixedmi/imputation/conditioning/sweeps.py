"""The sweeps: draw the parameters, then the open cells and events, in turn."""

import numpy as np

from mixedmi.imputation.blocks import require_arms
from mixedmi.imputation.conditioning.cells import Measurements, redraw_categories
from mixedmi.imputation.conditioning.courses import redraw_courses
from mixedmi.imputation.conditioning.handover import hand_over
from mixedmi.imputation.conditioning.likelihood import Likelihood
from mixedmi.imputation.conditioning.links import Link, ValueLink, for_imputations, link_for
from mixedmi.imputation.conditioning.openings import Openings
from mixedmi.imputation.conditioning.sheet import Sheet
from mixedmi.imputation.families import Drift
from mixedmi.imputation.fitting import Models
from mixedmi.imputation.log import Entry
from mixedmi.imputation.regression import Place, Regression, regress, unobserved, value_response
from mixedmi.imputation.state import State
from mixedmi.imputation.streams import Purpose, stream
from mixedmi.imputation.support import SUPPORT, Choice, Support
from mixedmi.messages import Progress

FEWEST_CHAINS = 10
SHARE_FOR_ALL_CHAINS = 0.3  # of open cells, from which every imputation has a chain of its own
# Below this share the parameters hardly move, so they and the open events are drawn only in some sweeps.
SHARE_FOR_EVERY_SWEEP = 0.15
MOST_VALUES = 400_000  # in the sheet, beyond which a large trial has fewer chains
MOST_SHARING = 5  # imputations to a chain, on account of size
STARTING_ROWS = 400  # of each arm, for the models that give the first values


def condition(
    models: Models, baselines_only: bool, progress: Progress
) -> tuple[list[Entry], dict[Place, np.ndarray]]:
    """Fill the open cells of the models' state. Returns the log, and the trace of the cells' means.

    Where few cells are open the imputations share fewer chains, and part for the last sweep, each with
    parameters of its own.
    """
    state, iterations = models.state, models.settings.iterations
    openings, m = Openings.of(state, models.order), state.imputations
    if not openings.anyone.any() or (baselines_only and all(column for _, column in openings.cells)):
        return [], {}
    progress(0, "Drawing what comes before later data")
    share = openings.share()
    sweeps = _Sweeps(models, openings, _chains(openings, share, m))
    sheet, trace = sweeps.sheet, []
    pace = 1 if share > SHARE_FOR_EVERY_SWEEP else 2 if len(sheet.walkers) else 4
    for iteration in range(1, iterations):
        if iteration == 1 or iteration % pace == 0:
            likelihood = Likelihood(sheet, sweeps.parameters(sheet.chains), np.arange(sheet.chains))
        sweeps.redraw(sheet, likelihood, with_events=(iteration + 1) % pace == 0)
        trace.append(_means(sheet))
        progress(iteration / (iterations + 1), "Drawing what comes before later data")
    regressions, keys = sweeps.parameters(m, last=True), []
    for first in range(0, m, sheet.chains):
        branch, imputations = sheet.branch(), np.arange(first, first + sheet.chains)
        sweeps.redraw(branch, Likelihood(branch, regressions, imputations % m), with_events=True)
        branch.store(state, imputations[imputations < m])
        keys.append(branch.keys)
        trace += [] if first else [_means(branch)]
    entries = hand_over(models, sheet, list(regressions.values()), keys, baselines_only)
    kept = [(position, cell) for position, cell in enumerate(sheet.open) if not (baselines_only and cell[1])]
    return entries, {Place(*cell): np.array([means[position] for means in trace]) for position, cell in kept}


def _chains(openings: Openings, share: float, imputations: int) -> int:
    """Enough for the share of open cells, as far as the trial's size allows; each serves equally many."""
    wanted = int(np.ceil(imputations * share / SHARE_FOR_ALL_CHAINS))
    affordable = max(
        MOST_VALUES // (int(openings.anyone.sum()) * len(openings.ranks)), imputations // MOST_SHARING
    )
    chains = min(max(min(wanted, affordable), FEWEST_CHAINS), imputations)
    return -(-imputations // (imputations // chains))


def _means(sheet: Sheet) -> list[np.ndarray]:
    return [
        sheet.values[:, rows, sheet.atom(cell)].sum(axis=1) / len(rows) for cell, rows in sheet.open.items()
    ]


class _Sweeps:
    def __init__(self, models: Models, openings: Openings, chains: int) -> None:
        self.models, self.openings, trial = models, openings, models.state.trial
        self.state, self._rng = models.state.like(trial, chains), stream(trial, Purpose.GAPS)
        _start(self.state, models, openings, self._rng)
        self.sheet = Sheet(
            self.state, openings, models.dependence.timed if self.state.timeline else None, self._rng
        )
        self._measurements, self._first = Measurements.blocks(self.sheet), openings.first_rank(self.state)
        self._provisional: set[Link] = set()
        self._links = [self._link(place) for place in self._places()]
        self._links = [self._sound_start(link) for link in self._links]

    def _places(self) -> list[Place]:
        """The models that have a row of the sheet at or after an open cell."""
        places, openings, arm = [], self.openings, self.state.trial.arm
        for cell, rank in openings.ranks.items():
            reached = (self._first <= rank) & (rank <= openings.horizon)
            if not reached.any() or self._nobody_followed(cell, reached):
                continue
            arms = np.unique(arm[reached]).tolist() if self.models.by_arm(*cell) else [None]
            places += [Place(*cell, each) for each in arms]
        return places

    def _nobody_followed(self, cell: tuple[int, int], reached: np.ndarray) -> bool:
        """Whether an event outcome is over for all these subjects, who need no model of it then."""
        if not self.models.is_timed(cell[0]):
            return False
        assert self.state.timeline
        process, edges = self.state.timeline.processes[cell[0]], self.state.timeline.grid.edges
        needed = (process.followed > edges[cell[1] - 1]) | (
            (process.known < edges[cell[1]]) & (not process.terminal)
        )
        return not (needed & reached).any()

    def _link(self, place: Place, previous: Link | None = None) -> Link:
        cell = place.track, place.column
        fitted = self.models.fit(
            self.state, place, self.openings.cells.get(cell), previous.fitted if previous else None
        )
        return link_for(
            self.sheet, fitted, bool((self._first[fitted.response.rows] <= self.openings.ranks[cell]).any())
        )

    def _sound_start(self, link: Link) -> Link:
        """The first values ignore later data, so they blur a close relation, which sweeps mend only slowly.

        Such a model starts from the subjects with no open cell, and is fitted on everybody in the next sweep.
        """
        fitted = link.fitted
        rows, terms = (
            fitted.response.rows[~self.openings.anyone[fitted.response.rows]],
            fitted.predictors.terms,
        )
        enough = Support(len(rows), None).carries(len(terms), *SUPPORT["compact"])
        if not enough or not isinstance(link, ValueLink) or not link.is_misled(len(rows)):
            return link
        response = value_response(self.state.tracks[link.place.track], link.place.column, rows, 1)
        start = link_for(
            self.sheet, regress(self.state, link.place, response, fitted.choice, terms, sets=1), False
        )
        self._provisional.add(start)
        return start

    def parameters(self, imputations: int, last: bool = False) -> dict[Link, Regression]:
        drifts: list[Drift | None] = [link.drift(self.sheet) for link in self._links]
        if far := [position for position, link in enumerate(self._links) if link.is_far]:
            self.sheet.store(self.state, np.arange(self.sheet.chains))
            for position in far:
                self._links[position] = self._link(self._links[position].place, self._links[position])
                drifts[position] = self._links[position].drift(self.sheet)
        while self._provisional:
            self._provisional.pop().is_far = True
        return {
            link: link.fitted.drawn(
                imputations, self._rng, for_imputations(drift, imputations) if last else drift
            )
            for link, drift in zip(self._links, drifts, strict=True)
        }

    def redraw(self, sheet: Sheet, likelihood: Likelihood, with_events: bool) -> None:
        for block in self._measurements:
            block.redraw(sheet, likelihood, self._rng)
        redraw_categories(sheet, likelihood, self._rng)
        if with_events:
            redraw_courses(sheet, likelihood, self._rng)


def _start(state: State, models: Models, openings: Openings, rng: np.random.Generator) -> None:
    """Give each open cell a first value from the past alone, by a short model. Open events start as none."""
    arm = state.trial.arm
    for (index, column), who in openings.cells.items():
        track, place, rows = state.tracks[index], Place(index, column), np.flatnonzero(who)
        seen = [
            np.flatnonzero(~track.unknown[column] & (arm == each)) for each in range(len(state.trial.arms))
        ]
        observed = np.concatenate([each[:: 1 + len(each) // STARTING_ROWS] for each in seen])
        if not len(observed):
            raise unobserved(state, place)
        if not column:
            track.values[0, rows] = track.values[0, rng.choice(observed, (len(rows), state.imputations)), 0]
            continue
        response = value_response(track, column, observed, 1)
        enough = Support(len(observed), None).carries(len(models.terms(index, column, True, "minimal")), 2, 0)
        choice = Choice("minimal" if enough else "none")
        terms = models.terms(index, column, True, choice.history)
        regression = regress(state, place, response, choice, terms, sets=1).drawn(state.imputations, rng)
        require_arms(state, regression, rows)
        track.values[column, rows] = regression.draw_values(state, rows, rng)[0]
