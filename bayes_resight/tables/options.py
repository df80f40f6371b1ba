"""The options that every reader of files takes.

Each is declared once, here or beside its reader. The declaration makes the command's flag and the
argument of `analyse`, and the reader finds the value under it, as in `settings[SHEET]`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Option, numbers, texts

ABOUT_THE_DATA = "Data"
ABOUT_THE_FILE = "Reading the file"


def reading_option[T](
    name: str,
    kind: Any,
    help: str,
    *,
    metavar: str,
    panel: str = ABOUT_THE_FILE,
    convert: Callable[[Any], T] | None = None,
) -> Option[T | None]:
    """An option whose value is None unless the user gave it."""
    return Option(name, kind, None, help, metavar=metavar, panel=panel, convert=convert)


def comma_list(given: str | Sequence[str]) -> Sequence[str]:
    """The labels in a text such as a,b. Those that come as a sequence pass as they are."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",")]
    return given


def _column_pairs(given: Any) -> Mapping[str, str]:
    if isinstance(given, Mapping):
        return given
    text = ",".join(texts(given))
    mapping = {}
    for pair in text.split(","):
        ours, _, theirs = pair.partition("=")
        if not theirs:
            raise DataError(f"--columns takes pairs such as id=tag,date=day, not {text!r}.")
        mapping[ours.strip()] = theirs.strip()
    return mapping


def _primary_sizes(given: Any) -> tuple[int, ...] | Literal["auto"]:
    if isinstance(given, str) and given == "auto":
        return "auto"
    return numbers("--primaries", int, "whole numbers such as 5,5,5")(given)


COLUMNS = reading_option(
    "columns",
    list[str],
    "Your names for our columns.",
    metavar="id=TAG,date=DAY",
    convert=_column_pairs,
)
SHEET: Option[str | None] = reading_option("sheet", str, "The sheet of a workbook.", metavar="NAME")
ENCODING: Option[str | None] = reading_option(
    "encoding", str, "A code page other than Windows-1252.", metavar="cp1250"
)
GROUPS = reading_option(
    "groups", str, "A MARK file's frequency columns.", metavar="male,female", convert=comma_list
)
COVARIATES = reading_option(
    "covariates", str, "A MARK file's further columns.", metavar="length,mass", convert=comma_list
)
PRIMARIES = reading_option(
    "primaries",
    str,
    "The occasions in each primary period.",
    metavar="5,5,5",
    panel=ABOUT_THE_DATA,
    convert=_primary_sizes,
)
FILE_OPTIONS: tuple[Option[Any], ...] = (COLUMNS, SHEET, ENCODING, GROUPS, COVARIATES, PRIMARIES)
