"""The syntax of Program MARK's .inp files."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from bayes_resight.core.counting import signed_count, whole_number
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import counted, listed, named
from bayes_resight.tables.cells import quoted
from bayes_resight.tables.column_names import name_by_position, plain_name
from bayes_resight.tables.columns import Column
from bayes_resight.tables.covariates import Covariate
from bayes_resight.tables.ledger import ColumnUse
from bayes_resight.tables.table import Table

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.DOTALL)
_LINE_IN_COMMENT = "\0"  # Counts as a line, but does not end a record.
_WORD = re.compile(r"[A-Za-z]{4}")
_HEADING = re.compile(
    r"(?P<block>[a-z][a-z ]*?) +group *= *(?P<group>[0-9]{1,6})(?: +(?P<counts>.*))?"
)
_INTEGER = re.compile(r"[+-]?[0-9]+(\.0*)?")
_OTHER_KINDS = {
    r"proc +(title|chmatrix|estimate)": "a MARK command file. Give the file of encounter histories",
    r"recovery +matrix": "a matrix of dead recoveries, which no model here describes",
    r"known +fate": "a table of known fates, which no model here describes",
    r"nest +survival": "a table of nests, which no model here describes",
}
_MOST_QUOTED = 60


class Block(StrEnum):
    """The kinds of count that follow the histories in a mark-resight file."""

    UNMARKED = "unmarked seen"
    UNIDENTIFIED = "marked unidentified"
    KNOWN_MARKS = "known marks"
    SUPERPOPULATION = "marked superpopulation"


class ColumnNames(NamedTuple):
    """The names of the columns after the history. Each group has a column of frequencies."""

    groups: list[str]
    covariates: list[str]


@dataclass
class MarkFile:
    """The records, as their lines and fields; and the counts in each block of each group.

    A record's first field is its history. Groups are numbered from 1, as the file numbers them,
    so a group's number is also the position of its frequency.
    """

    name: str
    comments: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    records: list[list[str]] = field(default_factory=list)
    blocks: dict[tuple[Block, int], list[int]] = field(default_factory=dict)
    block_lines: dict[tuple[Block, int], int] = field(default_factory=dict)
    covariates: dict[str, Covariate] = field(default_factory=dict)  # If it was made from a table.
    notes: list[str] = field(default_factory=list)
    reading: list[str] = field(default_factory=list)  # If it was made from another kind of file.
    meanings: list[str] = field(default_factory=list)  # Of the columns after the history.

    def error(self, line: int, cause: object) -> DataError:
        return DataError(f"{self.name}, row {line}: {cause}.")

    def block_error(self, block: Block, group: int, cause: str) -> DataError:
        text = f"{block} for group {group} {cause}"
        line = self.block_lines.get((block, group))
        return DataError(f"{self.name}: {text}.") if line is None else self.error(line, text)

    def column(self, position: int) -> list[str]:
        return [record[position] for record in self.records]

    @property
    def histories(self) -> list[str]:
        return self.column(0)

    @property
    def _width(self) -> int:
        """The number of columns after the history."""
        return len(self.records[0]) - 1

    def table(self, positions: Mapping[str, int]) -> Table:
        """Some of the columns, under the given names. It shares the file's notes."""
        return Table(
            name=self.name,
            places=np.array(self.lines),
            columns={
                plain_name(name): Column.of(self.column(position))
                for name, position in positions.items()
            },
            spellings={plain_name(name): name for name in positions},
            delimiter=" ",
            notes=self.notes,
        )

    def account(self) -> list[ColumnUse]:
        """What each column was read as."""
        meanings = ["the history", *self.meanings]
        return [ColumnUse(name_by_position(at), meaning) for at, meaning in enumerate(meanings)]

    def frequencies(self, group: int) -> list[int]:
        """A group's column. A negative frequency is a loss."""
        frequencies: list[int] = self.table({"freq": group}).parsed("freq", _frequency).tolist()
        return frequencies

    def name_columns(
        self, groups: Sequence[str] | None, covariates: Sequence[str] | None
    ) -> ColumnNames:
        """The user's names for the columns, which the file does not give, or else made-up ones."""
        names = list(covariates or ())
        if groups:
            group_count = len(groups)
        elif covariates:
            group_count = self._width - len(covariates)
        else:
            group_count = self._evident_groups()
            names = [_made_up_name(number) for number in range(self._width - group_count)]
            if self._width > 1 and not self.blocks:
                self.notes.append(
                    f"the {self._width} columns after the history are read as "
                    f"{counted(group_count, 'group')} and {counted(len(names), 'covariate')}. "
                    "Name them with --groups and --covariates."
                )
        if group_count < 1 or group_count + len(names) != self._width:
            raise DataError(
                f"{self.name}: there are {counted(self._width, 'column')} after the history, but "
                f"--groups and --covariates name {len(groups or ()) + len(names)}. The frequencies "
                "come first, one column for each group."
            )
        labels = list(groups or (f"group{number + 1}" for number in range(group_count)))
        for given in labels, [plain_name(name) for name in names]:
            if len(set(given)) < len(given) or not all(given):
                raise DataError(
                    "The names in --groups or --covariates must differ, and not be empty."
                )
        self.meanings = [
            *(
                f"the frequency of {label}" if len(labels) > 1 else "the frequency"
                for label in labels
            ),
            *(f"the covariate {name}" for name in names),
        ]
        return ColumnNames(labels, names)

    def _evident_groups(self) -> int:
        """The number of frequency columns, where the file leaves no doubt."""
        if self.blocks:
            return min(max(group for _, group in self.blocks), self._width)
        whole_columns = 1
        while whole_columns < self._width and self._holds_integers(whole_columns + 1):
            whole_columns += 1
        if whole_columns == 1:
            return 1
        # A covariate would not be 0 in just those rows that have an animal in another column.
        is_nonzero = np.array(
            [
                [text.strip("+-0.") != "" for text in self.column(position)]
                for position in range(1, whole_columns + 1)
            ]
        )
        if is_nonzero.sum(axis=0).max() <= 1 and is_nonzero[-1].any():
            return whole_columns
        raise DataError(
            f"{self.name}: the {self._width} columns after the history could be groups or "
            "covariates. Name the frequency columns with --groups (such as male,female), and any "
            "after them with --covariates (such as length,mass)."
        )

    def _holds_integers(self, position: int) -> bool:
        return all(map(_INTEGER.fullmatch, set(self.column(position))))


def quoted_history(text: str) -> str:
    """The start of a history, for a message."""
    return repr(text[:_MOST_QUOTED])


def _made_up_name(number: int) -> str:
    """covariate_a to covariate_z, then covariate_aa. Digits would make them one over time."""
    rounds, letter = divmod(number, len(ascii_lowercase))
    return "covariate_" + ascii_lowercase[letter] * (rounds + 1)


def _frequency(text: str) -> int:
    if not _INTEGER.fullmatch(text):
        raise DataError(f"the frequency {quoted(text)} is not a whole number")
    return signed_count(float(text), "the frequency")


class _Statement(NamedTuple):
    """A run of fields, which a semicolon closes or else the end of its line."""

    line: int
    fields: list[str]
    is_closed: bool


def parse(name: str, text: str) -> MarkFile:
    file = MarkFile(name)
    unclosed_lines = []
    block: list[int] | None = None  # The one that takes the counts which follow.
    for line, fields, is_closed in _statements(_without_comments(file, text)):
        heading = _heading(file, line, fields)
        if heading:
            block = _new_block(file, line, heading)
            fields = (heading["counts"] or "").split()
        if block is None:
            _add_record(file, line, fields)
            if not is_closed:
                unclosed_lines.append(line)
            continue
        block += _counts(file, line, fields)
        if is_closed and block:  # The semicolon after a bare heading does not end its block.
            block = None
    if not file.records:
        raise DataError(f"{name}: there is no encounter history.")
    if unclosed_lines:
        rows = named("row", unclosed_lines, most=4)
        file.notes.append(f"no semicolon ends {rows}, so the end of the line does.")
    return file


def _without_comments(file: MarkFile, text: str) -> str:
    """Move the comments from the text to the file."""

    def blank(match: re.Match[str]) -> str:
        comment = match[0]
        if comment.startswith("/*") and not comment.removeprefix("/*").endswith("*/"):
            line = text.count("\n", 0, match.start()) + 1
            raise file.error(line, "this comment is never closed")
        file.comments.append(comment)
        return " " + _LINE_IN_COMMENT * comment.count("\n")

    return _COMMENT.sub(blank, text)


def _statements(text: str) -> Iterator[_Statement]:
    line = 1
    for row in text.split("\n"):
        pieces = row.split(";")
        for number, piece in enumerate(pieces, start=1):
            spaced = piece.replace(_LINE_IN_COMMENT, " ")
            if fields := spaced.split():
                indent = len(spaced) - len(spaced.lstrip())
                first_line = line + piece.count(_LINE_IN_COMMENT, 0, indent)
                yield _Statement(first_line, fields, is_closed=number < len(pieces))
            line += piece.count(_LINE_IN_COMMENT)
        line += 1


def _heading(file: MarkFile, line: int, fields: list[str]) -> re.Match[str] | None:
    """Such as 'Unmarked Seen Group=1', with any counts on the same line."""
    if not _WORD.match(fields[0]):
        return None
    words = " ".join(fields).casefold()
    for pattern, kind in _OTHER_KINDS.items():
        if re.match(pattern, words):
            raise file.error(line, f"this is {kind}")
    return _HEADING.fullmatch(words)


def _new_block(file: MarkFile, line: int, heading: re.Match[str]) -> list[int]:
    if heading["block"] not in Block:
        raise file.error(
            line,
            f"the block {heading['block']!r} is not supported. Those that are: {listed(Block)}",
        )
    block, group = Block(heading["block"]), int(heading["group"])
    if (block, group) in file.blocks or group == 0:
        raise file.error(line, f"{block} for group {group} is repeated or impossible")
    file.block_lines[block, group] = line
    return file.blocks.setdefault((block, group), [])


def _add_record(file: MarkFile, line: int, fields: list[str]) -> None:
    if len(fields) < 2:
        raise file.error(line, f"{quoted(fields[0])} needs a frequency after it, as in '0110 1;'")
    if file.records and len(fields) != len(file.records[0]):
        raise file.error(
            line,
            f"there are {len(fields)} fields, but row {file.lines[0]} has {len(file.records[0])}",
        )
    file.lines.append(line)
    file.records.append(fields)


def _counts(file: MarkFile, line: int, fields: list[str]) -> list[int]:
    for text in fields:
        if not _INTEGER.fullmatch(text):
            raise file.error(line, f"the count {quoted(text)} is not a whole number")
    try:
        return [whole_number(float(text), "a count") for text in fields]
    except DataError as cause:
        raise file.error(line, cause) from None
