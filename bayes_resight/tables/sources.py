"""A text file, a workbook or a DataFrame, opened once, and the table in it."""

from __future__ import annotations

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.options import Settings
from bayes_resight.core.wording import listed, named
from bayes_resight.tables import dates, mark_files, raw_rows, text_files, workbooks
from bayes_resight.tables.column_names import Layout, plain_name
from bayes_resight.tables.header_search import ANY, FoundHeader, HeaderSearch
from bayes_resight.tables.mark_files import MarkFile
from bayes_resight.tables.nearest_layout import UnknownLayoutError, unknown_layout
from bayes_resight.tables.options import COLUMNS, ENCODING, LABELS, SHEET, WHERE
from bayes_resight.tables.raw_rows import IN_CELLS, Body
from bayes_resight.tables.table import Table
from bayes_resight.tables.vocabulary import OF_HISTORIES, Vocabulary
from bayes_resight.tables.where import Conditions, rows_where
from bayes_resight.tables.workbooks import Sheet

if TYPE_CHECKING:
    import pandas as pd

type Source = str | PathLike[str] | pd.DataFrame

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_FIRST_LINE_WITHIN = 10_000  # Characters.
# A comment, or a history and its frequencies closed by a semicolon.
_MARK_RECORD = re.compile(r"\A\s*(/\*|[0-9.+*A-Z-]{2,}[ \t]+-?\d[-\d. \t]*;[ \t]*(/\*|$))", re.M)
_FIRST_WORD = re.compile(r'\s*"?(\w+)')
_NAME_OF_DATES = re.compile(r".*(date|time).*|occasion|from|until")


class _Text(NamedTuple):
    text: str
    encoding: str


class _Workbook(NamedTuple):
    sheets: dict[str, Sheet]


@dataclass(eq=False)
class Document:
    """A source with the user's choices of sheet, encoding, column names, labels and rows.

    However many readers look at it, its file is opened once and its rows are parsed once.
    """

    source: Source
    sheet: str | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    where: Conditions = field(default_factory=dict)
    _bodies: dict[tuple[object, ...], Body] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, source: Source, settings: Settings) -> Document:
        columns, labels, where = settings[COLUMNS], settings[LABELS], settings[WHERE]
        sheet, encoding = settings[SHEET], settings[ENCODING]
        return cls(source, sheet, encoding, columns or {}, labels or {}, where or {})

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
        first_word = _FIRST_WORD.match(self._content.text)
        if first_word and re.fullmatch(f"ch|{OF_HISTORIES['ch'].names}", plain_name(first_word[1])):
            return False  # RMark's table, whatever its file is called.
        return self.name.lower().endswith(".inp") or bool(_MARK_RECORD.match(self._content.text))

    @cached_property
    def mark_file(self) -> MarkFile:
        assert isinstance(self._content, _Text)
        return mark_files.parse(self.name, self._content.text)

    def table(self, layouts: Sequence[Layout], vocabulary: Vocabulary) -> Table:
        """The first header that has all the columns of a layout, and the rows below it."""
        try:
            for ours in self.columns:
                require_choice("name in --columns:", ours, vocabulary)
        except DataError as error:  # The other reader may know it.
            raise UnknownLayoutError(str(error), nearness=-1) from None
        search = HeaderSearch(layouts, vocabulary, self.columns)
        if isinstance(self._content, _Text):
            table = self._in_text(search, *self._content)
        elif isinstance(self._content, _Workbook):
            table = self._in_workbook(search, self._content.sheets)
        else:
            table = self._in_frame(search)
        if self.encoding and not isinstance(self._content, _Text):
            table.note("--encoding is for text files, and is not used.")
        return rows_where(table, self.where) if self.where else table

    def _in_text(self, search: HeaderSearch, text: str, encoding: str) -> Table:
        first_line, _, rest = text[:_FIRST_LINE_WITHIN].lstrip().partition("\n")
        search = replace(search, is_quoted=first_line.startswith('"') and rest.startswith('"'))
        utf8 = text.encode(errors="replace")
        readers = {
            delimiter: partial(raw_rows.of_text, self.name, utf8, delimiter)
            for delimiter in _likely_delimiters(first_line, search.layouts)
        }
        found = search.first(self.name, readers)
        if found is None:
            raise unknown_layout(self.name, search, search.candidates(readers))
        form = f"The file is text in {encoding}"
        if len(found.columns) > 1:
            form += f", with {_DELIMITERS[found.row.delimiter]} between columns"
        table = self._table_below(found, search)
        table.reading.insert(0, f"{form}.")
        if encoding in text_files.GUESSED_CODE_PAGES and not self.encoding:
            table.notes.append(
                "the file is not UTF-8, and is read as Western European. If labels look wrong, "
                "give --encoding."
            )
        return table

    def _in_workbook(self, search: HeaderSearch, sheets: Mapping[str, Sheet]) -> Table:
        title, found = self._sheet_with_table(search, sheets)
        table = self._table_below(found, search)
        table.reading.insert(0, f"The file is a workbook, and its sheet {title!r} is used.")
        if hidden := [each for each in sheets if sheets[each].is_hidden and each != title]:
            table.reading.insert(1, f"Hidden sheets are not read: {listed(map(repr, hidden))}.")
        if rows := np.intersect1d(sheets[title].hidden_rows, table.places).tolist():
            table.note(
                f"the sheet hides {named('row', rows)}. Hidden rows are read like the others: if "
                "they are not data, delete them."
            )
        if sheets[title].counts_days_from_1904:
            of_dates = filter(_NAME_OF_DATES.fullmatch, table.names)
            return table.with_columns(
                **{name: table[name].mapped(dates.serial_of_1904) for name in of_dates}
            )
        return table

    def _sheet_with_table(
        self, search: HeaderSearch, sheets: Mapping[str, Sheet]
    ) -> tuple[str, FoundHeader]:
        def tables_in(titles: Sequence[str]) -> dict[str, FoundHeader]:
            headers = {
                title: search.first(f"{self.name}, sheet {title}", {IN_CELLS: sheets[title].rows})
                for title in titles
            }
            return {title: found for title, found in headers.items() if found}

        if self.sheet is None:
            chosen = [title for title, sheet in sheets.items() if not sheet.is_hidden]
        else:
            titles = {title.strip().casefold(): title for title in sheets}
            chosen = [titles.get(str(self.sheet).strip().casefold(), str(self.sheet))]
            require_choice(f"sheet of {self.name}:", chosen[0], sheets)
        found = tables_in(chosen)
        if len(found) == 1:
            return found.popitem()
        cause = f"the sheets {listed(map(repr, found))} each hold a table"
        if not found and self.sheet is None:
            found = tables_in([title for title in sheets if title not in chosen])
            cause = "only a hidden sheet holds a table"
        if found:
            choices = " or ".join(f"--sheet {shlex.quote(title)}" for title in found)
            raise DataError(f"{self.name}: {cause}. Choose one with {choices}.")
        rows = [
            row for title in chosen for row in search.candidates({IN_CELLS: sheets[title].rows})
        ]
        # A header made by formulas reads as no header.
        list(raw_rows.refuse_faulty_cells(self.name, (row.top[row.position] for row in rows[:1])))
        raise unknown_layout(self.name, search, rows)

    def _in_frame(self, search: HeaderSearch) -> Table:
        readers = {",": partial(raw_rows.of_frame, self.source)}
        found = search.first(self.name, readers, within=1)
        if found is None:
            raise unknown_layout(self.name, search, search.candidates(readers, within=1))
        return self._table_below(found, search)

    def _table_below(self, found: FoundHeader, search: HeaderSearch) -> Table:
        """Readers that find the same header share its cells, each under its own names."""
        row, spellings = found.row, found.header.spellings
        positions = tuple(found.columns.values())
        key = found.name, row.delimiter, row.position, positions
        if key not in self._bodies:
            rows, header = row.rows_below(), row.cells
            if isinstance(self._content, _Workbook):
                rows = raw_rows.refuse_faulty_cells(
                    found.name, chain([row.top[row.position]], rows)
                )
                next(rows)
            self._bodies[key] = raw_rows.gather(found.name, rows, header, positions, row.delimiter)
        body = self._bodies[key]
        return Table(
            name=found.name,
            places=body.places,
            columns={name: body.columns[position] for name, position in found.columns.items()},
            spellings={name: spellings[position] for name, position in found.columns.items()},
            delimiter="," if row.delimiter == IN_CELLS else row.delimiter,
            layout=found.layout,
            rivals=found.header.rivals,
            left_out={at: found.header.spelling_at(at) for at in body.left_out},
            vocabulary=search.vocabulary,
            mapping=self.columns,
            labels=self.labels,
            reading=found.reading(),
        )


def _likely_delimiters(first_line: str, layouts: Sequence[Layout]) -> list[str]:
    # Split at spaces, a title could match on its words alone, so they come last.
    delimiters = sorted(_DELIMITERS, key=lambda mark: (mark == " ", mark not in first_line))
    if ANY in layouts and not any(mark in first_line for mark in _DELIMITERS):
        delimiters.insert(0, ";")  # In a table of one column, a comma is a decimal mark.
    return delimiters
