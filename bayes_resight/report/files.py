"""JSON and CSV, and the folder that `--out` fills."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from bayes_resight.core import encoding, saving
from bayes_resight.core.comparison import compare
from bayes_resight.core.errors import DataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.files import csv_text, draw, prepare, replace_all
from bayes_resight.core.result import Result
from bayes_resight.core.version import FORMAT_VERSION
from bayes_resight.report.page import FIGURES, page
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.workflow.outcome import Outcome


def as_json(analysis: Outcome) -> str:
    return json.dumps(analysis.to_dict(), indent=2, allow_nan=False)


def as_csv(analysis: Outcome, stamp: Mapping[str, Any] | None = None) -> str:
    """`stamp` has further columns, which are the same in every row."""
    rows = [asdict(row) | dict(stamp or {}) for row in (*analysis.estimates, *analysis.sensitivity)]
    return csv_text(rows, [*(field.name for field in fields(Estimate)), *(stamp or ())])


def require_usable(folder: Path) -> None:
    """Make the folder, or say why the results cannot go there."""
    if (folder / "study.json").exists():
        raise DataError(f"{folder} holds a study. Choose another folder.")
    prepare(folder)


def save(analysis: Outcome, folder: Path) -> list[str]:
    """Write the report and its files."""

    require_usable(folder)
    posteriors: dict[str, Result] = {}
    for result in (result for result in analysis.results if result.idata is not None):
        number = 1 + sum(each.method == result.method for each in posteriors.values())
        posteriors[result.method + f"-{number}" * (number > 1) + ".nc"] = result
    provenance: dict[str, Any] = {
        "versions": saving.versions(),
        "input_digest": encoding.digest(analysis.data),
        "files": dict(analysis.inputs),
        "priors": {
            result.title: dict(result.priors) for result in analysis.results if result.priors
        },
        "posteriors": {name: result.title for name, result in posteriors.items()},
    }
    stamp = {
        "format_version": FORMAT_VERSION,
        "package_version": provenance["versions"]["bayes-resight"],
        "seed": analysis.seed,
        "input_digest": provenance["input_digest"],
    }

    def fill(staging: Path) -> None:
        for name, result in posteriors.items():
            result.save(staging / name)
        draw(_drawings(analysis), staging)
        texts = {
            "results.json": json.dumps(analysis.to_dict() | provenance, indent=2, allow_nan=False),
            "estimates.csv": as_csv(analysis, stamp),
            "report.html": page(analysis, provenance, staging),
        }
        for name, text in texts.items():
            (staging / name).write_text(text + "\n", encoding="utf-8")

    return replace_all(folder, fill, [*FIGURES, *_earlier_posteriors(folder)])


def _earlier_posteriors(folder: Path) -> list[str]:
    """Only those that an earlier run lists are ours to remove."""
    try:
        listed = json.loads((folder / "results.json").read_text(encoding="utf-8"))["posteriors"]
        return [file.name for file in folder.glob("bayes-*.nc") if file.name in listed]
    except (OSError, ValueError, LookupError, TypeError):
        return []


def _drawings(analysis: Outcome) -> dict[str, Callable[[], Any]]:
    from bayes_resight.core.plots.curves import curves
    from bayes_resight.core.plots.series import over_time
    from bayes_resight.resight.plots import likelihood_contours

    data, results = analysis.data, analysis.headlines
    drawings = {
        "over-time.png": lambda: over_time(*dict.fromkeys([*results, *analysis.best_models]))
    }
    if not all(result.runs_over_time for result in results):
        drawings = {
            "intervals.png": lambda: compare(*results).plot(),
            "curves.png": lambda: curves(*results),
        }
    if isinstance(data, Sightings) and any(method.has_contours for method in analysis.methods):
        drawings["likelihood.png"] = lambda: likelihood_contours(data)
    return drawings
