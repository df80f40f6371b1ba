"""Rows of text from a file or DataFrame, and their gathering into checked columns."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import batched, chain, zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayes_resight.core.errors import DataError
from bayes_resight.tables.cells import as_text, means_total
from bayes_resight.tables.columns import Column, ColumnBuilder

type RawRow = tuple[int | str, list[str]]
"""A row's line in its file, or its label in a DataFrame, and its cells."""

type RawRows = Iterator[RawRow]

MAX_CELLS = 50_000_000
IN_CELLS = "cells"  # The delimiter of a workbook, where no value can run into the next.
MERGED = "\0merged"  # Stands in a workbook's cell that is merged with the one above.
NOT_COMPUTED = "\0formula"  # Stands for a formula whose value the workbook does not store.
_FAULTS = {
    MERGED: "a cell is merged with the one above. Unmerge it, and give each row its value",
    NOT_COMPUTED: "a formula has no stored value. Open the workbook in a spreadsheet program, and "
    "save it again",
}
_RULE = re.compile(r"[-=:+]{3,}")  # A line drawn under the header.
_ROWS_IN_BATCH = 1000


class Body(NamedTuple):
    """What lies below a header: each row's place, and the columns by their positions.

    `left_out` has the positions of the other columns that hold anything.
    """

    places: NDArray[Any]
    columns: dict[int, Column]
    left_out: list[int]


def of_text(name: str, utf8: bytes, delimiter: str) -> RawRows:
    """The rows of delimited text. It comes as bytes, which can be streamed without a copy."""
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            spans_lines = reader.line_num > line
            if spans_lines and any(_holds_rows(cell, delimiter) for cell in cells):
                raise csv.Error("they join several rows; write values in place of ditto marks")
            yield line, list(map(str.strip, cells))
            line = reader.line_num + 1
    except csv.Error as cause:
        raise DataError(f"{name}, row {line}: check the quotation marks ({cause}).") from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    """A lone quotation mark opens a cell that runs on to the next one."""
    return "\n" in cell and cell[0] in ("\n", delimiter) and cell[-1] in ("\n", delimiter)


def of_frame(frame: object) -> RawRows:
    """A DataFrame's column names, and then its rows. An index with a name counts as a column."""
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


def refuse_faulty_cells(name: str, rows: Iterable[RawRow]) -> RawRows:
    """Pass on the rows of a workbook, up to the first with a cell that only seems to be empty."""
    for place, cells in rows:
        for stand_in, cause in _FAULTS.items():
            if stand_in in cells:
                raise DataError(f"{name}, row {place}: {cause}.")
        yield place, cells


def gather(
    name: str, rows: RawRows, header: Sequence[str], positions: Sequence[int], delimiter: str
) -> Body:
    """Read all the rows below a header, and keep the columns at the `positions`."""
    places, left_out = [], set()
    builders = {position: ColumnBuilder() for position in positions}
    for batch in batched(_checked(name, rows, list(header), delimiter), _ROWS_IN_BATCH):
        batch_places, batch_rows = zip(*batch, strict=True)
        are_lines = isinstance(batch_places[0], int)
        places.append(np.array(batch_places, np.int32 if are_lines else np.str_))
        for position, texts in enumerate(zip_longest(*batch_rows, fillvalue="")):
            if position in builders:
                builders[position].extend(texts)
            elif any(texts):
                left_out.add(position)
    if not places:
        raise DataError(f"{name}: the table is empty below its header.")
    columns = {position: builder.column() for position, builder in builders.items()}
    return Body(np.concatenate(places), columns, sorted(left_out))


def _checked(name: str, rows: RawRows, header: list[str], delimiter: str) -> RawRows:
    """The rows that hold anything, each at least as wide as the header."""
    width, kept = len(header), 0
    for place, cells in rows:
        if not any(cells) or (kept == 0 and _RULE.fullmatch("".join(cells))):
            continue
        try:
            if len(cells) != width:
                cells = _with_width(cells, width, delimiter)
            if cells == header:
                raise DataError("the header appears again. Give one table in a file")
        except DataError as cause:
            raise DataError(f"{name}, row {place}: {cause}.") from None
        kept += 1
        if kept * width > MAX_CELLS:
            raise DataError(f"{name}: the table is above the limit of {MAX_CELLS:,} cells.")
        yield place, cells


def _with_width(cells: list[str], width: int, delimiter: str) -> list[str]:
    if any(cells[width:]):
        if delimiter == IN_CELLS:
            return cells
        raise DataError(
            "there are more values than column names. Is there a separator inside a number or an "
            "id? Put such a value in quotes"
        )
    if delimiter == " " and not means_total(cells[0]):
        raise DataError("a value is missing, and spaces do not show which. Write NA for it")
    return cells[:width] + [""] * (width - len(cells))
