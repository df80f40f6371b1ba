"""Print constraints.txt with each direct dependency at the lowest version that it declares."""

import re
import sys
import tomllib
from pathlib import Path

_ROOT = Path(__file__).parents[1]
_BOUNDED = re.compile(r"(?P<name>[\w.-]+)>=(?P<version>[\d.]+)(,<[\d.]+)?")


def _canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def _pinned() -> dict[str, str]:
    lines = (_ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    return {_canonical(name): version for name, version in pins}


def _lowest() -> dict[str, str]:
    project = tomllib.loads((_ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    versions = {}
    for requirement in project["dependencies"]:
        bounded = _BOUNDED.fullmatch(requirement)
        if bounded is None:
            sys.exit(f"pyproject.toml: write {requirement!r} as NAME>=LOW or NAME>=LOW,<HIGH.")
        versions[_canonical(bounded["name"])] = bounded["version"]
    return versions


if __name__ == "__main__":
    versions = _pinned() | _lowest()
    del versions["llvmlite"]  # Each release of Numba needs its own.
    for name, version in versions.items():
        print(f"{name}=={version}")
