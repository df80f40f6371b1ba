"""Writing output files: CSV that is safe in a spreadsheet, and folders that change as a whole."""

import csv
import io
import os
import re
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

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
    trial = _hidden_in(folder)
    try:
        trial.mkdir(parents=True)
        trial.rmdir()
    except OSError as cause:
        raise _unwritable(folder, cause) from None


def replace_one(path: Path, write: Callable[[Path], object]) -> None:
    """Let `write` make the file aside, so that it appears whole or not at all."""
    unfinished = _hidden_in(path.parent)
    try:
        unfinished.touch()  # Its errors are plainer than those of a library that writes.
        write(unfinished)
        unfinished.replace(path)
    except OSError as cause:
        raise DataError(f"{path}: it cannot be written ({cause.strerror}).") from None
    finally:
        with suppress(OSError):
            unfinished.unlink()


def replace_all(
    folder: Path, fill: Callable[[Path], None], outdated: Sequence[str] = ()
) -> list[str]:
    """Let `fill` write its files aside, move them all into the folder, and return their names.

    The `outdated` files are removed, unless they were written anew. If one file cannot be replaced,
    as when a spreadsheet has it open, none is, and the error says where the new ones are kept.
    """
    new = _hidden_in(folder)
    is_kept = False
    try:
        new.mkdir()
        fill(new)
        written = _names_in(new)
        _exchange(folder, new, outdated)
    except _StuckFileError as stuck:
        is_kept = True
        raise DataError(f"{stuck} The new files are in {_brought_into_view(new)}") from None
    except OSError as cause:
        raise _unwritable(folder, cause) from None
    finally:
        if not is_kept:
            shutil.rmtree(new, ignore_errors=True)
    return written


class _StuckFileError(Exception):
    """A file would not move. The message names it and the cause."""


def _exchange(folder: Path, new: Path, outdated: Sequence[str]) -> None:
    """Every earlier file leaves before a new one comes, so that two runs never lie together.

    A locked file thus shows itself while only files that have just moved need to move back.
    """
    incoming = _names_in(new)
    outgoing = [name for name in sorted({*incoming, *outdated}) if os.path.lexists(folder / name)]
    earlier = _hidden_in(folder)
    earlier.mkdir()
    try:
        _move(outgoing, folder, earlier)
        _move(incoming, new, folder)
    except BaseException as cause:  # An interruption too.
        arrived = [name for name in incoming if not (new / name).exists()]
        try:
            _move(arrived, folder, new)
            _move(_names_in(earlier), earlier, folder)
        except _StuckFileError as stuck:
            raise _StuckFileError(
                f"{stuck} {folder} is incomplete, and earlier files are in {earlier}."
            ) from None
        earlier.rmdir()
        if isinstance(cause, _StuckFileError):
            raise _StuckFileError(f"{cause} No file was replaced.") from None
        raise
    shutil.rmtree(earlier, ignore_errors=True)


def _move(names: Sequence[str], source: Path, destination: Path) -> None:
    for name in names:
        file = source / name
        if file.is_dir():  # It is the user's, and would be deleted with the earlier files.
            raise _StuckFileError(f"{file}: it cannot be replaced, as it is a folder.")
        try:
            file.replace(destination / name)
        except OSError as cause:
            raise _StuckFileError(
                f"{file}: it cannot be moved or replaced ({cause.strerror}). If another program "
                "has it open, close it there."
            ) from None


def _brought_into_view(hidden: Path) -> Path:
    """The folder under a name that tells when it was made, or as it is if it will not move."""
    try:
        return hidden.rename(hidden.with_name(f"new-{datetime.now():%Y-%m-%d-%H%M%S}"))
    except OSError:
        return hidden


def _hidden_in(folder: Path) -> Path:
    """An unused name. What `tempfile` makes is private, and on Windows stays so once moved."""
    return folder / f".partial-{uuid4().hex[:12]}"


def _names_in(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.iterdir())


def _unwritable(folder: Path, cause: OSError) -> DataError:
    return DataError(f"{folder}: results cannot be written there ({cause.strerror}).")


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
