"""The one type of table: columns of text whose rows remember where they came from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_resight.core.counting import MAX_COUNT
from bayes_resight.core.errors import DataError
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import Layout, Rivals
from bayes_resight.tables.columns import Column
from bayes_resight.tables.covariate_cells import read_covariate
from bayes_resight.tables.covariates import Covariate


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """Columns under our names for them, with the user's `spellings` of those names.

    `places` are the rows' lines in a file, or their labels in a DataFrame. `layout` is the one that
    the header was found to have.

    A reader adds to the last three fields as it goes, and every part taken from a table shares
    them: `reading` says how it was understood, `notes` what was doubtful or set aside, and
    `consumed` which columns have been given a meaning.
    """

    name: str
    places: NDArray[Any]
    columns: Mapping[str, Column]
    spellings: Mapping[str, str]
    delimiter: str
    layout: Layout = ()
    rivals: Rivals = field(default_factory=dict)
    reading: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    consumed: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.places)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> Column:
        return self.columns[column]

    def column_or_blanks(self, column: str | None) -> Column:
        if column is None or column not in self:
            return Column.filled_with("", len(self))
        return self[column]

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    def spelling(self, column: str) -> str:
        """The column's name as the user wrote it."""
        return self.spellings[column]

    def consume(self, *columns: str) -> None:
        """Record that a layout gives these columns a meaning, where the table has them."""
        self.consumed.update(column for column in columns if column in self)

    @property
    def unconsumed(self) -> list[str]:
        """The columns that are left, which become covariates or are reported as unused."""
        return [column for column in self.columns if column not in self.consumed]

    def row(self, position: int) -> Row:
        return Row(self, position)

    def rows(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))

    def take(self, rows: NDArray[Any]) -> Table:
        """Some of the rows, chosen by their positions or by a mask."""
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, places=self.places[rows], columns=columns)

    def renamed(self, old: str, new: str) -> Table:
        columns = {new if name == old else name: column for name, column in self.columns.items()}
        return replace(self, columns=columns, spellings={**self.spellings, new: self.spelling(old)})

    def place(self, row: int) -> str:
        return f"{self.name}, row {self.places[row]}"

    def error(self, row: int, cause: object) -> DataError:
        return DataError(f"{self.place(row)}: {cause}.")

    def refuse(self, is_wrong: NDArray[Any], cause: str) -> None:
        """Raise an error that names the first wrong row, if there is one."""
        if is_wrong.any():
            raise self.error(int(is_wrong.argmax()), cause)

    def parsed(
        self, column: str, parse: Callable[[str], int], dtype: type[np.generic] = np.int64
    ) -> NDArray[Any]:
        """Each cell's value. `parse` sees each distinct text once, and its errors get the row."""
        values = []
        for text in self[column].distinct:
            try:
                values.append(parse(text))
            except DataError as cause:
                raise self.error(self[column].first_row(text), cause) from None
        return np.array(values, dtype)[self[column].codes]

    def covariate(self, name: str, columns: Sequence[str | None]) -> Covariate:
        """One covariate from a column, or from one for each occasion; None is an absent one."""
        parts = [self.column_or_blanks(column) for column in columns]
        if len(parts) == 1:
            row_by_row = parts[0]
        else:
            row_by_row = Column.of(text for row in zip(*parts, strict=True) for text in row)
        return read_covariate(
            name,
            row_by_row,
            shape=(len(self), len(parts)),
            delimiter=self.delimiter,
            place_of_row=self.place,
        )


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a table. A column that the table lacks reads as empty."""

    table: Table
    position: int

    @property
    def place(self) -> str:
        return str(self.table.places[self.position])

    def __getitem__(self, column: str) -> str:
        return self.table[column][self.position] if column in self.table else ""

    def error(self, cause: object) -> DataError:
        return self.table.error(self.position, cause)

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
            return cells.count(self[column], column, self.table.delimiter, limit)
        except DataError as cause:
            raise self.error(cause) from None
