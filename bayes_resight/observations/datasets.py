"""The papers' data, by name."""

import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from bayes_resight.errors import require_choice
from bayes_resight.observations.sightings import Sightings
from bayes_resight.observations.sightings_reader import read_sightings

__all__ = ["citation", "description", "load", "names"]

_PACKAGE = Path(__file__).parent.parent
# A wheel holds the data inside the package; a checkout holds them beside it.
_FOLDER = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"


def names() -> list[str]:
    """The names that `load` accepts."""
    return [name for name in _index() if name != "sources"]


def description(name: str) -> str:
    """What a data set is, in a sentence."""
    return f"{_entry(name)['description']}."


def citation(name: str) -> str:
    """Where a data set is printed."""
    entry = _entry(name)
    return f"{entry['table']} of {_index()['sources'][entry['source']]}"


def load(name: str, **options: Any) -> Sightings:
    """Load a bundled data set. The options of `read_sightings` override what it knows."""
    entry = _entry(name)
    given = {key: value for key, value in options.items() if value is not None}
    known = {"marked": entry["marked"], "released": entry.get("released")}
    if given.get("marked") not in (None, "unknown"):
        del known["released"]
    return replace(read_sightings(_FOLDER / f"{name}.csv", **(known | given)), name=name)


def _entry(name: str) -> dict[str, Any]:
    require_choice("data set", name, names())
    return dict(_index()[name])


@cache
def _index() -> dict[str, Any]:
    return tomllib.loads((_FOLDER / "datasets.toml").read_text(encoding="utf-8"))
