"""The JSON, the CSV and the page of a study or a plan."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from bayes_resight.core.errors import DataError
from bayes_resight.core.files import csv_text, prepare
from bayes_resight.core.text import html
from bayes_resight.core.text.document import Block


class Tabular(Protocol):
    """A study's result or a plan."""

    def to_dict(self) -> dict[str, Any]: ...

    def flat_rows(self) -> list[dict[str, Any]]: ...


def as_json(result: Tabular) -> str:
    return json.dumps(result.to_dict(), indent=2, allow_nan=False)


def as_csv(result: Tabular) -> str:
    return csv_text(result.flat_rows())


def write_texts(
    folder: Path, result: Tabular, *, stem: str, title: str, blocks: Sequence[Block]
) -> None:
    """Write STEM.json, STEM.csv and report.html."""
    texts = {
        f"{stem}.json": as_json(result),
        f"{stem}.csv": as_csv(result),
        "report.html": html.page(title, blocks),
    }
    for name, text in texts.items():
        (folder / name).write_text(text + "\n", encoding="utf-8")


def require_usable_for_plan(folder: Path) -> None:
    """Make the folder, unless a plan's page would replace that of an analysis or a study."""
    if (folder / "results.json").exists() or (folder / "study.json").exists():
        raise DataError(f"{folder} holds an analysis or a study. Choose another folder.")
    prepare(folder)
