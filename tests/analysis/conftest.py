import warnings

import pytest


@pytest.fixture(autouse=True)
def no_numerical_warnings():
    with warnings.catch_warnings():
        warnings.filterwarnings("error", module="mixedmi|numpy")
        yield
