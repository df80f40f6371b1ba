"""A header's cells as the names of columns."""

from __future__ import annotations

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed
from bayes_resight.tables.dates import MONTH_NAMES, is_full_date
from bayes_resight.tables.vocabulary import (
    NAMES_OF_DAYS,
    NAMES_OF_MONTHS,
    NAMES_OF_YEARS,
    Vocabulary,
)

type Layout = tuple[str, ...]
"""The columns, under our names, that a kind of table must have."""

type Rivals = Mapping[str, Sequence[str]]
"""Those of our names that several of the user's columns could have, with those columns."""

NO_SUCH_COLUMN = "none"  # As in --columns id=none.
STEM_OF_DATES = "dates"  # Of the columns that are named by their dates.

_OF_CAMERA_STANDARDS = re.compile(
    r"deployment(id|start|end)|observation(level|type)|(event|media)id|scientificname|"
    r"datetimeoriginal"
)
_DAY_AND_MONTH = re.compile(r"x?\d+[_/]\d+([_/]\d+)?")
_ONE_NUMBER = re.compile(r"(\D*)\d+(\D*)")  # Such as y1, 2019 or day3am.
_TWO_NUMBERS = re.compile(r"(\D+)\d+\D+\d+")  # Such as s1_n2.


def plain_name(cell: str) -> str:
    """In lower case, with underscores for spaces and punctuation. A standard's names have none."""
    name = re.sub(r"[\s.\-]+", "_", cell.strip().lstrip("#\ufeff ").casefold())
    compact = name.replace("_", "")
    return compact if _OF_CAMERA_STANDARDS.fullmatch(compact) else name


def compared_name(spelling: str) -> str:
    """The plain name, but M and m are different symbols."""
    return spelling if spelling == "M" else plain_name(spelling)


def name_by_position(position: int) -> str:
    """What --columns calls a column that has no name."""
    return f"column_{position + 1}"


def as_typed(spelling: str) -> str:
    """A column's name as an option takes it, if possible without quotes."""
    return plain_name(spelling) if " " in spelling else spelling


def columns_option(pairs: Mapping[str, str]) -> str:
    """The option that gives our names to the user's columns, ready to be pasted."""
    text = ",".join(f"{ours}={as_typed(theirs)}" for ours, theirs in pairs.items())
    return f"--columns {shlex.quote(text)}"


@dataclass
class Header:
    """A row read as column names. `names` are ours where a column is recognised, and '' if none.

    `renamed` has the user's spelling of each column that got one of our names, and `absent` the
    columns that the user named but the row lacks.
    """

    spellings: list[str]
    names: list[str]
    renamed: dict[str, str] = field(default_factory=dict)
    rivals: dict[str, list[str]] = field(default_factory=dict)
    absent: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, cells: Sequence[str], vocabulary: Vocabulary, mapping: Mapping[str, str]) -> Header:
        """`mapping` goes from our names to the user's, or to 'none' for no such column."""
        # A capital letter keeps its case beside its small one, as R does beside r.
        keeps_case = {cell for cell in cells if len(cell) == 1 and cell.swapcase() in cells}
        plain = [cell if cell in keeps_case else plain_name(cell) for cell in cells]
        # A column gives up one of our names if the user has given that name to another.
        header = cls(list(cells), [f"{name}_" if name in mapping else name for name in plain])
        callable_by = [name or name_by_position(position) for position, name in enumerate(plain)]
        for ours, theirs in mapping.items():
            wanted = theirs if theirs in callable_by else plain_name(theirs)
            if wanted in callable_by:
                header.rename(callable_by.index(wanted), ours)
            elif wanted != NO_SUCH_COLUMN:
                header.absent.append(theirs)
        for ours, role in vocabulary.items():
            if ours not in mapping:
                header.recognise(ours, role.names, vocabulary)
        if "day" in vocabulary:
            header._recognise_parts_of_date(vocabulary, mapping)
        return header

    def recognise(self, ours: str, pattern: str, vocabulary: Vocabulary) -> None:
        """Give one of our names to the column that matches, unless several do."""
        if not pattern or ours in self.names or ours in self.rivals:
            return
        positions = [
            position
            for position, name in enumerate(self.names)
            if name not in vocabulary and re.fullmatch(pattern, name)
        ]
        if len(positions) == 1:
            self.rename(positions[0], ours)
        elif positions:
            self.rivals[ours] = [self.spellings[position] for position in positions]

    def _recognise_parts_of_date(self, vocabulary: Vocabulary, mapping: Mapping[str, str]) -> None:
        """Only beside a month and a day. Alone, a name such as mm could mean anything."""
        patterns = {"month": NAMES_OF_MONTHS, "day": NAMES_OF_DAYS}
        if all(any(re.fullmatch(each, name) for name in self.names) for each in patterns.values()):
            for ours, pattern in {**patterns, "year": NAMES_OF_YEARS}.items():
                if ours not in mapping:
                    self.recognise(ours, pattern, vocabulary)

    def rename(self, position: int, ours: str) -> None:
        self.names[position] = ours
        self.renamed[ours] = self.spellings[position] = self.spelling_at(position)

    def spelling_at(self, position: int) -> str:
        is_named = position < len(self.spellings) and self.spellings[position]
        return self.spellings[position] if is_named else name_by_position(position)

    def has(self, ours: str) -> bool:
        return ours in self.names or ours in self.rivals

    def settle_rivals(self, source: str, layout: Layout) -> None:
        """Where each row is a survey, either its number or its date will label it."""
        if "marked_seen" in layout and "occasion" in self.rivals:
            first = self.rivals.pop("occasion")[0]
            self.rename(self.spellings.index(first), "occasion")
        refuse_rivals(source, self.rivals, layout)

    def positions(self, source: str, vocabulary: Vocabulary) -> dict[str, int]:
        """Where each column stands that has a name of its own.

        Columns that share a name are left out, unless they may matter to the layout.
        """
        times_named = Counter(self.names)
        for name in [name for name, times in times_named.items() if times > 1]:
            has_role = any(role.may_be_named(name) for role in vocabulary.values())
            if has_role or name in vocabulary or _stem(name) is not None:
                raise DataError(f"{source}: the header names the column {name!r} twice.")
        return {
            name: position
            for position, name in enumerate(self.names)
            if name and times_named[name] == 1
        }


def refuse_rivals(source: str, rivals: Rivals, needed: Sequence[str]) -> None:
    """Ask which column is meant, where several could be one that is needed."""
    for ours in needed:
        if ours in rivals:
            choices = " or ".join(columns_option({ours: theirs}) for theirs in rivals[ours])
            raise DataError(
                f"{source}: any of the columns {listed(rivals[ours])} could be the {ours}. Say "
                f"which, with {choices}."
            )


def occasion_families(spellings: Sequence[str]) -> dict[str, list[int]]:
    """The positions of columns that could each be an occasion, under the stem that they share.

    The stem of y1 and y2 is 'y', that of 2019 and 2020 is '', and dates share one too.
    """
    families = defaultdict(list)
    for position, cell in enumerate(spellings):
        stem = _stem(cell)
        if stem is not None:
            families[stem].append(position)
    numbers = [spellings[position] for position in families.get("", ())]
    if set(numbers) <= {"0", "1"} or len(set(numbers)) < len(numbers):
        families.pop("", None)  # A row of data, in a file with no header.
    return {stem: positions for stem, positions in families.items() if len(positions) > 1}


def _stem(cell: str) -> str | None:
    name = plain_name(cell)
    has_month = any(word in MONTH_NAMES for word in re.findall(r"[^\W\d_]+", name))
    if has_month or is_full_date(cell) or _DAY_AND_MONTH.fullmatch(name):
        return STEM_OF_DATES
    numbered = _ONE_NUMBER.fullmatch(name) or _TWO_NUMBERS.fullmatch(name)
    return "".join(numbered.groups()).strip("_") if numbered else None
