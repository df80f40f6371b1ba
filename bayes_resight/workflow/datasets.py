"""The papers' data and some simulated data, by name."""

import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from bayes_resight.capture.reading.histories_reader import read_histories
from bayes_resight.core.errors import require_choice
from bayes_resight.resight.reading.sightings_reader import read_sightings

__all__ = ["citation", "description", "load", "names"]

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the data inside the package; a checkout holds them beside it.
FOLDER = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"


def names() -> list[str]:
    """The names that `load` accepts."""
    return [name for name in _index() if name != "sources"]


def description(name: str) -> str:
    """What a data set is, in a sentence."""
    return f"{_entry(name)['description']}."


def citation(name: str) -> str:
    """Where a data set is printed, or that it is simulated."""
    entry = _entry(name)
    if "source" not in entry:
        return f"Simulated by bayes_resight. The true N: {', '.join(map(str, entry['truth']))}."
    return f"{entry['table']} of {_index()['sources'][entry['source']]}"


def command(name: str) -> str:
    """The command that analyses a data set."""
    return str(_entry(name).get("command", "resight"))


def load(name: str, **options: Any) -> Any:
    """A bundled data set, as its reader returns it. The reader's options override what it knows."""
    entry = _entry(name)
    given = {key: value for key, value in options.items() if value is not None}
    if command(name) != "resight":
        occasions = FOLDER / f"{name}-occasions.csv"
        given.setdefault("primaries", entry.get("primaries"))
        given.setdefault("occasion_covariates", occasions if occasions.is_file() else None)
        return replace(read_histories(FOLDER / f"{name}.csv", **given), name=name, reading=())
    known = {"marked": entry["marked"], "released": entry.get("released")}
    if given.get("marked") not in (None, "unknown"):
        del known["released"]
    return replace(read_sightings(FOLDER / f"{name}.csv", **(known | given)), name=name, reading=())


def _entry(name: str) -> dict[str, Any]:
    require_choice("data set", name, names())
    return dict(_index()[name])


@cache
def _index() -> dict[str, Any]:
    return tomllib.loads((FOLDER / "datasets.toml").read_text(encoding="utf-8"))
