"""Rate ratios from one negative binomial model of all arms, with the time at risk as the exposure.

A count's variance is mean + dispersion * mean**2. Standard errors use the expected information with the
dispersion held fixed, as `glm.nb` does.
"""

from dataclasses import dataclass, replace

import numpy as np

from mixedmi.analysis.arrays import arm_indicators, ratio, tally
from mixedmi.analysis.estimates import Block
from mixedmi.imputation.models.newton import Evaluation, Objective, maximise
from mixedmi.messages import Note, Rank
from mixedmi.trial import Recurrent, Trial
from mixedmi.trial.datasets import RecurrentData

_NEGLIGIBLE_EXCESS = 1e-6  # of a count's variance over its mean, as a share of the mean


@dataclass(frozen=True, eq=False)
class _Groups:
    """Subjects who share an arm and an exposure: those always followed to the end form one group an arm."""

    arm: np.ndarray  # (groups, arms) indicators
    size: np.ndarray  # (groups,)
    exposure: np.ndarray  # (sets, groups) of each member
    events: np.ndarray  # (sets, groups) in all
    exceeding: np.ndarray  # (sets, largest count + 1) subjects with more than 0, 1, ... events

    @classmethod
    def of(cls, indicators: np.ndarray, counts: np.ndarray, exposure: np.ndarray) -> "_Groups":
        sets, arms = len(counts), indicators.shape[1]
        early = np.flatnonzero((exposure != 1).any(axis=0))
        full = indicators.copy()
        full[early] = 0
        return cls(
            np.vstack([np.eye(arms), indicators[early]]),
            np.concatenate([full.sum(axis=0), np.ones(len(early))]),
            np.hstack([np.ones((sets, arms)), exposure[:, early]]),
            np.hstack([counts @ full, counts[:, early]]),
            counts.shape[1] - tally(counts, counts.max() + 1).cumsum(axis=1),
        )

    def take(self, sets: np.ndarray) -> "_Groups":
        return replace(
            self, exposure=self.exposure[sets], events=self.events[sets], exceeding=self.exceeding[sets]
        )

    def means(self, rates: np.ndarray) -> np.ndarray:
        """(sets, groups) each member's expected count at (sets, arms) rates."""
        return self.exposure * (rates @ self.arm.T)


def rate_ratios(trial: Trial, outcome: Recurrent, data: RecurrentData) -> Block:
    """Log rate ratios. Counts that are not overdispersed get the Poisson limit."""
    indicators, exposure = arm_indicators(trial), data.time_at_risk(outcome)
    followed = exposure > 0
    counts = np.einsum("snv->sn", data.counts, dtype=np.intp, casting="unsafe") * followed
    groups = _Groups.of(indicators, counts, exposure / trial.times[-1])
    rates, dispersion = _fit(groups)
    means = groups.means(rates)
    information = (groups.size * means / (1 + dispersion[:, None] * means)) @ groups.arm
    log_rates = np.log(np.where(rates > 0, rates, np.nan))
    by_arm = Block(log_rates[..., None], ratio(1, information)[..., None], (followed @ indicators)[..., None])
    return replace(
        by_arm.differences(), notes=_notes(outcome, followed, (dispersion == 0) & rates.any(axis=1))
    )


def _fit(groups: _Groups) -> tuple[np.ndarray, np.ndarray]:
    """(sets, arms) rates, zero in an arm with no events, and (sets,) dispersions."""
    rates = ratio(groups.events @ groups.arm, (groups.size * groups.exposure) @ groups.arm, otherwise=0)
    means = groups.means(rates)
    squares = means**2 @ groups.size
    # Twice the score for the dispersion at zero: the sum of (count - mean)**2 - count.
    pairs = groups.exceeding @ np.arange(groups.exceeding.shape[1])
    excess = 2 * pairs - 2 * (groups.events * means).sum(axis=1) + squares
    over = excess > _NEGLIGIBLE_EXCESS * groups.events.sum(axis=1)
    dispersion = np.zeros(len(rates))
    if over.any():
        present = rates[over] > 0
        start = np.log(np.column_stack([np.where(present, rates[over], 1), excess[over] / squares[over]]))
        optimum = maximise(_likelihood(groups.take(over), present), start)
        fitted = np.exp(np.where(optimum.converged[:, None], optimum.point, np.nan))
        rates[over], dispersion[over] = fitted[:, :-1] * present, fitted[:, -1]
    return rates, dispersion


def _likelihood(groups: _Groups, present: np.ndarray) -> Objective:
    """In the log rates of the arms, then the log dispersion."""
    steps, events = np.arange(groups.exceeding.shape[1]), groups.events
    arm_events, arms = events @ groups.arm, np.arange(present.shape[1])

    def evaluate(point: np.ndarray) -> Evaluation:
        dispersion = np.exp(point[:, -1:])
        scaled = dispersion * groups.means(np.exp(point[:, :-1]) * present)
        log_spread, share = np.log1p(scaled), scaled / (1 + scaled)
        shape = groups.size / dispersion
        pull = (events + shape) * share
        ladder = dispersion * steps
        value = (groups.exceeding * np.log1p(ladder)).sum(axis=1) + (arm_events * point[:, :-1]).sum(axis=1)
        value -= ((events + shape) * log_spread).sum(axis=1)
        rungs = groups.exceeding * ladder / (1 + ladder)
        slope = rungs.sum(axis=1) + (shape * log_spread - pull).sum(axis=1)

        weight = pull * (1 - share)
        among, mixed = weight @ groups.arm + ~present, (weight - shape * share) @ groups.arm
        bend = (shape * (log_spread - 2 * share) + weight).sum(axis=1) - (rungs / (1 + ladder)).sum(axis=1)
        information = np.zeros((len(point), len(arms) + 1, len(arms) + 1))
        information[:, arms, arms] = among
        information[:, -1, :-1] = information[:, :-1, -1] = mixed
        # Away from the optimum the likelihood is not concave in the dispersion; the floor keeps steps uphill.
        information[:, -1, -1] = np.maximum(bend, (mixed**2 / among).sum(axis=1) + np.abs(slope) / 2 + 1e-12)
        return value, np.column_stack([arm_events - pull @ groups.arm, slope]), information

    return evaluate


def _notes(outcome: Recurrent, followed: np.ndarray, is_poisson: np.ndarray) -> tuple[Note, ...]:
    subject, notes = f"The rate ratio for {outcome.label}", []
    if count := (~followed).any(axis=0).sum():
        subjects = "1 subject" if count == 1 else f"{count} subjects"
        notes.append(Note("info", f"{subject} leaves out {subjects} with no follow-up time.", rank=Rank.LOW))
    if is_poisson.any():
        where = "" if is_poisson.all() else f" in {is_poisson.sum()} of the {len(is_poisson)} imputations"
        notes.append(Note("info", f"{subject} is Poisson's{where}, as the counts are not overdispersed."))
    return tuple(notes)
