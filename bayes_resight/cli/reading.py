"""The options that say how to read a file, for every command that takes one."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from bayes_resight.cli.options import numbers, option
from bayes_resight.errors import DataError
from bayes_resight.observations.needs import Data
from bayes_resight.reading import datasets
from bayes_resight.reading.histories_reader import read_histories
from bayes_resight.reading.sightings_reader import read_sightings


def _option(kind: Any, help: str, metavar: str, panel: str = "Data") -> Any:
    return Annotated[kind | None, option(help, panel, metavar=metavar)]


_FILE = "Reading the file"
_OF_FILES = {
    "columns": _option(list[str], "Your names for our columns.", "id=TAG,date=DAY", _FILE),
    "sheet": _option(str, "The sheet of a workbook.", "NAME", _FILE),
    "encoding": _option(str, "A code page other than Windows-1252.", "cp1250", _FILE),
    "groups": _option(str, "A MARK file's frequency columns.", "male,female", _FILE),
    "covariates": _option(str, "A MARK file's further columns.", "length,mass", _FILE),
    "primaries": _option(str, "The occasions in each primary period.", "5,5,5"),
}
OF_HISTORIES = {
    "intervals": _option(str, "The times between periods. Default: from dates, or 1.", "1,1,2"),
    "occasion_covariates": _option(Path, "A table with a row for each occasion.", "FILE"),
    **_OF_FILES,
    "occasions": _option(str, "A wide table's columns of captures.", "y1..y5", _FILE),
    "by": _option(
        str, "A long table's occasions: occasion, date, month, year or period.", "KIND", _FILE
    ),
    "periods": _option(
        str, "Your own occasions: first days, ranges a..b, or labels.", "A,B", _FILE
    ),
    "dates": _option(
        str, "The order in dates such as 01/02/2020: dmy, mdy or ymd.", "ORDER", _FILE
    ),
    "ids_within": _option(str, "Where ids start again: year, or a column.", "NAME", _FILE),
    "pad_zeros": _option(int, "Restore lost leading zeros, up to this length.", "K", _FILE),
    "live": Annotated[bool, option("Read any file as plain live recaptures.", _FILE, "--live")],
}
OF_SIGHTINGS = {
    "unmarked": _option(int, "Unmarked sightings, if not in the file.", "S"),
    "marked": _option(str, "The number of marks present, or 'unknown'.", "M"),
    "released": _option(int, "The number of marks ever released.", "M0"),
    "roster": _option(Path, "A table of every mark present.", "FILE"),
    "surveys": _option(int, "The number of surveys, if each counts an animal at most once.", "T"),
    "repeats": Annotated[
        bool, option("A survey may count an animal more than once.", "Data", "--repeats")
    ],
    "period": _option(str, "The one to use, where a file has several.", "NAME"),
    **_OF_FILES,
}
_FLAGS = ("live", "repeats")


def with_reading(
    options: Mapping[str, Any], without: tuple[str, ...] = ()
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Replace a command's parameter `reading` by these options. It gets those that were given."""
    offered = {name: kind for name, kind in options.items() if name not in without}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in offered}
            reading = {
                name: _parsed(name, value)
                for name, value in given.items()
                if value is not None and value is not False
            }
            command(reading=reading, **arguments)

        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = []
        for parameter in inspect.signature(command).parameters.values():
            if parameter.name != "reading":
                parameters.append(parameter.replace(kind=keyword))
                continue
            for name, kind in offered.items():
                default = False if name in _FLAGS else None
                parameters.append(
                    inspect.Parameter(name, keyword, default=default, annotation=kind)
                )
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _parsed(name: str, value: Any) -> Any:
    if name == "intervals":
        return numbers(value, "--intervals", float, "numbers such as 1,1,2")
    if name == "primaries":
        return (
            value
            if value == "auto"
            else numbers(value, "--primaries", int, "whole numbers such as 5,5,5")
        )
    if name == "marked" and (value := value.strip().lower()) != "unknown":
        if not value.removeprefix("-").isdecimal():
            raise DataError(f"--marked takes a whole number or 'unknown', not {value!r}.")
        return int(value)
    if name == "columns":
        pairs = [pair.partition("=") for pair in ",".join(value).split(",")]
        if not all(equals and theirs for _, equals, theirs in pairs):
            raise DataError(
                f"--columns takes pairs such as id=tag,date=day, not {','.join(value)!r}."
            )
        return {ours.strip(): theirs.strip() for ours, _, theirs in pairs}
    return value


def is_bundled(source: str) -> bool:
    """A file wins over a bundled set of the same name."""
    return source in datasets.names() and not Path(source).is_file()


def read(source: str, command: str, reading: Mapping[str, Any]) -> Data:
    data: Data
    if is_bundled(source):
        own = datasets.command(source)
        if own != command and {own, command} != {"open", "closed"}:
            raise DataError(f"{source} is data for `bayes-resight {own}`.")
        data = datasets.load(source, **reading)
    elif not Path(source).exists():
        fitting = [name for name in datasets.names() if datasets.command(name) == command]
        raise DataError(f"{source}: no such file. The bundled data are {', '.join(fitting)}.")
    elif command == "resight":
        data = read_sightings(source, **reading)
    else:
        defaults: dict[str, Any] = {"primaries": "auto"} if command == "robust" else {}
        data = read_histories(source, **defaults | dict(reading))
    return data
