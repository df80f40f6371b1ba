"""JSON and CSV, and the folder that `--out` fills."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any

from bayes_resight.core.errors import DataError, silenced
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.files import csv_text, prepare, replace_all
from bayes_resight.core.result import Result
from bayes_resight.core.version import FORMAT_VERSION, __version__
from bayes_resight.report.drawings import DRAWINGS, draw_figures
from bayes_resight.report.page import page
from bayes_resight.report.written import WrittenOutcome
from bayes_resight.workflow.outcome import Outcome

_FOR_EXCEL = "estimates-for-excel.csv"


def as_json(outcome: Outcome, provenance: Mapping[str, Any] | None = None) -> str:
    """What `--format json` prints. `provenance` has further fields."""
    return json.dumps(outcome.to_dict() | dict(provenance or {}), indent=2, allow_nan=False)


def as_csv(outcome: Outcome, provenance: Mapping[str, Any] | None = None) -> str:
    """What `--format csv` prints. `provenance` has further columns, the same in every row."""
    further = dict(provenance or {})
    rows = [asdict(row) | further for row in (*outcome.estimates, *outcome.sensitivity)]
    return csv_text(rows, columns=[*(field.name for field in fields(Estimate)), *further])


def require_usable(folder: Path) -> None:
    """Make the folder, or say why the results cannot go there."""
    for other in ("study", "plan"):
        if (folder / f"{other}.json").exists():
            raise DataError(f"{folder} holds a {other}. Choose another folder.")
    prepare(folder)


def save(outcome: Outcome, folder: Path) -> list[str]:
    """Write the report and its files in place of an earlier run's, and return their names."""
    require_usable(folder)
    outdated = [*(drawing.file for drawing in DRAWINGS), _FOR_EXCEL, *_earlier_posteriors(folder)]
    with silenced():  # The analysis has given its warnings already.
        return replace_all(folder, partial(_write, outcome), outdated)


def _write(outcome: Outcome, folder: Path) -> None:
    posteriors = _posteriors_by_file(outcome)
    for name, result in posteriors.items():
        result.save(folder / name)
    written = WrittenOutcome.of(outcome, pictures=draw_figures(outcome, folder))
    further_fields = {
        "versions": written.versions,
        "input_digest": written.input_digest,
        "files": dict(outcome.inputs),
        "priors": {
            result.title: dict(result.priors) for result in outcome.results if result.priors
        },
        "posteriors": {name: result.title for name, result in posteriors.items()},
    }
    further_columns = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "seed": outcome.seed,
        "input_digest": written.input_digest,
    }
    texts = {
        "results.json": as_json(outcome, further_fields),
        "estimates.csv": as_csv(outcome, further_columns),
        "report.html": page(written),
    }
    for name, text in texts.items():
        (folder / name).write_text(text + "\n", encoding="utf-8")
    # Excel needs a BOM to know UTF-8, but other programs would take it for part of the first name.
    if not (estimates := texts["estimates.csv"]).isascii():
        (folder / _FOR_EXCEL).write_text(estimates + "\n", encoding="utf-8-sig")


def _posteriors_by_file(outcome: Outcome) -> dict[str, Result]:
    """A method's best model is METHOD.nc, its next METHOD-2.nc, and so on."""
    posteriors = {}
    models: Counter[str] = Counter()
    for result in outcome.results:
        if result.idata is not None:
            models[result.method] += 1
            number = models[result.method]
            stem = result.method if number == 1 else f"{result.method}-{number}"
            posteriors[f"{stem}.nc"] = result
    return posteriors


def _earlier_posteriors(folder: Path) -> list[str]:
    """Only those that an earlier run lists, and that lie in this folder, are ours to remove."""
    try:
        listed = json.loads((folder / "results.json").read_text(encoding="utf-8"))["posteriors"]
        return [file.name for file in folder.glob("*.nc") if file.name in listed]
    except (OSError, ValueError, LookupError, TypeError):
        return []
