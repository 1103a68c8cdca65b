"""Whom there is to follow, and what the completed data sets hold of one of them."""

from dataclasses import dataclass

import numpy as np

from mixedmi.imputation import Imputed, impute
from mixedmi.teaching.trial import (
    ADMISSION,
    DEATH,
    HYPOGLYCAEMIA,
    glucose_trial,
    hba1c,
    leaving_times,
    with_events,
    with_settings,
)
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome, titles
from mixedmi.trial.censoring import censor
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData

SUBJECTS = 1000
IMPUTATIONS = 50
SHARE = 0.4


def imputed_trial(seed: int, events: bool = True) -> Imputed:
    """The lessons' trial, with all four outcomes or with HbA1c alone."""
    random = np.random.default_rng(seed)
    complete = glucose_trial(SUBJECTS, random)
    if events:
        complete = with_events(complete, [HYPOGLYCAEMIA, ADMISSION, DEATH], random)
    observed = censor(complete, leaving_times(hba1c(complete), "MAR", SHARE, random, strength=1.0))
    return impute(with_settings(observed, m=IMPUTATIONS))


def to_follow(imputed: Imputed) -> np.ndarray:
    """The subjects with something drawn after baseline, those with most to show first.

    They came to a visit, live to the end in the first imputation, and have the most cells to draw.
    """
    trial = imputed.trial.measured
    cells = np.sum([_cells_drawn(trial, outcome) for outcome in trial.outcomes], axis=0)
    came = trial.last_contact() >= trial.times[0]
    order = np.lexsort((-cells, np.isfinite(imputed.data.death[0]), ~came))
    return order[cells[order] > 0]


def _cells_drawn(trial: Trial, outcome: Outcome) -> np.ndarray:
    if isinstance(outcome, VisitOutcome):
        return trial.wanted(outcome)[:, 1:].sum(axis=1)
    if isinstance(outcome, Recurrent) and outcome.periods is not None:
        return (np.isnan(outcome.periods) & trial.alive(trial.death))[:, 1:].sum(axis=1)
    return (trial.known_until(outcome)[:, None] < trial.times).sum(axis=1)


def subject_title(trial: Trial, subject: int) -> str:
    name = " ".join(map(str, trial.ids.iloc[subject])) or f"Subject {subject + 1}"
    return f"{name} ({titles.arm(trial, trial.arms[trial.arm[subject]])})" if len(trial.arms) > 1 else name


@dataclass(frozen=True, eq=False)
class Futures:
    """One subject in every completed data set."""

    data: DataSets
    subject: int

    @property
    def trial(self) -> Trial:
        return self.data.trial.measured

    def values(self, outcome: VisitOutcome) -> np.ndarray:
        """(imputations, 1 + visits)."""
        held = self.data.outcomes[outcome.name]
        assert isinstance(held, VisitData)
        return held.values[:, self.subject]

    def observed_events(self, outcome: TimeToEvent | Recurrent) -> np.ndarray:
        if isinstance(outcome, Recurrent):
            return outcome.time[outcome.subject == self.subject]
        return outcome.time[[self.subject]][outcome.event[[self.subject]]]

    def drawn_events(self, outcome: TimeToEvent | Recurrent) -> tuple[np.ndarray, np.ndarray]:
        """The imputation and the time of each event that was not observed."""
        held = self.data.outcomes[outcome.name]
        if isinstance(held, RecurrentData):
            own = held.drawn_subject == self.subject
            return held.drawn_set[own], held.drawn_time[own]
        assert isinstance(held, TimeToEventData)
        time = held.time[:, self.subject]
        imputations = np.flatnonzero(
            held.event[:, self.subject] & ~np.isin(time, self.observed_events(outcome))
        )
        return imputations, time[imputations]
