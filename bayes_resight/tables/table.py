"""The one type of table: columns of text whose rows remember where they came from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_resight.core.arrays import Flags, Ints
from bayes_resight.core.counting import MAX_COUNT
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.tables import cells, ids
from bayes_resight.tables.column_names import Layout, Rivals, plain_name
from bayes_resight.tables.columns import Column
from bayes_resight.tables.covariate_cells import read_covariate
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.dates import DateError, parse_dates
from bayes_resight.tables.vocabulary import Vocabulary

UNUSED = "not used"


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """Columns under our names for them, with the user's `spellings` of those names.

    `places` are the rows' lines in a file, or their labels in a DataFrame. `layout` is the one that
    the header was found to have, and `left_out` has the columns without a name of their own.
    `mapping`, `labels` and `choosing` are from the user's --columns, --labels and --where.

    A reader adds to the last three fields as it goes, and every part taken from a table shares
    them: `reading` says how it was understood, `notes` what was doubtful or set aside, and `uses`
    what each column was read as.
    """

    name: str
    places: NDArray[Any]
    columns: Mapping[str, Column]
    spellings: Mapping[str, str]
    delimiter: str
    layout: Layout = ()
    rivals: Rivals = field(default_factory=dict)
    left_out: Mapping[int, str] = field(default_factory=dict)
    vocabulary: Vocabulary = field(default_factory=dict)
    mapping: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    choosing: dict[str, Sequence[str]] = field(default_factory=dict)
    with_other_animals: tuple[Table, Flags] | None = None  # The flags mark the chosen rows.
    reading: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    uses: dict[str, str] = field(default_factory=dict)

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
        """The column's name as the user wrote it, or our own for one that a reader made."""
        return self.spellings.get(column, column)

    def column_called(self, given: str) -> str:
        """Our name for a column that an option names."""
        theirs = {plain_name(self.spelling(column)): column for column in self.columns}
        if plain_name(given) not in theirs and given in self:
            return given
        require_choice(f"column of {self.name}:", plain_name(given), theirs)
        return theirs[plain_name(given)]

    def columns_like(self, role: str) -> list[str]:
        """The unused columns whose names suggest a role."""
        is_named_so = self.vocabulary[role].may_be_named
        return [column for column in self.unconsumed if column == role or is_named_so(column)]

    def column_for(self, role: str) -> str | None:
        """The column that has a role, or else the first that is like it."""
        if role in self or role in self.mapping:
            return role if role in self else None
        return next(iter(self.columns_like(role)), None)

    def consume(self, *columns: str, meaning: str | None = None) -> None:
        """Record that any of these columns are read. Our own names imply their meanings."""
        for column in filter(self.__contains__, columns):
            self.uses[column] = meaning or self.vocabulary[column].meaning

    @property
    def unconsumed(self) -> list[str]:
        """The columns that are left, which become covariates or are named as unused."""
        return [column for column in self.spellings if column not in self.uses]

    def note(self, note: str) -> None:
        """The user is told once, however often a reader comes to the same doubt."""
        if note not in self.notes:
            self.notes.append(note)

    def row(self, position: int) -> Row:
        return Row(self, position)

    def rows(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))

    def take(self, rows: NDArray[Any]) -> Table:
        """Some of the rows, chosen by their positions or by a mask."""
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, places=self.places[rows], columns=columns)

    def without(self, rows: Flags) -> Table:
        return self.take(~rows) if rows.any() else self

    def renamed(self, old: str, new: str) -> Table:
        def rename[T](named: Mapping[str, T]) -> dict[str, T]:
            return {new if name == old else name: each for name, each in named.items()}

        columns, spellings = rename(self.columns), rename(self.spellings)
        return replace(self, columns=columns, spellings=spellings, choosing=rename(self.choosing))

    def with_name_freed(self, name: str) -> Table:
        """A column that is not read gives up one of our names, so that another can have it."""
        return self.renamed(name, f"{name}_") if name in self.unconsumed else self

    def with_columns(self, **columns: Column) -> Table:
        """With some columns replaced, or added by the reader."""
        return replace(self, columns={**self.columns, **columns})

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

    def counts(self, column: str) -> Ints:
        """A column in which every cell must be a count."""
        return self.parsed(column, lambda text: cells.count(text, column, self.delimiter))

    def counts_or(self, column: str, if_missing: int) -> Ints:
        """A column of counts in which some may be missing."""

        def count(text: str) -> int:
            if cells.is_missing(text):
                return if_missing
            return cells.count(text, column, self.delimiter)

        return self.parsed(column, count)

    @cached_property
    def identities(self) -> NDArray[np.int8]:
        """The `Identity` of each row's id."""
        return self.parsed("id", lambda text: ids.identity_of(text, self.labels), np.int8)

    def labels_beside_ids(self, is_understood: Callable[[str], object]) -> dict[str, str]:
        """The labels for another column. One for the id 0 must not change that column's own 0."""
        given = self.column_or_blanks("id").distinct if self.labels else []
        of_ids = {text.casefold() for text in given}
        return {
            value: meaning
            for value, meaning in self.labels.items()
            if meaning == "lost" or not (value in of_ids and is_understood(value))
            if meaning != "id"
        }

    def dates(self, column: str, order: str | None) -> list[date]:
        """The date of each distinct text of a column."""
        with self.placing_bad_dates(self[column]):
            return list(parse_dates(self[column].distinct, order).values())

    @contextmanager
    def placing_bad_dates(self, column: Column) -> Iterator[None]:
        try:
            yield
        except DateError as error:
            raise self.error(column.first_row(error.text), error) from None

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
