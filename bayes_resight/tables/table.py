"""A table as text cells that remember their rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import batched, compress

from bayes_resight.core.counting import MAX_COUNT, whole_number
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed
from bayes_resight.tables import cells as cell_values
from bayes_resight.tables.column_names import Header
from bayes_resight.tables.covariates import Covariate

type Layout = tuple[str, ...]

MAX_CELLS = 50_000_000
TOTAL = re.compile(
    r"((grand|sub|overall)[ -]?)?totals?([ :(].*)?|(sum|mean|average|overall):?|all( \w+s)?",
    re.IGNORECASE,
)
MERGED = "\0merged"  # Stands in a workbook's cell that is merged with the one above.
_RULE = re.compile(r"[-=:+]{3,}")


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
    """A header that matches a layout, and the rows below it, which can be iterated once.

    `reading` gathers sentences on how the table was understood.
    """

    def __init__(
        self,
        name: str,
        header: Header,
        layout: Layout,
        records: Iterable[tuple[int | str, Sequence[str]]],
        delimiter: str,
    ) -> None:
        self.name = name
        self.header = header
        self.layout = layout
        self.delimiter = delimiter
        self._records = records
        self.columns: dict[str, int] = {}
        for position, column in enumerate(header.names):
            if column and self.columns.setdefault(column, position) != position:
                raise DataError(f"{name}: the header names the column {column!r} twice.")
        self.notes: list[str] = []
        renamed = [f"{theirs} as {ours}" for ours, theirs in header.renamed.items()]
        self.reading = [f"It uses the column {listed(renamed)}."] if renamed else []

    def __iter__(self) -> Iterator[Row]:
        return (Row(self, place, cells) for place, cells in self._checked())

    def _checked(self) -> Iterator[tuple[int | str, Sequence[str]]]:
        width, first = max(self.columns.values()) + 1, min(self.columns.values())
        header, rows = list(self.header.spellings[:width]), 0
        for place, cells in self._records:
            if not any(cells) or (not rows and _RULE.fullmatch("".join(cells))):
                continue
            if MERGED in cells:
                raise Row(self, place, cells).error(
                    "a cell is merged with the one above. Unmerge it, and give each row its value"
                )
            if len(cells) != width:
                if any(cells[width:]):
                    raise Row(self, place, cells).error(
                        "there are more values than column names. Is there a separator inside a "
                        "number or an id? Put such a value in quotes"
                    )
                if self.delimiter == " " and not TOTAL.fullmatch(cells[0]):
                    raise Row(self, place, cells).error(
                        "a value is missing, and spaces do not show which. Write NA for it"
                    )
                cells = [*cells, *[""] * (width - len(cells))][:width]
            if cells[first] == header[first] and cells == header:
                raise Row(self, place, cells).error(
                    "the header appears again. Give one table in a file"
                )
            if (rows := rows + 1) * width > MAX_CELLS:
                raise DataError(
                    f"{self.name}: the table is above the limit of {MAX_CELLS:,} cells."
                )
            yield place, cells
        if not rows:
            raise DataError(f"{self.name}: the table is empty below its header.")

    def by_column(self) -> Columns:
        """Read all the rows. Equal cells share one string, which keeps a long table small."""
        places: list[int | str] = []
        texts: dict[str, list[str]] = {name: [] for name in self.columns}
        known: dict[str, dict[str, str]] = {name: {} for name in self.columns}
        for batch in batched(self._checked(), 1000):
            places += [place for place, _ in batch]
            columns = list(zip(*(cells for _, cells in batch), strict=True))
            for name, position in self.columns.items():
                texts[name] += map(known[name].setdefault, columns[position], columns[position])
                if len(known[name]) > 10_000:
                    known[name].clear()
        spellings = {name: self.header.spellings[at] for name, at in self.columns.items()}
        return Columns(
            self.name, self.delimiter, places, texts, spellings, self.notes, self.reading
        )


@dataclass(frozen=True)
class Columns:
    """A whole table, column by column. `places` are the rows' places in their source."""

    name: str
    delimiter: str
    places: Sequence[int | str]
    texts: Mapping[str, Sequence[str]]
    spellings: dict[str, str]
    notes: list[str] = field(default_factory=list)
    reading: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return list(self.texts)

    def __getitem__(self, column: str) -> Sequence[str]:
        return self.texts[column]

    def spelling(self, column: str) -> str:
        """The column's name as the user wrote it."""
        return self.spellings[column]

    def renamed(self, old: str, new: str) -> Columns:
        texts = {new if name == old else name: texts for name, texts in self.texts.items()}
        return replace(self, texts=texts, spellings=self.spellings | {new: self.spellings[old]})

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

    def without_totals(self, summed: Sequence[str]) -> Columns:
        """Set aside a last row of totals, whose `summed` columns must agree with the rows above."""
        last = len(self.places) - 1
        if not last or not self._ends_in_totals(summed):
            return self
        kept = [True] * last
        texts = {name: list(compress(column, kept)) for name, column in self.texts.items()}
        table = replace(self, places=self.places[:last], texts=texts)
        for column in summed:
            values = self.covariate(column, [column])
            if values.levels is None and (stated := values.values[last, 0]) == stated:
                above = values.values[:last][values.values[:last] == values.values[:last]]
                if stated not in (above.sum(), abs(above).sum()):
                    raise self.error(
                        last,
                        f"this totals row gives {stated:g} for {self.spelling(column)}, but the "
                        f"rows above it add up to {above.sum():g}. Correct it or remove it",
                    )
        self.notes.append(f"set aside row {self.places[last]}, which holds totals.")
        return table

    def _ends_in_totals(self, summed: Sequence[str]) -> bool:
        """The row starts with a word for totals, or has only sums where the others have labels."""
        name, texts = next((name, texts) for name, texts in self.texts.items() if texts[-1])
        if TOTAL.fullmatch(texts[-1]):
            return texts.index(texts[-1]) == len(texts) - 1
        labels = self[self.names[0]]
        is_unlabelled = name in summed and not labels[-1] and all(labels[:-1])
        return is_unlabelled and self.ends_in_sums(summed)

    def ends_in_sums(self, columns: Sequence[str]) -> bool:
        counts = [
            [int(text) if text.isdecimal() and len(text) < 20 else 0 for text in self[name]]
            for name in columns
        ]
        return len(self.places) > 3 and all(each[-1] == sum(each[:-1]) for each in counts)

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
