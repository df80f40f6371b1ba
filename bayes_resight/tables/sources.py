"""Finding the table in a text file, a workbook or a DataFrame."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.wording import listed
from bayes_resight.tables import text_files, workbooks
from bayes_resight.tables.cells import as_text
from bayes_resight.tables.column_names import Header, Vocabulary, check_mapping, occasion_families
from bayes_resight.tables.table import Layout, Table
from bayes_resight.tables.workbooks import Records

if TYPE_CHECKING:
    import pandas as pd

type Source = str | PathLike[str] | pd.DataFrame

WIDE: Layout = ("a column for each occasion",)
ANY: Layout = ()
_HEADER_WITHIN_ROWS = 30
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MARK_RECORD = re.compile(r"\A\s*(/\*|[0-9.+*A-Z-]{2,}[ \t]+-?\d[-\d. \t]*;[ \t]*(/\*|$))", re.M)


class UnknownLayoutError(DataError):
    """No header fits. Another reader may know the table."""


@dataclass
class Document:
    """A source with the user's choices of sheet, encoding and column names."""

    source: Source
    sheet: str | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return str(self.source) if isinstance(self.source, str | PathLike) else "DataFrame"

    @cached_property
    def _raw(self) -> bytes | None:
        if isinstance(self.source, str | PathLike):
            return text_files.read_bytes(Path(self.source))
        return None

    @cached_property
    def decoded(self) -> tuple[str, str] | None:
        """The text and its encoding, or None for a workbook or DataFrame."""
        if self._raw is None or workbooks.is_workbook(self._raw):
            return None
        if self.sheet is not None:
            raise DataError(f"{self.name}: this is not a workbook, so --sheet does not apply.")
        return text_files.decode(self.name, self._raw, self.encoding)

    @property
    def is_mark_file(self) -> bool:
        if self.decoded is None:
            return False
        return self.name.lower().endswith(".inp") or bool(_MARK_RECORD.match(self.decoded[0]))

    def table(self, layouts: Sequence[Layout], vocabulary: Vocabulary) -> Table:
        """The first header that has all the columns of a layout, and the rows below it."""
        check_mapping(self.columns, vocabulary)
        search = _Search(layouts, vocabulary, self.columns)
        if self.decoded is not None:
            return self._in_text(search, *self.decoded)
        if self._raw is not None:
            return self._in_workbook(search, self._raw)
        table = search.first(self.name, {",": partial(_frame_rows, self.source)}, within=1)
        if table is None:
            raise search.failure(self.name, ", ".join(next(_frame_rows(self.source))[1]))
        return table

    def _in_text(self, search: _Search, text: str, encoding: str) -> Table:
        first_line = text[:10_000].lstrip().partition("\n")[0]
        # Split at spaces, a title could match on its words alone, so they come last.
        marks = sorted(_DELIMITERS, key=lambda mark: (mark == " ", mark not in first_line))
        if ANY in search.layouts and not any(mark in first_line for mark in _DELIMITERS):
            marks.insert(0, ";")  # In a table of one column, a comma is a decimal mark.
        encoded = text.encode(errors="replace")
        table = search.first(
            self.name, {mark: partial(_text_rows, self.name, encoded, mark) for mark in marks}
        )
        if table is None:
            raise search.failure(self.name, first_line)
        if encoding in ("cp1252", "latin-1") and not self.encoding:
            table.notes.append(
                "the file is not UTF-8, and is read as Western European. If labels look wrong, "
                "give --encoding."
            )
        between = f", with {_DELIMITERS[table.delimiter]} between columns" * (
            len(table.columns) > 1
        )
        table.reading.insert(0, f"The file is text in {encoding}{between}.")
        return table

    def _in_workbook(self, search: _Search, raw: bytes) -> Table:
        sheets = workbooks.sheets(self.name, raw)
        if self.sheet is not None:
            titles = {title.strip().casefold(): title for title in sheets}
            chosen = titles.get(str(self.sheet).strip().casefold(), str(self.sheet))
            require_choice(f"sheet of {self.name}:", chosen, sheets)
            sheets = {chosen: sheets[chosen]}
        tables = {
            title: table
            for title, rows in sheets.items()
            if (table := search.first(f"{self.name}, sheet {title}", {",": rows}))
        }
        if len(tables) > 1:
            raise DataError(
                f"{self.name}: the sheets {listed(map(repr, tables))} each hold a table. Choose "
                "one with --sheet."
            )
        if not tables:
            rows = (
                cells
                for read in sheets.values()
                for _, cells in islice(read(), _HEADER_WITHIN_ROWS)
            )
            raise search.failure(self.name, ", ".join(next(filter(any, rows), [])))
        title, table = tables.popitem()
        table.reading.insert(0, f"The file is a workbook, and its sheet {title!r} is used.")
        return table


@dataclass
class _Search:
    layouts: Sequence[Layout]
    vocabulary: Vocabulary
    mapping: Mapping[str, str]

    def first(
        self,
        name: str,
        readers: Mapping[str, Callable[[], Records]],
        within: int = _HEADER_WITHIN_ROWS,
    ) -> Table | None:
        """A header with known names wins over one that only has the look of a layout."""
        named = [layout for layout in self.layouts if layout not in (WIDE, ANY)]
        for layouts in named, [layout for layout in self.layouts if layout in (WIDE, ANY)]:
            for delimiter, read in readers.items():
                records = read()
                top = _until_error(islice(records, within + 2), may_fail=len(readers) > 1)
                for row, (place, cells) in enumerate(top[:within]):
                    if delimiter == " " and any(mark in "".join(cells) for mark in ",;|"):
                        continue
                    header = Header.of(cells, self.vocabulary, self.mapping)
                    below = [cells for _, cells in top[row + 1 :] if any(cells)]
                    for layout in layouts if not header.absent else ():
                        if _fits(layout, header, below):
                            header.settle_rivals(name, layout)
                            table = Table(
                                name,
                                header,
                                layout,
                                _below(read(), row, below, len(cells)),
                                delimiter,
                            )
                            if any(any(cells) for _, cells in top[:row]):
                                table.reading.append(
                                    f"The header is row {place}; what is above it is not read."
                                )
                            return table
        return None

    def failure(self, name: str, start: str) -> DataError:
        if self.mapping:
            expected = listed(repr(theirs) for theirs in self.mapping.values() if theirs != "none")
            advice = (
                f"--columns names {expected}, and the header must have the others that it needs."
            )
        else:
            advice = "If yours have other names, map them, as in --columns id=tag."
        choices = " or ".join(f"'{','.join(layout)}'" for layout in self.layouts if layout)
        return UnknownLayoutError(
            f"{name}: no header has the columns {choices}. It starts with {start[:80]!r}. {advice}"
        )


def _fits(layout: Layout, header: Header, below: list[list[str]]) -> bool:
    if layout not in (WIDE, ANY):
        return set(layout) <= {*header.names, *header.rivals}
    filled = sum(map(bool, header.spellings))
    if not filled or (below and sum(map(bool, below[0])) > filled + 1):
        return False
    if layout == WIDE:
        return bool(occasion_families(header.spellings))
    return not below or (sum(map(bool, below[0])) <= filled and not header.spellings[0].isdigit())


def _until_error(records: Records, may_fail: bool) -> list[tuple[int | str, list[str]]]:
    """Quotes that do not parse with one delimiter may with another."""
    rows: list[tuple[int | str, list[str]]] = []
    try:
        rows.extend(records)
    except DataError:
        if not may_fail:
            raise
    return rows


def _below(records: Records, header: int, sample: list[list[str]], width: int) -> Records:
    """The rows under the header. R writes row numbers without a name for their column."""
    rows = islice(records, header + 1, None)
    numbered = all(
        len(cells) == width + 1 and cells[0] == str(k + 1) for k, cells in enumerate(sample)
    )
    if len(sample) > 2 and numbered and all(cells[-1] for cells in sample):
        return ((place, cells[1:]) for place, cells in rows)
    return rows


def _text_rows(name: str, encoded: bytes, delimiter: str) -> Records:
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(encoded), encoding="utf-8")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(_holds_rows(cell, delimiter) for cell in cells):
                raise csv.Error("they join several rows; write values in place of ditto marks")
            yield start, list(map(str.strip, cells))
            start = reader.line_num + 1
    except csv.Error as cause:
        raise DataError(f"{name}, row {start}: check the quotation marks ({cause}).") from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    """A lone quotation mark opens a cell that runs on to the next one."""
    return "\n" in cell and cell[0] in ("\n", delimiter) and cell[-1] in ("\n", delimiter)


def _frame_rows(frame: object) -> Records:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"expected a path or a pandas DataFrame, not a {type(frame).__name__}")
    index_names = [name for name in frame.index.names if name is not None]
    if index_names and not set(index_names) & set(frame.columns):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "")
    rows = (
        (str(index), list(map(as_text, values))) for index, *values in cells.itertuples(name=None)
    )
    return chain([("header", list(map(as_text, frame.columns)))], rows)
