"""The package works where it can keep no compiled code.

A home beneath a plain file refuses even the superuser, whom permissions do not stop.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from bayes_resight.capture.kernels.compiling import compiled, compiled_sums
from bayes_resight.core.compile_folder import provide_compile_folder

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="the folder is not in the home")


@pytest.fixture
def no_home(monkeypatch, write):
    monkeypatch.setenv("HOME", str(write("", "file") / "home"))
    for name in ("PYTENSORRC", "PYTENSOR_FLAGS", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("decorate", [compiled, compiled_sums])
def test_a_kernel_compiles_without_a_cache(decorate, no_home, write, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    write("", "__pycache__")
    source = write("def ratio(a, b):\n    return a / b\n", "kernel.py")
    module = {"__name__": __name__}
    exec(compile(source.read_text(), source, "exec"), module)
    kernel = decorate(module["ratio"])
    assert kernel.stats.cache_path is None
    assert kernel(1.0, 0.0) == float("inf")  # It has kept its other settings.


def folder_of_pytensor():
    script = "import bayes_resight, pytensor; print(pytensor.config.compiledir.parent)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return Path(done.stdout.strip())


@posix_only
def test_pytensor_gets_a_temporary_folder_that_goes_with_the_run(no_home, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    folder = folder_of_pytensor()
    assert folder.parent == tmp_path.resolve()
    assert not folder.exists()


@posix_only
def test_the_users_own_folder_wins(no_home, tmp_path, write, monkeypatch):
    settings = write(f"[global]\nbase_compiledir = {tmp_path / 'mine'}\n", "settings")
    monkeypatch.setenv("PYTENSORRC", str(settings))
    assert folder_of_pytensor() == tmp_path.resolve() / "mine"


def test_nothing_changes_for_a_home_that_can_be_written(no_home, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    provide_compile_folder()
    assert "PYTENSORRC" not in os.environ
