"""Effects within subgroups, and the test of their interaction, by the bootstrap's variance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mixedmi.analysis import Results
from mixedmi.analysis.joint_test import JointTest, joint_test
from mixedmi.analysis.subgroups import Split, subgroup_table
from mixedmi.inference.anova import SMALLEST_USABLE_SHARE, bootstrap_covariance, bootstrap_spread, with_spread
from mixedmi.messages import Note, Rank
from mixedmi.messages.phrases import quoted
from mixedmi.trial import titles


def bootstrap_subgroups(
    results: Results, splits: Sequence[Split], samples: Sequence[np.ndarray]
) -> tuple[pd.DataFrame, list[Note]]:
    """The table of subgroups with MI's lines replaced, and notes on the samples that lack an effect."""
    table, confidence, notes = results.subgroups, results.spec.analysis.confidence, []
    if not splits:
        return table, []
    lines = subgroup_table(_lines(split, own, confidence) for split, own in zip(splits, samples, strict=True))
    is_mi = table["method"] == "mi"
    for split, own in zip(splits, samples, strict=True):
        name, exists = split.estimates.rows[0].outcome, np.isfinite(split.estimates.values).all(axis=0)
        if lacking := int(np.isnan(own[..., exists]).any(axis=(1, 2)).sum()):
            line = (
                f"{lacking:,} of the {len(own):,} bootstrap samples lack an effect by "
                f"{quoted(split.subgroup)}."
            )
            details = (
                f"They are left out, so intervals may be too narrow. Past {1 - SMALLEST_USABLE_SHARE:.0%} "
                "there is no interval or test. Pool small subgroups, or use Rubin's rules."
            )
            note = Note("warning", line, details=details, outcomes=(name,), rank=Rank.LOW)
            notes.append(note.under(titles.outcomes(results.trial)[name]))
    return pd.concat([lines.set_axis(table.index[is_mi]), table[~is_mi]]).sort_index(), notes


def _lines(split: Split, samples: np.ndarray, confidence: float) -> pd.DataFrame:
    """The split's lines of the table of subgroups, from its (samples, 2, rows) estimates."""
    estimates, imputations = split.estimates, len(split.estimates.values)
    pooled = with_spread(estimates, bootstrap_spread(samples, imputations))
    # A sample that lacks the effect of a level which the test leaves out is still of use.
    differences = np.where(split.contrasts.any(axis=0), samples, 0) @ split.contrasts.T
    covariance, df = bootstrap_covariance(differences, imputations)
    statistic = joint_test(
        np.nan_to_num(pooled.estimate)[None] @ split.contrasts.T, covariance[None]
    ).statistic
    # Hotelling's scaling, since the covariance is estimated from the samples.
    terms, df = len(split.contrasts), 1 / (1 / df + 1 / estimates.df[0])
    test = (
        JointTest(statistic * (df - terms + 1) / df, terms, df - terms + 1)
        if df > terms
        else JointTest(np.nan, terms, np.nan)
    )
    return split.lines("mi", confidence, pooled, test)
