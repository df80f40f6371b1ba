"""Finding the header of a table, which may stand below a title and have any delimiter."""

import re
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import islice, takewhile

from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import (
    NO_SUCH_COLUMN,
    Header,
    Layout,
    occasion_families,
)
from bayes_resight.tables.raw_rows import IN_CELLS, RawRow, RawRows
from bayes_resight.tables.vocabulary import Vocabulary

# These are known by their look, and not by the names of their columns.
WIDE: Layout = ("a column for each occasion",)
WIDE_COUNTS: Layout = ("id", "a column for each survey")
ANY: Layout = ()
BY_LOOK = (WIDE, WIDE_COUNTS, ANY)

HEADER_WITHIN_ROWS = 30
_ROWS_LOOKED_AHEAD = 10
_FEWEST_NUMBERED_ROWS = 3
_COMMENT = "#"

type Readers = Mapping[str, Callable[[], RawRows]]
"""For each delimiter, a function that reads the source's rows from the top."""


@dataclass(frozen=True)
class Candidate:
    """A row that may be the header. It is number `position` of the source's `top` rows.

    In a file without a header it stands before the first row of data, and its cells are blank.
    """

    delimiter: str
    read: Callable[[], RawRows]
    top: Sequence[RawRow]
    position: int
    cells: list[str]
    has_comments: bool = False

    @property
    def sample(self) -> list[list[str]]:
        """The first rows below it."""
        return [row for _, row in self._data(iter(self.top)) if any(row)]

    def rows_below(self) -> RawRows:
        return self._data(self.read())

    def _data(self, rows: RawRows) -> RawRows:
        below = islice(rows, self.position + 1, None)
        if self.has_comments:
            rows = ((place, row) for place, row in below if not "".join(row).startswith(_COMMENT))
            return ((place, list(takewhile(_is_no_comment, row))) for place, row in rows)
        return below

    def fitted_to_rows(self, *, is_quoted: bool) -> "Candidate":
        """Mend the two kinds of header whose cells do not line up with the values below."""
        if self.cells and self.cells[0].startswith(_COMMENT):
            # secr's header is a comment, and need not name the columns after the detector.
            commented = replace(self, has_comments=True)
            widths = {len(row) for row in commented.sample}
            is_apart = self.cells[0] == _COMMENT and self.delimiter == " "
            names = self.cells[1:] if is_apart else self.cells
            if len(widths) == 1 and is_secr([name.lstrip("# ") for name in names]):
                return replace(commented, cells=names + [""] * (widths.pop() - len(names)))
        if self._has_row_names(may_split_values=self.delimiter == "," and not is_quoted):
            return replace(self, cells=["", *self.cells])
        return self

    def _has_row_names(self, *, may_split_values: bool) -> bool:
        """R's write.table names every row, but not the column of those names.

        A comma inside a value also gives a cell too many. So between bare commas, the names must
        be numbers, and must run 1, 2, 3 if the last two cells could be parts of one number.
        """
        sample, width = self.sample, len(self.cells) + 1
        if self.delimiter == IN_CELLS or any(len(row) != width for row in sample):
            return False
        names = [row[0] for row in sample]
        if len(set(names)) < len(names) or not any(row[-1] for row in sample):
            return False
        if not may_split_values:
            return True
        is_numbered = names == [str(number + 1) for number in range(len(names))]
        may_be_split = all(cells.is_digits(row[-1]) and cells.is_digits(row[-2]) for row in sample)
        are_numbers = len(names) >= _FEWEST_NUMBERED_ROWS and all(map(cells.is_digits, names))
        return are_numbers and (is_numbered or not may_be_split)


def is_secr(spellings: Sequence[str]) -> bool:
    """Whether the first columns are those of a capture file of secr."""
    first = [name.casefold() for name in spellings[:3]]
    return first[:1] == ["session"] and first[2:] in (["occasion"], ["occ"])


@dataclass(frozen=True)
class FoundHeader:
    """A header with its layout. `columns` has the position of each column that can be used."""

    name: str
    row: Candidate
    header: Header
    layout: Layout
    columns: dict[str, int]

    def reading(self) -> list[str]:
        """Sentences on how the header was understood."""
        sentences = []
        if self.header.renamed:
            pairs = (f"{theirs} as {ours}" for ours, theirs in self.header.renamed.items())
            sentences.append(f"It uses the column {listed(pairs)}.")
        top, position = self.row.top, self.row.position
        if not any(self.row.cells):
            sentences.append("It has no header.")
        elif any(any(row) for _, row in top[:position]):
            sentences.append(f"The header is row {top[position][0]}; what is above it is not read.")
        return sentences


@dataclass(frozen=True)
class HeaderSearch:
    """The layouts that a reader knows, its names for their columns, and the user's own.

    `is_quoted` says that the source's first two lines start with a quotation mark, as R's do.
    """

    layouts: Sequence[Layout]
    vocabulary: Vocabulary
    mapping: Mapping[str, str]
    is_quoted: bool = False

    def first(
        self, name: str, readers: Readers, within: int = HEADER_WITHIN_ROWS
    ) -> FoundHeader | None:
        """The first header that fits.

        Sure names win over the mere look of a layout, and that wins over spare names. Last comes a
        file without a header, whose columns the user has named by their positions.
        """
        rows = self.candidates(readers, within)
        by_names = [layout for layout in self.layouts if layout not in BY_LOOK]
        by_look = [layout for layout in self.layouts if layout in BY_LOOK]
        attempts = [(by_names, rows, False), (by_look, rows, False), (by_names, rows, True)]
        if set(self.mapping.values()) - {NO_SUCH_COLUMN}:
            attempts.append((by_names, without_header(rows), False))
        for layouts, possible, takes_spare_names in attempts:
            for row in possible:
                sure = self.header(row)
                for layout in layouts:
                    header = self.with_spare_names(sure, layout) if takes_spare_names else sure
                    if not header.absent and _fits(layout, header, row):
                        header.settle_rivals(name, layout)
                        columns = header.positions(name, self.vocabulary)
                        return FoundHeader(name, row, header, layout, columns)
        return None

    def header(self, row: Candidate) -> Header:
        return Header.of(row.cells, self.vocabulary, self.mapping)

    def with_spare_names(self, header: Header, layout: Layout) -> Header:
        header = deepcopy(header)
        for ours in layout:
            if ours not in self.mapping:
                header.recognise(ours, self.vocabulary[ours].spare_names, self.vocabulary)
        return header

    def candidates(self, readers: Readers, within: int = HEADER_WITHIN_ROWS) -> list[Candidate]:
        """The first rows that hold anything, under each delimiter."""
        rows = []
        for delimiter, read in readers.items():
            top = _top_rows(read(), within + _ROWS_LOOKED_AHEAD, may_fail=len(readers) > 1)
            for position, (_, row) in enumerate(top[:within]):
                if any(row) and not (delimiter == " " and set("".join(row)) & set(",;|")):
                    candidate = Candidate(delimiter, read, top, position, row)
                    rows.append(candidate.fitted_to_rows(is_quoted=self.is_quoted))
        return rows


def without_header(rows: Sequence[Candidate]) -> list[Candidate]:
    """For each delimiter, a blank header above the first row that is no comment."""
    firsts: dict[str, Candidate] = {}
    for row in rows:
        values = row.top[row.position][1]
        if not values[0].startswith(_COMMENT):
            blank = [""] * len(list(takewhile(_is_no_comment, values)))
            firsts.setdefault(
                row.delimiter,
                replace(row, position=row.position - 1, cells=blank, has_comments=True),
            )
    return list(firsts.values())


def _is_no_comment(cell: str) -> bool:
    """A comment runs to the end of its row. A spreadsheet's #N/A or a tag #12 is none."""
    return re.fullmatch(r"#+( .*|[a-z].*|[A-Z][a-z].*)?", cell) is None


def _top_rows(rows: RawRows, most: int, *, may_fail: bool) -> list[RawRow]:
    """Quotes that do not parse with one delimiter may with another."""
    top = []
    try:
        for row in islice(rows, most):
            top.append(row)
    except DataError:
        if not may_fail:
            raise
    return top


def _fits(layout: Layout, header: Header, row: Candidate) -> bool:
    if layout not in BY_LOOK:
        return all(map(header.has, layout))
    # A title has fewer filled cells than the row below it.
    below = row.sample
    names = _count_filled(header.spellings)
    values = _count_filled(below[0]) if below else 0
    if layout == ANY:
        return not below or (values <= names and not header.spellings[0].isdigit())
    if values > names + 1:  # Its column of ids may have no name.
        return False
    if not below:
        return row.position == 0 and layout == WIDE and bool(occasion_families(header.spellings))
    holds = cells.is_encounter if layout == WIDE else cells.is_count_or_blank
    has_family = any(
        cells.mostly(holds, (each[at] for each in below for at in family if at < len(each)))
        for family in occasion_families(header.spellings).values()
    )
    if has_family and layout == WIDE_COUNTS and not header.has("id") and not header.names[0]:
        header.rename(0, "id")  # R and pandas write the ids as the names of the rows.
    return has_family and (layout == WIDE or header.has("id"))


def _count_filled(row: Sequence[str]) -> int:
    return len(row) - row.count("")
