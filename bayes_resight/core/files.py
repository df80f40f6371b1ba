"""Writing output files: CSV that is safe in a spreadsheet, and folders that change as a whole."""

import csv
import io
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_resight.core.errors import DataError, UnsuitableDataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9.]+")
_DOTS_PER_INCH = 150


def inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def without_apostrophe(text: str) -> str:
    """The reverse of `inert`, for reading our own files back."""
    if text.startswith("'") and _FORMULA.match(text[1:]):
        return text[1:]
    return text


def csv_text(rows: Sequence[Mapping[Any, Any]], columns: Sequence[str] = ()) -> str:
    """The rows with every cell inert. The columns are by default all the keys that they have."""
    if not columns:
        columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(inert(column) for column in columns)
    for row in rows:
        writer.writerow(inert(row.get(column)) for column in columns)
    return text.getvalue().rstrip("\n")


def prepare(folder: Path) -> None:
    """Find out before the analysis, not after it, that the folder cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as cause:
        raise unwritable(folder, cause) from None


def unwritable(folder: Path, cause: OSError) -> DataError:
    """The error to raise for a folder that refused a file."""
    return DataError(f"{folder}: results cannot be written there ({cause.strerror}).")


def replace_all(
    folder: Path, fill: Callable[[Path], None], outdated: Sequence[str] = ()
) -> list[str]:
    """Let `fill` write its files aside, move them all into the folder, and return their names.

    The `outdated` files are removed, unless they were written anew.
    """
    try:
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as temporary:
            staging = Path(temporary)
            fill(staging)
            written = sorted(path.name for path in staging.iterdir())
            with _restored_on_failure(folder, {*written, *outdated}, backup=staging / "earlier"):
                for name in written:
                    (staging / name).replace(folder / name)
                for name in set(outdated) - set(written):
                    (folder / name).unlink(missing_ok=True)
    except OSError as cause:
        raise unwritable(folder, cause) from None
    return written


@contextmanager
def _restored_on_failure(folder: Path, names: set[str], backup: Path) -> Iterator[None]:
    """Put these files back as they were if anything goes wrong, an interruption included."""
    existing = {name for name in names if (folder / name).exists()}
    backup.mkdir()
    for name in existing:
        shutil.copy2(folder / name, backup / name)
    try:
        yield
    except BaseException:
        for name in names - existing:
            (folder / name).unlink(missing_ok=True)
        for name in existing:
            (backup / name).replace(folder / name)
        raise


def draw(drawings: Mapping[str, Callable[[], "Figure"]], folder: Path) -> None:
    """Make each drawing, and save it under its name."""
    for name, drawing in drawings.items():
        with _out_of_sight():
            try:
                figure = drawing()
            except UnsuitableDataError:
                continue  # Thin data leave nothing to draw, and the warnings say so.
            figure.savefig(folder / name, dpi=_DOTS_PER_INCH)


@contextmanager
def _out_of_sight() -> Iterator[None]:
    """Figures made here are neither shown nor left open, as this may be a user's own session."""
    from matplotlib import pyplot

    already_open = set(pyplot.get_fignums())
    with pyplot.ioff():
        try:
            yield
        finally:
            for number in set(pyplot.get_fignums()) - already_open:
                pyplot.close(number)
