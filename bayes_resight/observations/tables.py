"""The reading layer: a file or DataFrame becomes text cells that remember their rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_resight.errors import DataError
from bayes_resight.observations.sightings import MAX_SIGHTINGS, whole_number

if TYPE_CHECKING:
    import pandas as pd

type Source = str | PathLike[str] | pd.DataFrame
type Layout = tuple[str, ...]

MAX_FILE_BYTES = 100_000_000
_HEADER_WITHIN_ROWS = 30
_DELIMITERS = ",;\t| "
# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_SPACED_THOUSANDS = re.compile(r"[1-9]\d{0,2}([\s'’]\d{3})+")
_PUNCTUATED_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.])\d{3}(\1\d{3})*")
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True, slots=True)
class Row:
    """One row. `place` is its line in the file, or its index in the DataFrame."""

    table: Table
    place: int | str
    cells: Sequence[str]

    def __getitem__(self, column: str) -> str:
        position = self.table.columns.get(column, len(self.cells))
        return self.cells[position] if position < len(self.cells) else ""

    def error(self, cause: object) -> DataError:
        return DataError(f"{self.table.name}, row {self.place}: {cause}.")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this row in any `DataError` raised inside."""
        try:
            yield
        except DataError as cause:
            raise self.error(cause) from None

    def count(self, column: str, limit: int = MAX_SIGHTINGS) -> int:
        """The cell as a whole number from zero to `limit`."""
        try:
            return whole_number(_number(self[column], column, self.table.delimiter), column, limit)
        except DataError as cause:
            raise self.error(cause) from None


class Table:
    """A header that matches one of the expected layouts, and the rows below it.

    Column names are lower case with underscores. The rows can be iterated once.
    """

    def __init__(
        self,
        name: str,
        header: Sequence[str],
        layout: Layout,
        records: Iterable[tuple[int | str, Sequence[str]]],
        delimiter: str = ",",
    ) -> None:
        self.name = name
        self.layout = layout
        self.delimiter = delimiter
        self._records = records
        self.columns: dict[str, int] = {}
        for position, column in enumerate(header):
            if column and self.columns.setdefault(column, position) != position:
                raise DataError(f"{name}: the header names the column {column!r} twice.")

    def __iter__(self) -> Iterator[Row]:
        width = max(self.columns.values()) + 1
        empty = True
        for place, cells in self._records:
            if not any(cells):
                continue
            row = Row(self, place, cells)
            if any(cells[width:]):
                raise row.error(
                    "there are more values than column names. Is there a separator inside a "
                    "number or an id?"
                )
            if all(_column_name(row[column]) == column for column in self.layout):
                raise row.error("the header appears again. Give one table in a file")
            empty = False
            yield row
        if empty:
            raise DataError(f"{self.name}: the table is empty below its header.")


def read_table(source: Source, layouts: Sequence[Layout]) -> Table:
    """Open a table whose header has all the columns of one layout; the first that fits wins."""
    if isinstance(source, str | PathLike):
        return _from_file(Path(source), layouts)
    return _from_frame(source, layouts)


def _from_file(path: Path, layouts: Sequence[Layout]) -> Table:
    text = _read_text(path)
    if not text.strip():
        raise DataError(f"{path}: the file is empty.")
    for delimiter in _DELIMITERS:
        records = _records(path, text, delimiter)
        try:
            for _, (_, cells) in zip(range(_HEADER_WITHIN_ROWS), records, strict=False):
                header = [_column_name(cell) for cell in cells]
                # Split at spaces, a title would match on its words alone.
                is_prose = delimiter == " " and any(mark in "".join(cells) for mark in ",;\t|")
                if not is_prose and (layout := _matching(header, layouts)):
                    break
            else:
                continue
        except DataError:
            continue  # Quotes that do not parse with this delimiter may with another.
        return Table(str(path), header, layout, records, delimiter)
    raise _unknown_layout(str(path), text.strip().splitlines()[0][:80], layouts)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as cause:
        raise DataError(f"{path}: cannot be read ({cause.strerror}).") from None
    if len(raw) > MAX_FILE_BYTES:
        raise DataError(f"{path}: the file is above the limit of {MAX_FILE_BYTES // 10**6} MB.")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError(f"{path}: this is a workbook or archive. Save the sheet as CSV.")
    marked = [name for name, marks in _BYTE_ORDER_MARKS.items() if raw.startswith(marks)]
    if not marked:
        _refuse_mixed_encodings(path, raw)
    # Column names and numbers are ASCII, so a wrong code page can only misspell a label.
    for encoding in marked[:1] or ["utf-8-sig", "cp1252", "latin-1"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return unicodedata.normalize("NFC", text.removesuffix("\x1a"))
    raise DataError(f"{path}: this is not text in a known encoding. Save it as CSV in UTF-8.")


def _refuse_mixed_encodings(path: Path, raw: bytes) -> None:
    """A line in UTF-8 beside one that is not could spell one id in two ways."""
    is_utf8: dict[bool, int] = {}
    for number, line in enumerate(() if raw.isascii() else raw.splitlines(), start=1):
        if not line.isascii():
            is_utf8.setdefault(line.decode(errors="ignore").encode() == line, number)
    if len(is_utf8) == 2:
        raise DataError(
            f"{path}, row {is_utf8[False]}: this row is not UTF-8, but row {is_utf8[True]} is. "
            "Correct it, and save the file as CSV in UTF-8."
        )


def _records(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = 1
    try:
        for cells in reader:
            yield start, [cell.strip() for cell in cells]
            start = reader.line_num + 1
    except csv.Error as cause:
        raise DataError(f"{path}, row {start}: check the quotation marks ({cause}).") from None


def _from_frame(frame: pd.DataFrame, layouts: Sequence[Layout]) -> Table:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"expected a path or a pandas DataFrame, not a {type(frame).__name__}")
    index_names = [name for name in frame.index.names if name is not None]
    if index_names and not set(index_names) & set(frame.columns):
        frame = frame.reset_index()
    header = [_column_name(str(column)) for column in frame.columns]
    layout = _matching(header, layouts)
    if layout is None:
        raise _unknown_layout("DataFrame", ", ".join(header), layouts)

    def text(value: object) -> str:
        # A missing value turns a column of whole-number ids into floats.
        if isinstance(value, float) and value.is_integer():
            return str(int(value))
        return unicodedata.normalize("NFC", str(value).strip())

    cells = frame.astype(object).where(frame.notna(), "")
    records = ((str(index), [text(v) for v in values]) for index, *values in cells.itertuples())
    return Table("DataFrame", header, layout, records)


def _column_name(cell: str) -> str:
    return re.sub(r"[\s.\-]+", "_", cell.strip().lstrip("#\ufeff ").casefold())


def _matching(header: Sequence[str], layouts: Sequence[Layout]) -> Layout | None:
    return next((layout for layout in layouts if set(layout) <= set(header)), None)


def _unknown_layout(name: str, found: str, layouts: Sequence[Layout]) -> DataError:
    expected = " or ".join(f"'{','.join(layout)}'" for layout in layouts)
    return DataError(f"{name}: no header has the columns {expected}. It starts with {found!r}.")


def _number(text: str, column: str, delimiter: str) -> float:
    if text.isascii() and text.isdigit() and len(text) < 20:
        return int(text)
    if not text:
        raise DataError(f"{column} is empty. Write 0 if none were seen")
    if _SPACED_THOUSANDS.fullmatch(text):
        return float(re.sub(r"\D", "", text))
    if grouped := _PUNCTUATED_THOUSANDS.fullmatch(text):
        digits = text.replace(grouped[1], "")
        if grouped[2] or grouped[1] == delimiter == ",":
            return float(digits)
        raise DataError(
            f"{column} is {text!r}, which could be a decimal or {digits}. "
            "Write a whole number with no separator"
        )
    if not _DECIMAL.fullmatch(text := text.replace("−", "-")):
        raise DataError(f"{column} is {text[:40]!r}, which is not a number")
    value = float(text.replace(",", "."))
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
