"""The folder in which a study keeps its finished batches."""

import json
from pathlib import Path
from typing import Any

from bayes_resight.core.errors import DataError
from bayes_resight.core.files import prepare, unwritable
from bayes_resight.core.version import __version__
from bayes_resight.studies.definition import Study
from bayes_resight.studies.replicates import Task

FORMAT_VERSION = 1
MANIFEST = "study.json"


class Checkpoints:
    """Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None, study: Study) -> None:
        self._batches = None if folder is None else folder / "batches"
        if folder is None:
            return
        prepare(folder)
        ours = {
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            "study": study.name,
            "seed": study.seed,
            "replicates": study.replicates,
            "level": study.level,
            "digest": study.digest,
        }
        if (folder / MANIFEST).exists():
            theirs = _load(folder / MANIFEST) or {}
            if differences := [key for key in ours if theirs.get(key) != ours[key]]:
                key = differences[0]
                what = (
                    f"{key} {theirs.get(key)!r}"
                    if key != "digest"
                    else "other scenarios or methods"
                )
                raise DataError(
                    f"{folder} holds a study with different settings ({what}). Choose another "
                    "folder."
                )
        elif any((folder / name).exists() for name in ("results.json", "batches")):
            raise DataError(
                f"{folder} holds results that are not of this study. Choose another folder."
            )
        else:
            _save(folder / MANIFEST, ours)

    def read(self, task: Task) -> dict[str, Any] | None:
        """None for a batch that is not there, or is damaged and must be run again."""
        found = self._batches and _load(self._batches / f"{task.key}.json")
        return found if found and list(found) == [arm.label for arm in task.scenario.arms] else None

    def write(self, task: Task, found: dict[str, Any]) -> None:
        if self._batches is not None:
            _save(self._batches / f"{task.key}.json", found)


def _load(path: Path) -> dict[str, Any] | None:
    try:
        found = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return found if isinstance(found, dict) else None


def _save(path: Path, contents: dict[str, Any]) -> None:
    """The file appears whole or not at all."""
    try:
        path.parent.mkdir(exist_ok=True)
        partial = path.with_name(f".{path.name}.partial")
        partial.write_text(json.dumps(contents), encoding="utf-8")
        partial.replace(path)
    except OSError as cause:
        raise unwritable(path.parent, cause) from None
