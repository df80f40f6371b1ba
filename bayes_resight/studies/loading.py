"""A study by its name, or from a user's TOML file."""

import math
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import fields
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.studies import papers
from bayes_resight.studies.definition import Arm, Scenario, Study
from bayes_resight.tables import text_files

_PAPERS: dict[str, Callable[[], Study]] = {
    "minta-mangel-1989": papers.minta_mangel,
    "arnason-1991": papers.arnason,
    "fattorini": papers.fattorini,
    "pollock-1982": papers.pollock,
    "mcdonald-amstrup-2001": papers.mcdonald_amstrup,
}
_KEYS = ("simulator", "methods", "settings", "grid", "periods", "replicates", "seed", "level")
_MAX_SCENARIOS = 10_000


def names() -> list[str]:
    """The papers' studies."""
    return list(_PAPERS)


def load(source: str | PathLike[str]) -> Study:
    """A paper's study, or the one in a TOML file."""
    path = Path(source)
    if not path.is_file() and path.suffix.lower() != ".toml":
        require_choice("study", str(source), _PAPERS)
        return _PAPERS[str(source)]()
    text = text_files.decode(str(path), text_files.read_bytes(path), None)[0]
    try:
        return _from_table(path.stem, tomllib.loads(text))
    except (tomllib.TOMLDecodeError, DataError) as cause:
        raise DataError(f"{path}: {str(cause).rstrip('.')}.") from None


def _from_table(name: str, table: Mapping[str, Any]) -> Study:
    for key in table:
        require_choice("key", key, _KEYS)
    kinds = {
        "simulator": str,
        "methods": list,
        "settings": dict,
        "grid": dict,
        "periods": list,
        "level": float,
    }
    for key, kind in kinds.items():
        if not isinstance(table.get(key, None if key in _KEYS[:2] else kind()), kind):
            form = {
                str: "a name in quotes",
                list: "a list",
                dict: "a table",
                float: "a number such as 0.95",
            }
            raise DataError(f"{key} must be given as {form[kind]}")
    fixed, grid = table.get("settings", {}), table.get("grid", {})
    for key, values in grid.items():
        if key in fixed or not (isinstance(values, list) and values):
            raise DataError(
                f"{key} in [grid] must be a list of values, and must not also be in [settings]"
            )
    if math.prod(map(len, grid.values())) > _MAX_SCENARIOS or not table["methods"]:
        raise DataError(f"a study needs a method, and at most {_MAX_SCENARIOS:,} scenarios")
    arms = [_arm(entry) for entry in table["methods"]]
    scenarios = []
    for values in product(*grid.values()):
        varied = dict(zip(grid, values, strict=True))
        scenarios.append(
            Scenario(
                name=", ".join(f"{key}={value}" for key, value in varied.items())
                or table["simulator"],
                simulator=table["simulator"],
                settings=fixed | varied,
                arms=arms,
                periods=[str(period) for period in table.get("periods", ())],
            )
        )
    return Study(
        name=name, scenarios=scenarios, **{key: table[key] for key in _KEYS[-3:] if key in table}
    )


def _arm(entry: object) -> Arm:
    """A method's name, or a table of `method`, `label` and its options."""
    if isinstance(entry, str):
        return Arm(method=entry)
    if not (isinstance(entry, dict) and isinstance(entry.get("method"), str)):
        raise DataError(
            'each of methods must be a name, or a table such as { method = "cjs", p = "~time" }'
        )
    own = {each.name for each in fields(Arm)} - {"options", "models", "refit"}
    given = {key.replace("-", "_"): value for key, value in entry.items()}
    options = {key: value for key, value in given.items() if key not in own}
    names: dict[str, Any] = {key: str(value) for key, value in given.items() if key in own}
    return Arm(options=options, **names)
