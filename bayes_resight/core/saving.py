"""A result as a NetCDF file: its draws as ArviZ's groups, and the rest in the root's attributes."""

import json
import platform
from contextlib import suppress
from functools import partial
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayes_resight.core import encoding
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.files import replace_one
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.version import __version__

_PACKAGES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")


def versions() -> dict[str, str]:
    """Those of this package, of Python and of the libraries that a result depends on."""
    found = {"bayes-resight": __version__, "python": platform.python_version()}
    return found | {name: metadata.version(name) for name in _PACKAGES}


def save(result: ResultRecord, path: str | PathLike[str]) -> None:
    """Write the file aside first, so that a failure leaves an earlier one as it was."""
    import xarray as xr

    saved = encoding.saved_fields(result)
    with suppress(UnsuitableDataError):  # LOO needs animals, and enough draws.
        saved["leave_one_out"] = result._leave_one_out() if result._leave_one_out else None
    contents = encoding.encoded(saved)
    idata = result._full_idata
    tree = xr.DataTree() if idata is None else idata.copy()
    for node in tree.subtree:
        node.attrs = {name: _storable(value) for name, value in node.attrs.items()}
    tree.attrs |= {
        "format_version": encoding.format_version(contents),
        "method": result.title,
        "versions": json.dumps(versions()),
        "seed": json.dumps(result.seed),
        "priors": json.dumps(dict(result.priors)),
        "input_digest": encoding.digest(result.data),
        "result": json.dumps(contents),
    }
    replace_one(Path(path), partial(tree.to_netcdf, engine="h5netcdf"))


def _storable(value: Any) -> Any:
    """NetCDF's attributes are text, numbers and lists of names. Anything else becomes JSON.

    ArviZ reads `sample_dims` as such a list.
    """
    if (
        isinstance(value, list | tuple)
        and len(value) > 1
        and all(type(each) is str for each in value)
    ):
        return list(value)
    is_plain = isinstance(value, str | int | float | np.number) and not isinstance(value, bool)
    return value if is_plain else json.dumps(value, default=str)
