"""The options of `read_sightings`, as the command and `analyse` offer them."""

from pathlib import Path
from typing import Any

from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Option
from bayes_resight.tables.options import ABOUT_THE_DATA, FILE_OPTIONS, reading_option


def _marks_present(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    text = given.strip().lower()
    if text == "unknown":
        return text
    if not text.removeprefix("-").isdecimal():
        raise DataError(f"--marked takes a whole number or 'unknown', not {text!r}.")
    return int(text)


def _of_data(name: str, kind: Any, help: str, metavar: str, **settings: Any) -> Option[Any]:
    return reading_option(name, kind, help, metavar, ABOUT_THE_DATA, **settings)


SIGHTING_OPTIONS = (
    _of_data("unmarked", int, "Unmarked sightings, if not in the file.", "S"),
    _of_data(
        "marked", str, "The number of marks present, or 'unknown'.", "M", convert=_marks_present
    ),
    _of_data("released", int, "The number of marks ever released.", "M0"),
    _of_data("roster", Path, "A table of every mark present.", "FILE"),
    _of_data("surveys", int, "The number of surveys, if each counts an animal at most once.", "T"),
    Option(
        "repeats", bool, False, "A survey may count an animal more than once.", panel=ABOUT_THE_DATA
    ),
    _of_data("period", str, "The one to use, where a file has several.", "NAME"),
    *FILE_OPTIONS,
)
