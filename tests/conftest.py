import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

TRIALS = Path(__file__).resolve().parents[2] / "shared" / "trials"


@pytest.fixture(scope="session")
def trials():
    """The folder of public trials and their reference answers."""
    if not TRIALS.is_dir():
        if os.environ.get("MIXEDMI_REQUIRE_ALL_TESTS"):
            pytest.fail(f"the public trials are required, but {TRIALS} is absent")
        pytest.skip(f"the public trials are not at {TRIALS}")
    return TRIALS
