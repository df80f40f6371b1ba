"""JSON and CSV, and the folder that `--out` fills."""

import csv
import io
import json
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from bayes_resight.errors import DataError, UnsuitableDataError
from bayes_resight.observations.sightings import Sightings
from bayes_resight.reading.cells import inert
from bayes_resight.results.analysis import Analysis
from bayes_resight.results.comparison import compare
from bayes_resight.results.result import Estimate

_FIGURES = ("intervals.png", "curves.png", "likelihood.png", "over-time.png")


def as_json(analysis: Analysis) -> str:
    return json.dumps(analysis.to_dict(), indent=2, allow_nan=False)


def as_csv(analysis: Analysis) -> str:
    rows = [asdict(row) for row in (*analysis.estimates, *analysis.sensitivity)]
    return csv_text(rows, [field.name for field in fields(Estimate)])


def csv_text(rows: Sequence[Mapping[Any, Any]], columns: Sequence[str] = ()) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    columns = columns or list(dict.fromkeys(key for row in rows for key in row))
    page = io.StringIO()
    lines = [columns, *([row.get(column) for column in columns] for row in rows)]
    csv.writer(page, lineterminator="\n").writerows(map(inert, line) for line in lines)
    return page.getvalue().rstrip("\n")


def prepare(folder: Path) -> None:
    """Find out before the analysis, not after it, that the folder cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as cause:
        raise unwritable(folder, cause) from None


def save(analysis: Analysis, folder: Path) -> list[str]:
    def fill(staging: Path) -> None:
        (staging / "results.json").write_text(as_json(analysis) + "\n", encoding="utf-8")
        (staging / "estimates.csv").write_text(as_csv(analysis) + "\n", encoding="utf-8")
        draw(_drawings(analysis), staging)

    if (folder / "study.json").exists():
        raise DataError(f"{folder} holds a study. Choose another folder.")
    return replace_all(folder, fill)


def replace_all(folder: Path, fill: Callable[[Path], None]) -> list[str]:
    """Write every file aside first, so that a failure leaves the earlier results as they were."""
    try:
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as name:
            fill(staging := Path(name))
            written = sorted(path.name for path in staging.iterdir())
            for file in written:
                (staging / file).replace(folder / file)
        for outdated in set(_FIGURES) - set(written):
            (folder / outdated).unlink(missing_ok=True)
    except OSError as cause:
        raise unwritable(folder, cause) from None
    return written


def draw(drawings: Mapping[str, Callable[[], Any]], folder: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    for file, drawing in drawings.items():
        try:
            figure = drawing()
        except UnsuitableDataError:
            continue  # Thin data leave nothing to draw, and the warnings say so.
        figure.savefig(folder / file, dpi=150)
        pyplot.close(figure)


def _drawings(analysis: Analysis) -> dict[str, Callable[[], Any]]:
    from bayes_resight import plots

    data, results = analysis.data, analysis.headlines
    drawings = {
        "over-time.png": lambda: plots.over_time(*dict.fromkeys([*results, *analysis.best_models]))
    }
    if not all(result.runs_over_time for result in results):
        drawings = {
            "intervals.png": lambda: compare(*results).plot(),
            "curves.png": lambda: plots.curves(*results),
        }
    if isinstance(data, Sightings) and {"arnason", "bayes-occupancy"} & {r.method for r in results}:
        drawings["likelihood.png"] = lambda: plots.likelihood_contours(data)
    return drawings


def unwritable(folder: Path, cause: OSError) -> DataError:
    return DataError(f"{folder}: results cannot be written there ({cause.strerror}).")
