"""JSON and CSV, and the folder that `--out` fills."""

import csv
import hashlib
import io
import json
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from bayes_resight.errors import DataError, UnsuitableDataError
from bayes_resight.observations.sightings import Sightings
from bayes_resight.reading.cells import inert
from bayes_resight.results import encoding, saving
from bayes_resight.results.analysis import FORMAT_VERSION, Analysis
from bayes_resight.results.comparison import compare
from bayes_resight.results.result import Estimate, Result


def as_json(analysis: Analysis) -> str:
    return json.dumps(analysis.to_dict(), indent=2, allow_nan=False)


def as_csv(analysis: Analysis, stamp: Mapping[str, Any] | None = None) -> str:
    """`stamp` has further columns, which are the same in every row."""
    rows = [asdict(row) | dict(stamp or {}) for row in (*analysis.estimates, *analysis.sensitivity)]
    return csv_text(rows, [*(field.name for field in fields(Estimate)), *(stamp or ())])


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


def save(analysis: Analysis, folder: Path, inputs: Sequence[Path] = ()) -> list[str]:
    """Write the report and its files. `inputs` are the files that the data came from."""
    from bayes_resight.report.page import FIGURES, page

    posteriors: dict[str, Result] = {}
    for result in (result for result in analysis.results if result.idata is not None):
        number = 1 + sum(each.method == result.method for each in posteriors.values())
        posteriors[result.method + f"-{number}" * (number > 1) + ".nc"] = result
    provenance: dict[str, Any] = {
        "versions": saving.versions(),
        "input_digest": encoding.digest(analysis.data),
        "files": {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in inputs},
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


def replace_all(
    folder: Path, fill: Callable[[Path], None], outdated: Sequence[str] = ()
) -> list[str]:
    """Write every file aside first. If moving them in fails, the earlier ones are put back."""
    try:
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as name:
            fill(staging := Path(name))
            written = sorted(path.name for path in staging.iterdir())
            affected = [file for file in {*written, *outdated} if (folder / file).exists()]
            (earlier := staging / "earlier").mkdir()
            for file in affected:
                shutil.copy2(folder / file, earlier / file)
            try:
                for file in written:
                    (staging / file).replace(folder / file)
                for file in set(affected) - set(written):
                    (folder / file).unlink()
            except BaseException:
                for file in set(written) - set(affected):
                    (folder / file).unlink(missing_ok=True)
                for file in affected:
                    (earlier / file).replace(folder / file)
                raise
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
