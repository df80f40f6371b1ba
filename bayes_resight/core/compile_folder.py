"""A folder for PyTensor's compiled code, for a user whose home cannot be written."""

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

_PREFIX = "bayes-resight-compiled-"


def provide_compile_folder() -> None:
    """Offer a private folder for this run, where PyTensor would fail on import for want of its own.

    It is named in the first of PyTensor's files of settings, so any setting of the user's wins.
    Worker processes inherit it.
    """
    settings_files = os.environ.get("PYTENSORRC", "~/.pytensorrc")
    if sys.platform == "win32" or _PREFIX in settings_files:  # Windows keeps it in local data.
        return
    with suppress(OSError, RuntimeError):  # Classical methods need neither a home nor a folder.
        if _can_be_written(Path.home() / ".pytensor"):
            return
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        ours = folder / "pytensorrc"
        ours.write_text(f"[global]\nbase_compiledir = {folder}\n")
        os.environ["PYTENSORRC"] = f"{ours}{os.pathsep}{settings_files}"


def _can_be_written(folder: Path) -> bool:
    """Whether it takes new files, or could be made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)
