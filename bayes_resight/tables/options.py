"""The options that every reader of files takes."""

from collections.abc import Mapping
from typing import Any

from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Option, numbers, texts

ABOUT_THE_DATA = "Data"
ABOUT_THE_FILE = "Reading the file"


def reading_option(
    name: str, kind: Any, help: str, metavar: str, panel: str = ABOUT_THE_FILE, **settings: Any
) -> Option[Any]:
    """An option that the reader gets only if the user gave it."""
    return Option(name, kind, None, help, metavar=metavar, panel=panel, **settings)


def _column_pairs(given: Any) -> Mapping[str, str]:
    if isinstance(given, Mapping):
        return given
    text = ",".join(texts(given))
    pairs = [pair.partition("=") for pair in text.split(",")]
    if not all(equals and theirs for _, equals, theirs in pairs):
        raise DataError(f"--columns takes pairs such as id=tag,date=day, not {text!r}.")
    return {ours.strip(): theirs.strip() for ours, _, theirs in pairs}


def _primary_sizes(given: Any) -> Any:
    if isinstance(given, str) and given == "auto":
        return given
    return numbers("--primaries", int, "whole numbers such as 5,5,5")(given)


PRIMARIES = reading_option(
    "primaries",
    str,
    "The occasions in each primary period.",
    "5,5,5",
    ABOUT_THE_DATA,
    convert=_primary_sizes,
)
FILE_OPTIONS = (
    reading_option(
        "columns",
        list[str],
        "Your names for our columns.",
        "id=TAG,date=DAY",
        convert=_column_pairs,
    ),
    reading_option("sheet", str, "The sheet of a workbook.", "NAME"),
    reading_option("encoding", str, "A code page other than Windows-1252.", "cp1250"),
    reading_option("groups", str, "A MARK file's frequency columns.", "male,female"),
    reading_option("covariates", str, "A MARK file's further columns.", "length,mass"),
    PRIMARIES,
)
