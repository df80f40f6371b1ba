"""JSON and CSV, and the folder that `--out` fills."""

import csv
import io
import json
import tempfile
from dataclasses import asdict, fields
from pathlib import Path

from bayes_resight.errors import DataError, UnsuitableDataError
from bayes_resight.results.analysis import Analysis
from bayes_resight.results.comparison import compare
from bayes_resight.results.result import Estimate

_FIGURES = ("intervals.png", "curves.png", "likelihood.png")


def as_json(analysis: Analysis) -> str:
    return json.dumps(analysis.to_dict(), indent=2, allow_nan=False)


def as_csv(analysis: Analysis) -> str:
    page = io.StringIO()
    writer = csv.DictWriter(page, [field.name for field in fields(Estimate)], lineterminator="\n")
    writer.writeheader()
    writer.writerows(asdict(row) for row in (*analysis.estimates, *analysis.sensitivity))
    return page.getvalue().rstrip("\n")


def prepare(folder: Path) -> None:
    """Find out before the analysis, not after it, that the folder cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as cause:
        raise _unwritable(folder, cause) from None


def save(analysis: Analysis, folder: Path) -> list[str]:
    """Write every file aside first, so that a failure leaves the earlier results as they were."""
    try:
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as name:
            staging = Path(name)
            (staging / "results.json").write_text(as_json(analysis) + "\n", encoding="utf-8")
            (staging / "estimates.csv").write_text(as_csv(analysis) + "\n", encoding="utf-8")
            _draw(analysis, staging)
            written = sorted(path.name for path in staging.iterdir())
            for file in written:
                (staging / file).replace(folder / file)
        for outdated in set(_FIGURES) - set(written):
            (folder / outdated).unlink(missing_ok=True)
    except OSError as cause:
        raise _unwritable(folder, cause) from None
    return written


def _draw(analysis: Analysis, folder: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    from bayes_resight import plots

    results = analysis.results
    drawings = [lambda: compare(*results).plot(), lambda: plots.curves(*results)]
    if any(result.method in ("arnason", "bayes-occupancy") for result in results):
        drawings.append(lambda: plots.likelihood_contours(analysis.data))
    for file, draw in zip(_FIGURES, drawings, strict=False):
        try:
            figure = draw()
        except UnsuitableDataError:
            continue  # Thin data leave nothing to draw, and the warnings say so.
        figure.savefig(folder / file, dpi=150)
        pyplot.close(figure)


def _unwritable(folder: Path, cause: OSError) -> DataError:
    return DataError(f"{folder}: results cannot be written there ({cause.strerror}).")
