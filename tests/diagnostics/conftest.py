import pytest

from mixedmi import read_trial
from tests.public_trials import spec_for


@pytest.fixture(scope="session")
def public(trials):
    """Reads a public trial by name."""
    return lambda name: read_trial(spec_for(name, trials))
