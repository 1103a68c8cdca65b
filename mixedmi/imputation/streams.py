"""Random numbers by purpose and place, so that changing one model's draws leaves every other's alone."""

from enum import IntEnum

import numpy as np

from mixedmi.trial import Trial


class Purpose(IntEnum):
    GAPS = 1
    PARAMETERS = 2
    VALUES = 3
    EVENT_TIMES = 5
    EVENT_KEYS = 6
    SHARED_SLOPES = 7
    RETRIEVED = 8


def stream(trial: Trial, purpose: Purpose, *place: int) -> np.random.Generator:
    return np.random.default_rng(
        np.random.SeedSequence(trial.spec.imputation.seed, spawn_key=(purpose, *place))
    )
