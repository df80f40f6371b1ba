"""The syntax of Program MARK's .inp files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import counted, listed

BLOCKS = ("unmarked seen", "marked unidentified", "known marks")

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.S)
_LINE_IN_COMMENT = "\0"  # Counts as a line, but does not end a record.
_BLOCK = re.compile(r"([a-z][a-z ]*?) +group *= *([0-9]{1,6})(?: +(.*))?")
_INTEGER = re.compile(r"[+-]?[0-9]+(\.0*)?")
_OTHER_KINDS = {
    r"proc +(title|chmatrix|estimate)": "a MARK command file. Give the file of encounter histories",
    r"recovery +matrix": "a matrix of dead recoveries, which no model here describes",
    r"known +fate": "a table of known fates, which no model here describes",
    r"nest +survival": "a table of nests, which no model here describes",
}


@dataclass
class MarkFile:
    """The records, as their lines and fields; and each block's counts, by kind and group."""

    name: str
    comments: list[str]
    lines: list[int] = field(default_factory=list)
    records: list[list[str]] = field(default_factory=list)
    blocks: dict[tuple[str, int], list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def error(self, line: int, cause: object) -> DataError:
        return DataError(f"{self.name}, row {line}: {cause}.")

    def column(self, number: int) -> list[str]:
        return [record[number] for record in self.records]

    def frequencies(self, group: int) -> list[int]:
        """A group's column. A negative frequency is a loss."""
        texts, values = self.column(1 + group), {}
        for text in dict.fromkeys(texts):
            try:
                if not _INTEGER.fullmatch(text):
                    raise DataError(f"the frequency {text[:40]!r} is not a whole number")
                values[text] = whole_number(abs(float(text)), "the frequency") * (
                    -1 if text[0] == "-" else 1
                )
            except DataError as cause:
                raise self.error(self.lines[texts.index(text)], cause) from None
        return [values[text] for text in texts]

    def name_columns(
        self, groups: Sequence[str] | None, covariates: Sequence[str] | None
    ) -> tuple[list[str], list[str]]:
        """The names of the columns after the history, which the file itself does not give."""
        width = len(self.records[0]) - 1
        count = (
            len(groups)
            if groups
            else width - len(covariates)
            if covariates
            else self._evident_groups()
        )
        names = list(covariates or ())
        if not (groups or covariates):
            names = [f"covariate_{chr(97 + k % 26) * (k // 26 + 1)}" for k in range(width - count)]
            if width > 1 and not self.blocks:
                self.notes.append(
                    f"the {width} columns after the history are read as {counted(count, 'group')} "
                    f"and {counted(len(names), 'covariate')}. Name them with --groups and "
                    "--covariates."
                )
        if count < 1 or count + len(names) != width:
            raise DataError(
                f"{self.name}: there are {counted(width, 'column')} after the history, but "
                f"--groups and --covariates name {len(groups or ()) + len(names)}. The frequencies "
                "come first, one column for each group."
            )
        labels = list(groups or (f"group{k + 1}" for k in range(count)))
        for given in labels, [name.casefold() for name in names]:
            if len(set(given)) < len(given) or not all(given):
                raise DataError(
                    "The names in --groups or --covariates must differ, and not be empty."
                )
        return labels, names

    def _evident_groups(self) -> int:
        width = len(self.records[0]) - 1
        if self.blocks:
            return min(max(group for _, group in self.blocks), width)
        whole = 1
        while whole < width and all(map(_INTEGER.fullmatch, set(self.column(whole + 1)))):
            whole += 1
        # A covariate would not be 0 in just those rows that have an animal in another column.
        filled = [
            [bool(text.strip("+-0.")) for text in record[1 : whole + 1]] for record in self.records
        ]
        if whole == 1 or (all(sum(row) <= 1 for row in filled) and any(row[-1] for row in filled)):
            return whole
        raise DataError(
            f"{self.name}: the {width} columns after the history could be groups or covariates. "
            "Name the frequency columns with --groups (such as male,female), and any after them "
            "with --covariates (such as length,mass)."
        )


def parse(name: str, text: str) -> MarkFile:
    file = MarkFile(name, [])

    def blank(comment: re.Match[str]) -> str:
        if comment[0].startswith("/*") and not comment[0][2:].endswith("*/"):
            raise file.error(
                text.count("\n", 0, comment.start()) + 1, "this comment is never closed"
            )
        file.comments.append(comment[0])
        return " " + _LINE_IN_COMMENT * comment[0].count("\n")

    unclosed, block = [], None
    for line, fields, is_closed in _statements(_COMMENT.sub(blank, text)):
        if re.match(r"[A-Za-z]{4}", fields[0]) and (words := _heading(file, line, fields)):
            block = file.blocks[words[0]] = []
            fields = words[1]
        if block is not None:
            block += _counts(file, line, fields)
            block = None if is_closed and block else block
            continue
        if len(fields) < 2:
            raise file.error(
                line, f"{fields[0][:40]!r} needs a frequency after it, as in '0110 1;'"
            )
        if file.records and len(fields) != len(file.records[0]):
            raise file.error(
                line,
                f"there are {len(fields)} fields, but row {file.lines[0]} has "
                f"{len(file.records[0])}",
            )
        file.lines.append(line)
        file.records.append(fields)
        unclosed += [] if is_closed else [line]
    if not file.records:
        raise DataError(f"{name}: there is no encounter history.")
    if unclosed:
        file.notes.append(
            f"no semicolon ends row{'s' * (len(unclosed) > 1)} {listed(unclosed, 4)}, so the end "
            "of the line does."
        )
    return file


def _statements(text: str) -> Iterator[tuple[int, list[str], bool]]:
    """Each run of fields with its line, and whether a semicolon closes it."""
    line = 1
    for row in text.split("\n"):
        pieces = row.split(";")
        for place, piece in enumerate(pieces):
            spaced = piece.replace(_LINE_IN_COMMENT, " ")
            if fields := spaced.split():
                before = piece.count(_LINE_IN_COMMENT, 0, len(spaced) - len(spaced.lstrip()))
                yield line + before, fields, place < len(pieces) - 1
            line += piece.count(_LINE_IN_COMMENT)
        line += 1


def _heading(
    file: MarkFile, line: int, fields: list[str]
) -> tuple[tuple[str, int], list[str]] | None:
    """A block's kind and group, and any counts on the same line."""
    words = " ".join(fields).casefold()
    for pattern, kind in _OTHER_KINDS.items():
        if re.match(pattern, words):
            raise file.error(line, f"this is {kind}")
    if not (match := _BLOCK.fullmatch(words)):
        return None
    key = match[1], int(match[2])
    if key[0] not in BLOCKS:
        raise file.error(
            line, f"the block {key[0]!r} is not supported. Those that are: {listed(BLOCKS)}"
        )
    if key in file.blocks or key[1] == 0:
        raise file.error(line, f"{key[0]} for group {key[1]} is repeated or impossible")
    return key, (match[3] or "").split()


def _counts(file: MarkFile, line: int, fields: list[str]) -> list[int]:
    try:
        for text in fields:
            if not _INTEGER.fullmatch(text):
                raise DataError(f"the count {text[:40]!r} is not a whole number")
        return [whole_number(float(text), "a count") for text in fields]
    except DataError as cause:
        raise file.error(line, cause) from None
