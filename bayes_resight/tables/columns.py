"""A column of text cells, stored so that each distinct text is handled once."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_resight.core.arrays import Flags, Ints


@dataclass(frozen=True, eq=False)
class Column:
    """`distinct` has the texts in order of appearance, and `codes` each row's place among them."""

    distinct: list[str]
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, texts: Iterable[str]) -> Column:
        builder = ColumnBuilder()
        builder.extend(texts)
        return builder.column()

    @classmethod
    def filled_with(cls, text: str, rows: int) -> Column:
        return cls([text] if rows else [], np.zeros(rows, np.int32))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.distinct[int(self.codes[row])]

    def __iter__(self) -> Iterator[str]:
        return map(self.distinct.__getitem__, self.codes.tolist())

    def first_row(self, text: str) -> int:
        return int(np.argmax(self.codes == self.distinct.index(text)))

    def first_rows(self) -> Ints:
        """Where each distinct text first appears."""
        return np.unique(self.codes, return_index=True)[1]

    def rows_of_each(self) -> list[Ints]:
        """The rows in which each distinct text stands."""
        ends = np.cumsum(np.bincount(self.codes))
        return np.split(np.argsort(self.codes, kind="stable"), ends[:-1])

    def where(self, test: Callable[[str], object]) -> Flags:
        """Whether each row's text passes a test."""
        passes = np.array([bool(test(text)) for text in self.distinct], bool)
        return passes[self.codes]

    @property
    def is_empty(self) -> Flags:
        """Whether each row has no text at all. A word such as NA is text."""
        return ~self.where(bool)

    @property
    def folded(self) -> set[str]:
        """The texts, to be compared whatever their case."""
        return {text.casefold() for text in self.distinct}

    def mapped(self, change: Callable[[str], str]) -> Column:
        """The column with each text changed. Texts that become equal share a code."""
        changed = Column.of(map(change, self.distinct))
        return Column(changed.distinct, changed.codes[self.codes])

    def joined(self, other: Column, join: Callable[[str, str], str]) -> Column:
        """A text for each row, from its texts in two columns."""
        pairs, firsts = numbered_by_appearance(
            self.codes.astype(np.int64) * len(other.distinct) + other.codes
        )
        return Column.of(join(self[row], other[row]) for row in firsts.tolist()).take(pairs)

    def paired(self, other: Column) -> Column:
        """A text for each row that differs wherever either column does."""
        return self.joined(other, "{}\n{}".format)

    def replaced(self, rows: Flags, text: str) -> Column:
        """With one text in some of the rows."""
        texts = Column.of([*self.distinct, text])
        return texts.take(np.where(rows, len(self.distinct), self.codes))

    def take(self, rows: NDArray[Any]) -> Column:
        """Some of the rows, chosen by their positions or by a mask."""
        old_codes = self.codes[rows]
        codes, first_rows = numbered_by_appearance(old_codes)
        distinct = [self.distinct[code] for code in old_codes[first_rows].tolist()]
        return Column(distinct, codes.astype(np.int32))


class ColumnBuilder:
    """Gathers a column in batches, without holding the text of every cell."""

    def __init__(self) -> None:
        self._code_of: defaultdict[str, int] = defaultdict(count().__next__)
        self._codes = array("i")

    def extend(self, texts: Iterable[str]) -> None:
        self._codes.extend(map(self._code_of.__getitem__, texts))

    def column(self) -> Column:
        return Column(list(self._code_of), np.asarray(self._codes, np.int32))


def numbered_by_appearance(keys: NDArray[Any]) -> tuple[Ints, Ints]:
    """Each key's number, counted from 0 in order of appearance; and where each first appears."""
    _, firsts, sorted_numbers = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return np.argsort(order)[sorted_numbers], firsts[order]


def last_positions(codes: NDArray[Any], size: int) -> Ints:
    """Where each of the codes from 0 to `size` − 1 last appears."""
    last = np.zeros(size, np.int64)
    np.maximum.at(last, codes, np.arange(len(codes)))
    return last


def sums_by(codes: NDArray[Any], values: NDArray[Any], size: int) -> Ints:
    """The sum of the values under each of the codes from 0 to `size` − 1."""
    sums = np.zeros(size, np.int64)
    np.add.at(sums, codes, values.astype(np.int64, copy=False))  # Mixed types are slow.
    return sums
