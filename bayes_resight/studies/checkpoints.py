"""The folder in which a study keeps its finished batches."""

import json
from pathlib import Path
from typing import Any

from bayes_resight.core.errors import DataError
from bayes_resight.core.files import prepare, replace_one
from bayes_resight.core.version import __version__
from bayes_resight.studies.batches import Batch, SavedTallies
from bayes_resight.studies.definition import Study

FORMAT_VERSION = 1
_MANIFEST = "study.json"
_BATCHES = "batches"


class Checkpoints:
    """Claims a folder for one study, and refuses a folder that holds another's work."""

    def __init__(self, folder: Path, study: Study) -> None:
        self._folder = folder
        prepare(folder)
        manifest = {
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            "study": study.name,
            "seed": study.seed,
            "replicates": study.replicates,
            "level": study.level,
            "digest": study.digest,
        }
        if (folder / _MANIFEST).exists():
            self._require_same(manifest)
        elif any((folder / name).exists() for name in ("results.json", "plan.json", _BATCHES)):
            raise DataError(
                f"{folder} holds results that are not of this study. Choose another folder."
            )
        else:
            _write(folder / _MANIFEST, manifest)

    def _require_same(self, manifest: dict[str, Any]) -> None:
        found = _read(self._folder / _MANIFEST)
        for key, value in manifest.items():
            if found.get(key) == value:
                continue
            difference = f"{key} {found.get(key)!r}"
            if key == "digest":
                difference = "other scenarios or methods"
            raise DataError(
                f"{self._folder} holds a study with different settings ({difference}). Choose "
                "another folder."
            )

    def read(self, batch: Batch) -> SavedTallies | None:
        """None for a batch that is not there, or is damaged and must be run again."""
        tallies = _read(self._path(batch))
        is_complete = list(tallies) == [arm.label for arm in batch.scenario.arms]
        return tallies if is_complete else None

    def write(self, batch: Batch, tallies: SavedTallies) -> None:
        _write(self._path(batch), tallies)

    def _path(self, batch: Batch) -> Path:
        speed = "slow" if batch.is_slow else "quick"
        name = f"{batch.scenario_number}-{speed}-{batch.replicates.start}.json"
        return self._folder / _BATCHES / name


def _read(path: Path) -> dict[str, Any]:
    """A file that is missing or damaged reads as empty."""
    try:
        contents = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return contents if isinstance(contents, dict) else {}


def _write(path: Path, contents: dict[str, Any]) -> None:
    if not path.parent.is_dir():
        prepare(path.parent)
    replace_one(path, lambda file: file.write_text(json.dumps(contents), encoding="utf-8"))
