"""A text file, a workbook or a DataFrame, opened once, and the table in it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import listed
from bayes_resight.tables import mark_files, raw_rows, text_files, workbooks
from bayes_resight.tables.column_names import Layout, Vocabulary
from bayes_resight.tables.header_search import ANY, HEADER_WITHIN_ROWS, FoundHeader, HeaderSearch
from bayes_resight.tables.mark_files import MarkFile
from bayes_resight.tables.options import COLUMNS, ENCODING, SHEET
from bayes_resight.tables.raw_rows import Body, RawRows
from bayes_resight.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

type Source = str | PathLike[str] | pd.DataFrame

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_FIRST_LINE_WITHIN = 10_000  # Characters.
# A comment, or a history and its frequencies closed by a semicolon.
_MARK_RECORD = re.compile(r"\A\s*(/\*|[0-9.+*A-Z-]{2,}[ \t]+-?\d[-\d. \t]*;[ \t]*(/\*|$))", re.M)


class _Text(NamedTuple):
    text: str
    encoding: str


class _Workbook(NamedTuple):
    sheets: dict[str, Callable[[], RawRows]]


@dataclass(eq=False)
class Document:
    """A source with the user's choices of sheet, encoding and column names.

    However many readers look at it, its file is opened once and its rows are parsed once.
    """

    source: Source
    sheet: str | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    _bodies: dict[tuple[object, ...], Body] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, source: Source, settings: Settings) -> Document:
        columns = settings[COLUMNS]
        return cls(source, settings[SHEET], settings[ENCODING], columns or {})

    @property
    def name(self) -> str:
        return str(self.source) if isinstance(self.source, str | PathLike) else "DataFrame"

    @cached_property
    def _content(self) -> _Text | _Workbook | None:
        """What the file holds, or None for a DataFrame."""
        if not isinstance(self.source, str | PathLike):
            return None
        raw = text_files.read_bytes(Path(self.source))
        if workbooks.is_workbook(raw):
            return _Workbook(workbooks.sheets(self.name, raw))
        if self.sheet is not None:
            raise DataError(f"{self.name}: this is not a workbook, so --sheet does not apply.")
        return _Text(*text_files.decode(self.name, raw, self.encoding))

    @property
    def is_mark_file(self) -> bool:
        if not isinstance(self._content, _Text):
            return False
        return self.name.lower().endswith(".inp") or bool(_MARK_RECORD.match(self._content.text))

    @cached_property
    def mark_file(self) -> MarkFile:
        assert isinstance(self._content, _Text)
        return mark_files.parse(self.name, self._content.text)

    def table(self, layouts: Sequence[Layout], vocabulary: Vocabulary) -> Table:
        """The first header that has all the columns of a layout, and the rows below it."""
        for ours in self.columns:
            require_choice("name in --columns:", ours, vocabulary)
        search = HeaderSearch(layouts, vocabulary, self.columns)
        if isinstance(self._content, _Text):
            return self._in_text(search, *self._content)
        if isinstance(self._content, _Workbook):
            return self._in_workbook(search, self._content.sheets)
        return self._in_frame(search)

    def _in_text(self, search: HeaderSearch, text: str, encoding: str) -> Table:
        first_line = text[:_FIRST_LINE_WITHIN].lstrip().partition("\n")[0]
        utf8 = text.encode(errors="replace")
        readers = {
            delimiter: partial(raw_rows.of_text, self.name, utf8, delimiter)
            for delimiter in _likely_delimiters(first_line, search.layouts)
        }
        found = search.first(self.name, readers)
        if found is None:
            raise search.failure(self.name, first_line)
        form = f"The file is text in {encoding}"
        if len(found.columns) > 1:
            form += f", with {_DELIMITERS[found.delimiter]} between columns"
        table = self._table_below(found)
        table.reading.insert(0, f"{form}.")
        if encoding in text_files.GUESSED_CODE_PAGES and not self.encoding:
            table.notes.append(
                "the file is not UTF-8, and is read as Western European. If labels look wrong, "
                "give --encoding."
            )
        return table

    def _in_workbook(
        self, search: HeaderSearch, sheets: Mapping[str, Callable[[], RawRows]]
    ) -> Table:
        if self.sheet is not None:
            titles = {title.strip().casefold(): title for title in sheets}
            chosen = titles.get(str(self.sheet).strip().casefold(), str(self.sheet))
            require_choice(f"sheet of {self.name}:", chosen, sheets)
            sheets = {chosen: sheets[chosen]}
        headers = {}
        for title, read in sheets.items():
            if found := search.first(f"{self.name}, sheet {title}", {",": read}):
                headers[title] = found
        if not headers:
            raise search.failure(self.name, _first_filled_row(sheets))
        if len(headers) > 1:
            raise DataError(
                f"{self.name}: the sheets {listed(map(repr, headers))} each hold a table. Choose "
                "one with --sheet."
            )
        title, found = headers.popitem()
        table = self._table_below(found)
        table.reading.insert(0, f"The file is a workbook, and its sheet {title!r} is used.")
        return table

    def _in_frame(self, search: HeaderSearch) -> Table:
        read = partial(raw_rows.of_frame, self.source)
        found = search.first(self.name, {",": read}, within=1)
        if found is None:
            _, names = next(read())
            raise search.failure(self.name, ", ".join(names))
        return self._table_below(found)

    def _table_below(self, found: FoundHeader) -> Table:
        """Readers that find the same header share its cells, each under its own names."""
        spellings, positions = found.header.spellings, tuple(found.columns.values())
        key = found.name, found.delimiter, found.position, positions
        if key not in self._bodies:
            self._bodies[key] = raw_rows.gather(
                found.name, found.rows_below(), spellings, positions, found.delimiter
            )
        body = self._bodies[key]
        return Table(
            name=found.name,
            places=body.places,
            columns={name: body.columns[position] for name, position in found.columns.items()},
            spellings={name: spellings[position] for name, position in found.columns.items()},
            delimiter=found.delimiter,
            layout=found.layout,
            rivals=found.header.rivals,
            reading=found.reading(),
        )


def _likely_delimiters(first_line: str, layouts: Sequence[Layout]) -> list[str]:
    # Split at spaces, a title could match on its words alone, so they come last.
    delimiters = sorted(_DELIMITERS, key=lambda mark: (mark == " ", mark not in first_line))
    if ANY in layouts and not any(mark in first_line for mark in _DELIMITERS):
        delimiters.insert(0, ";")  # In a table of one column, a comma is a decimal mark.
    return delimiters


def _first_filled_row(sheets: Mapping[str, Callable[[], RawRows]]) -> str:
    for read in sheets.values():
        for _, cells in islice(read(), HEADER_WITHIN_ROWS):
            if any(cells):
                return ", ".join(cells)
    return ""
