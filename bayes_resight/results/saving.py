"""A result as a NetCDF file: its draws as ArviZ's groups, and the rest in the root's attributes."""

import json
import platform
import tempfile
from contextlib import suppress
from dataclasses import fields
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

import bayes_resight
from bayes_resight.errors import DataError, UnsuitableDataError
from bayes_resight.results import encoding
from bayes_resight.results.result import Result

FORMAT_VERSION = 1
_PACKAGES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")


def versions() -> dict[str, str]:
    found = {"bayes-resight": bayes_resight.__version__, "python": platform.python_version()}
    return found | {name: metadata.version(name) for name in _PACKAGES}


def save(result: Result, path: str | PathLike[str]) -> None:
    import xarray as xr

    saved = {
        each.name: getattr(result, each.name)
        for each in fields(result)
        if each.name != "idata" and not each.name.startswith("_")
    }
    with suppress(UnsuitableDataError):
        saved["leave_one_out"] = result._leave_one_out and result._leave_one_out()
    tree = xr.DataTree() if result.idata is None else result.idata.copy()
    for node in tree.subtree:
        node.attrs = {name: _storable(value) for name, value in node.attrs.items()}
    tree.attrs |= {
        "format_version": FORMAT_VERSION,
        "method": result.title,
        "versions": json.dumps(versions()),
        "seed": json.dumps(result.seed),
        "priors": json.dumps(dict(result.priors)),
        "input_digest": encoding.digest(result.data),
        "result": json.dumps(encoding.encoded(saved)),
    }
    try:
        with tempfile.TemporaryDirectory(dir=Path(path).parent, prefix=".partial-") as folder:
            tree.to_netcdf(partial := Path(folder) / "result.nc", engine="h5netcdf")
            partial.replace(path)
    except OSError as cause:
        raise DataError(f"{path}: it cannot be written ({cause.strerror}).") from None


def _storable(value: Any) -> Any:
    is_plain = isinstance(value, str | int | float | np.number) and not isinstance(value, bool)
    return value if is_plain else json.dumps(value, default=str)


def load(path: str | PathLike[str]) -> Result:
    """A result that `--out` or `Result.save` wrote. Its intervals stay at the saved level."""
    import xarray as xr

    if not Path(path).is_file():
        inside = sorted(file.name for file in Path(path).glob("*.nc"))
        hint = f" Give one of its files: {', '.join(inside)}." if inside else ""
        raise DataError(f"{path}: this is not a file.{hint}")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
        version = int(tree.attrs["format_version"])
        saved = (
            {}
            if version > FORMAT_VERSION
            else encoding.decoded(json.loads(tree.attrs.pop("result")))
        )
        if saved:
            loo = saved.pop("leave_one_out", None)
            return Result(
                **saved, idata=tree if tree.children else None, _leave_one_out=loo and (lambda: loo)
            )
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError):
        raise DataError(f"{path}: this is not a saved result, or it is damaged.") from None
    raise DataError(
        f"{path}: it has format version {version}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade bayes-resight."
    )
