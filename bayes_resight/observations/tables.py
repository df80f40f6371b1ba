"""The reading layer: a file or DataFrame becomes text cells that remember their rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_resight.errors import DataError
from bayes_resight.observations import cells as cell_values
from bayes_resight.observations.counting import MAX_COUNT, whole_number
from bayes_resight.observations.covariates import Covariate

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

    def count(self, column: str, limit: int = MAX_COUNT) -> int:
        """The cell as a whole number from zero to `limit`."""
        try:
            value = cell_values.count(self[column], column, self.table.delimiter)
            return whole_number(value, column, limit)
        except DataError as cause:
            raise self.error(cause) from None


class Table:
    """A header that matches one of the expected layouts, and the rows below it.

    Column names are lower case with underscores; `header` has them as written.
    The rows can be iterated once.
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
        self.header = header
        self.layout = layout
        self.delimiter = delimiter
        self._records = records
        self.columns: dict[str, int] = {}
        for position, column in enumerate(_column_names(header)):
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
            if self.layout and all(_column_name(row[column]) == column for column in self.layout):
                raise row.error("the header appears again. Give one table in a file")
            empty = False
            yield row
        if empty:
            raise DataError(f"{self.name}: the table is empty below its header.")

    def by_column(self) -> Columns:
        """Read all the rows."""
        width = max(self.columns.values()) + 1
        places, rows = [], []
        for row in self:
            places.append(row.place)
            rows.append(row.cells if len(row.cells) >= width else [*row.cells, *[""] * width])
        columns = list(zip(*rows, strict=False))
        texts = {name: columns[position] for name, position in self.columns.items()}
        spellings = {name: self.header[position] for name, position in self.columns.items()}
        return Columns(self.name, self.delimiter, places, texts, spellings)


@dataclass(frozen=True)
class Columns:
    """A whole table, column by column. `places` are the rows' places in their source."""

    name: str
    delimiter: str
    places: Sequence[int | str]
    texts: Mapping[str, Sequence[str]]
    spellings: dict[str, str]

    @property
    def names(self) -> list[str]:
        return list(self.texts)

    def __getitem__(self, column: str) -> Sequence[str]:
        return self.texts[column]

    def spelling(self, column: str) -> str:
        """The column's name as the user wrote it."""
        return self.spellings[column]

    def place(self, row: int) -> str:
        return f"{self.name}, row {self.places[row]}"

    def error(self, row: int, cause: object) -> DataError:
        return DataError(f"{self.place(row)}: {cause}.")

    def parsed[T](self, column: str, parse: Callable[[str], T]) -> list[T]:
        """Each cell's value. `parse` sees each distinct text once, and its errors get the row."""
        values = {}
        for text in dict.fromkeys(self[column]):
            try:
                values[text] = parse(text)
            except DataError as cause:
                raise self.error(self[column].index(text), cause) from None
        return [values[text] for text in self[column]]

    def covariate(self, name: str, columns: Sequence[str | None]) -> Covariate:
        """One covariate from a column, or from one for each occasion; None is an absent one."""
        blank = [""] * len(self.places)
        parts = [self[column] if column else blank for column in columns]
        texts = [text for row in zip(*parts, strict=True) for text in row]
        return cell_values.covariate(
            name,
            texts,
            (len(blank), len(parts)),
            self.delimiter,
            lambda position: self.place(position // len(parts)),
        )


def read_table(source: Source, layouts: Sequence[Layout]) -> Table:
    """Open a table whose header has all the columns of one layout; the first that fits wins."""
    if isinstance(source, str | PathLike):
        return _from_file(Path(source), layouts)
    return _from_frame(source, layouts)


def _from_file(path: Path, layouts: Sequence[Layout]) -> Table:
    text = _read_text(path)
    if not text.strip():
        raise DataError(f"{path}: the file is empty.")
    first_line = text.lstrip()[:10_000].splitlines()[0]
    for delimiter in sorted(_DELIMITERS, key=lambda mark: mark == " " or mark not in first_line):
        records = _records(path, text, delimiter)
        try:
            for _, (_, cells) in zip(range(_HEADER_WITHIN_ROWS), records, strict=False):
                # Split at spaces, a title would match on its words alone.
                is_prose = delimiter == " " and any(mark in "".join(cells) for mark in ",;\t|")
                if not is_prose and (layout := _matching(cells, layouts)) is not None:
                    break
            else:
                continue
        except DataError:
            continue  # Quotes that do not parse with this delimiter may with another.
        return Table(str(path), cells, layout, records, delimiter)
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
    header = [str(column).strip() for column in frame.columns]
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


def _column_names(header: Sequence[str]) -> list[str]:
    """A capital letter keeps its case beside its small one, as R does beside r."""
    keeps_case = {cell for cell in header if len(cell) == 1 and cell.swapcase() in header}
    return [cell if cell in keeps_case else _column_name(cell) for cell in header]


def _matching(header: Sequence[str], layouts: Sequence[Layout]) -> Layout | None:
    names = set(_column_names(header)) - {""}
    return next((layout for layout in layouts if names and set(layout) <= names), None)


def _unknown_layout(name: str, found: str, layouts: Sequence[Layout]) -> DataError:
    expected = " or ".join(f"'{','.join(layout)}'" for layout in layouts)
    return DataError(f"{name}: no header has the columns {expected}. It starts with {found!r}.")
