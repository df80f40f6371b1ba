import pytest


@pytest.fixture(autouse=True)
def short_fits_stay_short(one_run):
    """Every test here uses `one_run`."""
