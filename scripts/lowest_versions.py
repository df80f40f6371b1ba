"""Print each dependency in pyproject.toml, pinned to the lowest version that it allows."""

import re
import sys
import tomllib
from pathlib import Path

_PROJECT = Path(__file__).parents[1] / "pyproject.toml"
_BOUNDED = re.compile(r"(?P<name>[\w.-]+)>=(?P<version>[\d.]+)(,<[\d.]+)?")


def pinned(requirement: str) -> str:
    bounded = _BOUNDED.fullmatch(requirement)
    if bounded is None:
        sys.exit(f"{_PROJECT}: write {requirement!r} as NAME>=VERSION or NAME>=VERSION,<VERSION.")
    return f"{bounded['name']}=={bounded['version']}"


if __name__ == "__main__":
    project = tomllib.loads(_PROJECT.read_text(encoding="utf-8"))["project"]
    for requirement in project["dependencies"]:
        print(pinned(requirement))
