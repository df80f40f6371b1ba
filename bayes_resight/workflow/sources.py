"""Data for a kind of survey, from a file, a DataFrame or the name of a bundled set."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_resight.core.data import Data
from bayes_resight.core.errors import DataError
from bayes_resight.core.kinds import SurveyKind
from bayes_resight.core.options import Option, Settings
from bayes_resight.workflow import datasets

_READ_ALIKE = {"open", "closed"}


def reader_arguments(options: Iterable[Option[Any]], settings: Settings) -> dict[str, Any]:
    """The values of the reading options that the user gave."""
    return {option.name: settings[option] for option in options if settings.gives(option)}


def is_bundled(source: object) -> bool:
    """A file wins over a bundled set of the same name."""
    return isinstance(source, str) and source in datasets.names() and not Path(source).is_file()


def read(source: Any, kind: SurveyKind[Any], reading: Mapping[str, Any]) -> Data:
    """Data that are already read pass as they are."""
    data: Data
    if isinstance(source, Data):
        if reading:
            raise DataError(
                f"{source.name} is already read, so {', '.join(reading)} cannot apply. Give it to "
                "the reader, or give the file here."
            )
        data = source
    elif is_bundled(source):
        own = datasets.command(source)
        if own != kind.name and {own, kind.name} != _READ_ALIKE:
            raise DataError(f"{source} is data for `bayes-resight {own}`.")
        data = datasets.load(source, **reading)
    elif isinstance(source, str | PathLike) and not Path(source).exists():
        fitting = [name for name in datasets.names() if datasets.command(name) == kind.name]
        raise DataError(f"{source}: no such file. The bundled data are {', '.join(fitting)}.")
    else:
        data = kind.read(source, reading)
    return data


def input_files(source: Any, kind: SurveyKind[Any], reading: Mapping[str, Any]) -> list[Path]:
    """The files that `read` opens, but for bundled ones."""
    further = [reading.get(option.name) for option in kind.reading_options if option.kind is Path]
    paths = [Path(each) for each in (source, *further) if isinstance(each, str | PathLike)]
    return [path for path in paths if path.is_file()]
