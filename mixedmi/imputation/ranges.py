"""Warnings for imputed values that a continuous measure could hardly take."""

from collections.abc import Iterator

import numpy as np

from mixedmi.messages import Note
from mixedmi.trial import VisitOutcome
from mixedmi.trial.datasets import DataSets, VisitData

FAR_ABOVE = 3  # times the largest observed value


def range_notes(data: DataSets) -> Iterator[Note]:
    for outcome in data.trial.outcomes:
        completed = data.outcomes[outcome.name]
        if not isinstance(outcome, VisitOutcome) or not isinstance(completed, VisitData) or outcome.levels:
            continue
        options = data.trial.options(outcome)
        drawn = completed.values[:, np.isnan(outcome.values) & outcome.scheduled]
        drawn = drawn[~np.isnan(drawn)]
        if not drawn.size:
            continue
        smallest, largest = np.nanmin(outcome.values), np.nanmax(outcome.values)
        if options.minimum is None and drawn.min() < 0 <= smallest:
            yield Note(
                "warning",
                f"{_share(drawn < 0)} of the imputed values of '{outcome.name}' are negative (down to "
                f"{drawn.min():.3g}), though no observed value is. "
                f"{'Impute it on the log scale, set' if smallest else 'Set'} a minimum, or use predictive "
                "mean matching.",
            )
        if options.log and options.maximum is None and drawn.max() > FAR_ABOVE * largest:
            yield Note(
                "warning",
                f"{_share(drawn > FAR_ABOVE * largest)} of the imputed values of '{outcome.name}' exceed "
                f"{FAR_ABOVE} times the largest observed ({largest:.4g}), up to {drawn.max():.4g}, and can "
                "sway its mean. Set a maximum, or use predictive mean matching.",
            )


def _share(flags: np.ndarray) -> str:
    return f"{flags.mean():.1%}" if flags.mean() >= 0.001 else "A few"
