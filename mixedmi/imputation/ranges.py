"""Warnings for imputed values that a continuous measure could hardly take."""

from collections.abc import Iterator

import numpy as np

from mixedmi.messages import Fix, Note, Rank
from mixedmi.trial import VisitOutcome, titles
from mixedmi.trial.datasets import DataSets, VisitData

FAR_ABOVE = 3  # times the largest observed value


def range_notes(data: DataSets) -> Iterator[Note]:
    for outcome in data.trial.measured.outcomes:
        completed = data.outcomes[outcome.name]
        if not isinstance(outcome, VisitOutcome) or not isinstance(completed, VisitData) or outcome.levels:
            continue
        options = data.trial.options(outcome)
        drawn = completed.values[:, np.isnan(outcome.values) & outcome.scheduled]
        drawn = drawn[~np.isnan(drawn)]
        if not drawn.size:
            continue
        label = titles.outcomes(data.trial)[outcome.name]
        smallest, largest = np.nanmin(outcome.values), np.nanmax(outcome.values)
        if options.minimum is None and drawn.min() < 0 <= smallest:
            yield Note(
                "warning",
                f"{label}: {_share(drawn < 0)} of the imputed values are negative, though no observed value "
                "is.",
                details=f"The lowest is {drawn.min():.3g}. "
                f"{'Impute it on the log scale, set' if smallest else 'Set'} a minimum, or use predictive "
                "mean matching.",
                outcomes=(outcome.name,),
                rank=Rank.of_share((drawn < 0).sum(), drawn.size),
                fix=Fix("Set a minimum of 0", {"outcomes": {outcome.name: {"minimum": 0}}}),
            )
        if options.log and options.maximum is None and drawn.max() > FAR_ABOVE * largest:
            yield Note(
                "warning",
                f"{label}: {_share(drawn > FAR_ABOVE * largest)} of the imputed values exceed {FAR_ABOVE} "
                "times the largest observed, and can sway its mean.",
                details=f"They reach {drawn.max():.4g}, against {largest:.4g}. Set a maximum, or use "
                "predictive mean matching.",
                outcomes=(outcome.name,),
                fix=Fix("Use predictive mean matching", {"outcomes": {outcome.name: {"model": "matching"}}}),
            )


def _share(flags: np.ndarray) -> str:
    return f"{flags.mean():.1%}" if flags.mean() >= 0.001 else "A few"
