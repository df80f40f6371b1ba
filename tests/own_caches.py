"""Give the tests their own folders of compiled code. Import this before Numba and PyTensor.

`speed_ups` caches code that is not yet translated. A command that found it in the user's cache
would spend seconds on it in every run.

PyTensor gets no C compiler. With one, it spends minutes on inner graphs that run only once.
"""

import os
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / ".compiled_cache"

os.environ.setdefault("NUMBA_CACHE_DIR", str(_FOLDER / "numba"))
if "compiledir" not in (flags := os.environ.get("PYTENSOR_FLAGS", "")):
    os.environ["PYTENSOR_FLAGS"] = f"base_compiledir='{_FOLDER / 'pytensor'}',cxx=,{flags}"
