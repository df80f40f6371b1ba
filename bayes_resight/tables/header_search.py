"""Finding the header of a table, which may stand below a title and have any delimiter."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed
from bayes_resight.tables.column_names import (
    NO_SUCH_COLUMN,
    Header,
    Layout,
    Vocabulary,
    occasion_families,
)
from bayes_resight.tables.raw_rows import RawRow, RawRows

# These two are known by their look, and not by the names of their columns.
WIDE: Layout = ("a column for each occasion",)
ANY: Layout = ()

HEADER_WITHIN_ROWS = 30
_ROWS_LOOKED_AHEAD = 2
_FEWEST_NUMBERED_ROWS = 3
_MOST_QUOTED = 80


class UnknownLayoutError(DataError):
    """No header fits. Another reader may know the table."""


@dataclass(frozen=True)
class FoundHeader:
    """A header with its layout, and the way to the rows below it.

    `top` has the first rows of the source, of which the header is number `position`.
    """

    name: str
    header: Header
    layout: Layout
    columns: dict[str, int]
    delimiter: str
    read: Callable[[], RawRows]
    top: Sequence[RawRow]
    position: int

    def rows_below(self) -> RawRows:
        rows = islice(self.read(), self.position + 1, None)
        if self._has_unnamed_row_numbers():
            return ((place, cells[1:]) for place, cells in rows)
        return rows

    def reading(self) -> list[str]:
        """Sentences on how the header was understood."""
        sentences = []
        if self.header.renamed:
            pairs = (f"{theirs} as {ours}" for ours, theirs in self.header.renamed.items())
            sentences.append(f"It uses the column {listed(pairs)}.")
        if _filled(self.top[: self.position]):
            place, _ = self.top[self.position]
            sentences.append(f"The header is row {place}; what is above it is not read.")
        return sentences

    def _has_unnamed_row_numbers(self) -> bool:
        """R writes row numbers without a name for their column."""
        sample = _filled(self.top[self.position + 1 :])
        width = len(self.header.spellings) + 1
        return len(sample) >= _FEWEST_NUMBERED_ROWS and all(
            len(cells) == width and cells[0] == str(number) and cells[-1]
            for number, cells in enumerate(sample, start=1)
        )


@dataclass(frozen=True)
class HeaderSearch:
    """The layouts that a reader knows, its names for their columns, and the user's own."""

    layouts: Sequence[Layout]
    vocabulary: Vocabulary
    mapping: Mapping[str, str]

    def first(
        self,
        name: str,
        readers: Mapping[str, Callable[[], RawRows]],
        within: int = HEADER_WITHIN_ROWS,
    ) -> FoundHeader | None:
        """The first header that fits. `readers` split the source's rows by each delimiter.

        A header with known names wins over one that only has the look of a layout.
        """
        by_names = [layout for layout in self.layouts if layout not in (WIDE, ANY)]
        by_look = [layout for layout in self.layouts if layout in (WIDE, ANY)]
        for layouts in by_names, by_look:
            for delimiter, read in readers.items():
                top = _top_rows(read(), within + _ROWS_LOOKED_AHEAD, may_fail=len(readers) > 1)
                for position, (_, cells) in enumerate(top[:within]):
                    if delimiter == " " and any(mark in "".join(cells) for mark in ",;|"):
                        continue
                    header = Header.of(cells, self.vocabulary, self.mapping)
                    layout = _first_fitting(layouts, header, _filled(top[position + 1 :]))
                    if layout is not None:
                        header.settle_rivals(name, layout)
                        columns = header.positions(name)
                        return FoundHeader(
                            name, header, layout, columns, delimiter, read, top, position
                        )
        return None

    def failure(self, name: str, first_line: str) -> UnknownLayoutError:
        if self.mapping:
            expected = [repr(name) for name in self.mapping.values() if name != NO_SUCH_COLUMN]
            advice = (
                f"--columns names {listed(expected)}, and the header must have the others that it "
                "needs."
            )
        else:
            advice = "If yours have other names, map them, as in --columns id=tag."
        choices = " or ".join(f"'{','.join(layout)}'" for layout in self.layouts if layout != ANY)
        return UnknownLayoutError(
            f"{name}: no header has the columns {choices}. It starts with "
            f"{first_line[:_MOST_QUOTED]!r}. {advice}"
        )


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


def _filled(rows: Sequence[RawRow]) -> list[list[str]]:
    return [cells for _, cells in rows if any(cells)]


def _first_fitting(
    layouts: Sequence[Layout], header: Header, below: list[list[str]]
) -> Layout | None:
    if header.absent:
        return None
    return next((layout for layout in layouts if _fits(layout, header, below)), None)


def _fits(layout: Layout, header: Header, below: list[list[str]]) -> bool:
    if layout not in (WIDE, ANY):
        return set(layout) <= {*header.names, *header.rivals}
    # A title has fewer filled cells than the row below it.
    names = _count_filled(header.spellings)
    values = _count_filled(below[0]) if below else 0
    if names == 0:
        return False
    if layout == WIDE:  # Its column of ids may have no name.
        return values <= names + 1 and bool(occasion_families(header.spellings))
    return not below or (values <= names and not header.spellings[0].isdigit())


def _count_filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")
