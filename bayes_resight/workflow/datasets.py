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
_REFERENCES = "sources"  # The one table of the index that is not a data set.


def names() -> list[str]:
    """The bundled data sets.

    Returns
    -------
    list of str
        The names that `load` and the commands accept.

    Examples
    --------
    >>> import bayes_resight as br
    >>> br.datasets.names()[:3]
    ['badgers', 'bison-1976', 'bison-1977']
    """
    return [name for name in _index() if name != _REFERENCES]


def description(name: str) -> str:
    """What a data set is.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    str
        One sentence.

    Examples
    --------
    >>> import bayes_resight as br
    >>> br.datasets.description("porcupines")
    'Indian crested porcupines in the Negev Desert.'
    """
    return f"{_entry(name)['description']}."


def citation(name: str) -> str:
    """Where a data set is printed, or that it is simulated.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    str
        The table and the paper, or the true N of simulated data.

    Examples
    --------
    >>> import bayes_resight as br
    >>> br.datasets.citation("badgers")
    'Table 1 of Minta...'
    """
    entry = _entry(name)
    if "source" not in entry:
        return f"Simulated by bayes_resight. The true N: {', '.join(map(str, entry['truth']))}."
    return f"{entry['table']} of {_index()[_REFERENCES][entry['source']]}"


def command(name: str) -> str:
    """The command that analyses a data set."""
    return str(_entry(name).get("command", "resight"))


def load(name: str, **options: Any) -> Any:
    """A bundled data set.

    Parameters
    ----------
    name : str
        One of `names()`.
    **options
        Those of `read_sightings` or `read_histories`. They override what is known of the set.

    Returns
    -------
    Sightings, Histories or OccasionCounts

    Examples
    --------
    >>> import bayes_resight as br
    >>> br.datasets.load("badgers").marks_available
    15
    >>> br.datasets.load("badgers", marked="unknown").marks_seen
    13
    """
    given = {key: value for key, value in options.items() if value is not None}
    file = FOLDER / f"{name}.csv"
    if command(name) == "resight":
        sightings = read_sightings(file, **(_known_of_sightings(name, given) | given))
        return replace(sightings, name=name, reading=())
    captures = read_histories(file, **(_known_of_captures(name) | given))
    return replace(captures, name=name, reading=())


def _known_of_sightings(name: str, given: dict[str, Any]) -> dict[str, Any]:
    entry = _entry(name)
    if given.get("marked") in (None, "unknown"):
        return {"marked": entry["marked"], "released": entry.get("released")}
    return {}  # The user's number of marks may be above the number that the paper released.


def _known_of_captures(name: str) -> dict[str, Any]:
    occasions = FOLDER / f"{name}-occasions.csv"
    return {
        "primaries": _entry(name).get("primaries"),
        "occasion_covariates": occasions if occasions.is_file() else None,
    }


def _entry(name: str) -> dict[str, Any]:
    require_choice("data set", name, names())
    return dict(_index()[name])


@cache
def _index() -> dict[str, Any]:
    return tomllib.loads((FOLDER / "datasets.toml").read_text(encoding="utf-8"))
