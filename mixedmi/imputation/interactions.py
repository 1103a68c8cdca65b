"""Arm-by-subgroup predictors. A model that the arms share needs them, or it would dilute the interaction."""

import numpy as np

from mixedmi.messages.label_keys import label_key
from mixedmi.trial import Covariate, Trial

ROWS_A_TERM = 3  # that a model needs, counting these terms too, before it takes them


def interactions(trial: Trial) -> list[Covariate]:
    """Whether a subject is in an active arm and in a later level. An unknown level counts by its share."""
    subgroups, found = set(map(label_key, trial.spec.analysis.subgroups)), []
    for covariate in (each for each in trial.covariates if label_key(each.name) in subgroups):
        known = ~np.isnan(covariate.values)
        for level, label in list(enumerate(covariate.levels))[1:]:
            inside = np.where(
                known, covariate.values == level, (covariate.values == level).sum() / max(known.sum(), 1)
            )
            for position, arm in list(enumerate(trial.arms))[1:]:
                found.append(
                    Covariate(f"{arm} × {covariate.name} = {label}", inside * (trial.arm == position))
                )
    return found
