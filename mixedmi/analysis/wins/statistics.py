"""The win ratio, win odds and net benefit, with the variances of their U-statistics."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixedmi.analysis.arrays import ratio
from mixedmi.analysis.covariates import factor
from mixedmi.analysis.estimates import Block
from mixedmi.analysis.wins.standings import Standing, standings
from mixedmi.analysis.wins.tallies import tally
from mixedmi.analysis.wins.tier_titles import tier_titles
from mixedmi.messages import Note, Rank
from mixedmi.messages.phrases import counted
from mixedmi.spec.settings import Analysis
from mixedmi.trial import titles
from mixedmi.trial.datasets import DataSets
from mixedmi.trial.hierarchy import Hierarchy

_SMALL_STRATA = 10  # subjects of one arm in a stratum, on average


@dataclass(frozen=True, eq=False)
class Contest:
    """One arm against the reference, in each data set. Wins come before losses along the first axis."""

    by_tier: np.ndarray  # (2, tiers, sets) shares of the pairs, with strata weighted by n1 n0 / N
    influence: np.ndarray  # (2, sets, subjects) each subject's part in the error of the two total shares
    sizes: np.ndarray  # (sets, strata, 2) the reference arm's subjects and the arm's, where there are both

    @classmethod
    def of(cls, tiers: list[Standing], arms: np.ndarray, arm: int, strata: np.ndarray) -> "Contest":
        """`strata` is (sets, subjects), and 0 for a subject who has none."""
        subjects = np.flatnonzero((arms == 0) | (arms == arm))
        side, stratum = arms[subjects] == arm, strata[:, subjects]
        counts = tally(tiers, subjects, side, stratum)
        sets, width = len(stratum), stratum.max() + 1
        cell = 2 * (width * np.arange(sets)[:, None] + stratum) + side
        sizes = np.bincount(cell.ravel(), minlength=2 * width * sets).reshape(sets, width, 2)
        sizes[:, 0] = 0
        sizes *= sizes.all(axis=2, keepdims=True)
        # A stratum's weight, spread over its n1 n0 pairs.
        each = ratio(1, sizes.sum(axis=2), otherwise=0)
        each = ratio(each, (each * sizes.prod(axis=2)).sum(axis=1, keepdims=True))
        weight = np.take_along_axis(each, stratum, axis=1)
        totals = counts.sum(axis=1)
        totals = np.where(side, totals, totals[::-1])  # a reference subject's loss is the arm's win
        means = [ratio(np.bincount(cell.ravel(), t.ravel(), sizes.size), sizes.ravel(), 0) for t in totals]
        by_tier = np.einsum("rtsn,sn->rts", counts[..., side], weight[:, side])
        return cls(by_tier, weight * (totals - np.array(means)[:, cell]), sizes)

    def statistics(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """(sets,) values and variances. The two ratios are logarithms."""
        (won, lost), (of_won, of_lost) = self.by_tier.sum(axis=1), self.influence
        net, net_variance = won - lost, ((of_won - of_lost) ** 2).sum(axis=1)
        inside = np.where(np.abs(net) < 1 - 1e-12, net, np.nan)
        won, lost = np.where((won > 0) & (lost > 0), [won, lost], np.nan)
        return {
            "win_ratio": (np.log(won / lost), ((of_won.T / won - of_lost.T / lost) ** 2).sum(axis=0)),
            "win_odds": (2 * np.arctanh(inside), net_variance * (2 / (1 - inside**2)) ** 2),
            "net_benefit": (net, net_variance),
        }


def contests(data: DataSets, hierarchy: Hierarchy, settings: Analysis) -> list[Contest]:
    """One for each arm after the reference."""
    tiers, strata = standings(data, hierarchy), _strata(data, settings)
    return [Contest.of(tiers, data.trial.arm, arm, strata) for arm in range(1, len(data.trial.arms))]


def _strata(data: DataSets, settings: Analysis) -> np.ndarray:
    """(sets, subjects) each combination of the strata's categories that occurs, from 1; 0 is a blank."""
    codes: np.ndarray = np.ones(data.death.shape, dtype=np.int64)
    for name in settings.strata:
        term = factor(data, name)
        crossed = np.nan_to_num(np.where(codes > 0, codes * term.levels + term.values, 0))
        codes = np.unique(np.append(0, crossed), return_inverse=True)[1][1:].reshape(codes.shape)
    return codes


def win_statistics(data: DataSets, hierarchy: Hierarchy, settings: Analysis) -> dict[str, Block]:
    found = contests(data, hierarchy, settings)
    each = [contest.statistics() for contest in found]
    n = np.stack([contest.sizes.sum(axis=(1, 2)) for contest in found], axis=1)[..., None]
    notes = tuple(_stratum_notes(data, hierarchy, found)) if settings.strata else ()
    blocks = {}
    for estimand in each[0]:
        values, variances = np.stack([own[estimand] for own in each], axis=2)[..., None]
        blocks[estimand] = Block(values, variances, n, notes=notes)
    return blocks


def tier_table(data_sets: dict[str, DataSets], settings: Analysis) -> pd.DataFrame:
    """The shares of pairs that each tier decides for and against the arm, and that are tied after it."""
    records = []
    for method, data in data_sets.items():
        trial = data.trial
        for hierarchy in trial.hierarchies if len(trial.arms) > 1 and settings.contrasts else ():
            for arm, contest in zip(trial.arms[1:], contests(data, hierarchy, settings), strict=True):
                won, lost = contest.by_tier.mean(axis=2)
                tied = np.maximum(1 - np.cumsum(won + lost), 0)
                rows = zip(tier_titles(trial, hierarchy), won, lost, tied, strict=True)
                records += [(hierarchy.name, method, arm, trial.arms[0], *row) for row in rows]
    return pd.DataFrame(
        records, columns=["outcome", "method", "arm", "versus", "tier", "wins", "losses", "ties"]
    )


def _stratum_notes(data: DataSets, hierarchy: Hierarchy, found: list[Contest]) -> Iterator[Note]:
    trial, about = data.trial, (hierarchy.name,)
    in_arms = np.bincount(trial.arm)
    for arm, contest in enumerate(found, start=1):
        start = f"{hierarchy.label}, {titles.arm(trial, trial.arms[arm])}"
        if unpaired := int(in_arms[0] + in_arms[arm] - contest.sizes.sum(axis=(1, 2)).min()):
            yield Note(
                "warning",
                f"{start}: the pairs leave out {counted(unpaired, 'subject')}.",
                details="Their stratum is blank, or has nobody in the other arm.",
                outcomes=about,
                rank=Rank.LOW,
            )
        if contest.sizes.sum() < _SMALL_STRATA * np.count_nonzero(contest.sizes):
            yield Note(
                "warning",
                f"{start}: the strata are small, so the intervals are too narrow.",
                details=f"An arm has under {_SMALL_STRATA} subjects a stratum. Merge strata, or use fewer.",
                outcomes=about,
            )
