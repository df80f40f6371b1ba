import pytest

from bayes_resight.inference import runs


@pytest.fixture(autouse=True)
def one_run(monkeypatch):
    """Short fits stay short here. The longer runs have their own tests, in inference."""
    monkeypatch.setattr(runs, "longer_runs", lambda *arguments, **options: [])
