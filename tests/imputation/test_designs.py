"""The default imputation on designs unlike the paper's, against the same trials fully observed."""

import numpy as np
import pytest

from benchmarks.designs.catalogue import DESIGNS, MAIN
from benchmarks.designs.judging import replicate
from mixedmi.imputation.scales import choose_scale

pytestmark = pytest.mark.slow

SUBJECTS = 12_000
VARIANTS = [
    "crossing hazards",
    "close-out visit, no dates",
    "late events, in bunches",
    "biomarker stops, a related one goes on",
    "visits missed when ill",
    "many at the minimum",
    "time not at risk",
    "period counts",
    "PFS and OS, only scans stop",
    "jump, related scale",
    "increments, unequal covariance",
    "copy reference for recurrent events",
    "jump for a time to event",
]


@pytest.mark.parametrize("name", [*MAIN, *VARIANTS])
def test_the_error_is_no_more_than_chance_explains(name):
    """In a trial this large, a bias of 0.7 standard errors at 500 subjects would be over three."""
    rows = replicate(name, SUBJECTS, imputations=4, seed=0)
    assert (np.abs(rows["estimate"] - rows["estimate_complete"]) < 3 * rows["se"]).all()
    assert (rows["se"] < 4 * rows["se_complete"]).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_score_that_touches_its_bound_by_rounding_gets_the_scale_that_made_it(seed):
    trial = DESIGNS["a score from 0 to 100"][0](SUBJECTS, seed).observed
    assert np.nanmin(trial.outcomes[0].values) == 0
    assert choose_scale(trial, trial.outcomes[0]).name == "logit"
