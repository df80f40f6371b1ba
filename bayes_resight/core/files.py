"""Writing output files: CSV that is safe in a spreadsheet, and folders that change as a whole."""

import csv
import io
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bayes_resight.core.errors import DataError, UnsuitableDataError

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not re.fullmatch(r"-[0-9.]+", cell):
        return f"'{cell}"
    return cell


def without_apostrophe(text: str) -> str:
    return text[1:] if text[:1] == "'" and _FORMULA.match(text, 1) else text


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
    from matplotlib import pyplot

    for file, drawing in drawings.items():
        try:
            with pyplot.ioff():
                figure = drawing()
        except UnsuitableDataError:
            continue  # Thin data leave nothing to draw, and the warnings say so.
        figure.savefig(folder / file, dpi=150)
        pyplot.close(figure)


def unwritable(folder: Path, cause: OSError) -> DataError:
    return DataError(f"{folder}: results cannot be written there ({cause.strerror}).")
