import gc
import json
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

from . import own_caches, speed_ups  # noqa: F401  (The first acts when it is imported.)

speed_ups.remove_overheads()
matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"

LONGEST = ("test_contract.py", "test_notebooks.py", "test_calibration.py")


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.name not in LONGEST)


def pytest_sessionfinish():
    gc.freeze()  # Or pytest's last collections would scan all that was compiled, for some seconds.


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="field.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def one_run(monkeypatch):
    """Short fits stay short. The longer runs have their own tests, in inference."""
    speed_ups.skip_longer_runs(monkeypatch)


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the public field data are not beside this checkout")
    return SHARED


@pytest.fixture
def reference(shared):
    """The results of the established R packages, by id."""
    entries = json.loads((shared / "reference" / "r_packages.json").read_text())["entries"]
    return {entry["id"]: entry for entry in entries}
