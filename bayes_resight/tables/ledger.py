"""The account of a table's columns. Each is used, asked about, or named as unused.

A layout consumes the columns that it reads, and then calls `review` with its doubts about those
that are left. Whatever is still left then becomes a covariate or is named as unused.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import (
    NO_SUCH_COLUMN,
    columns_option,
    compared_name,
)
from bayes_resight.tables.table import UNUSED, Table
from bayes_resight.tables.vocabulary import NAMES_OF_REMARKS
from bayes_resight.tables.where import where_option

type Evidence = Callable[[Table, str], bool]
"""Whether the values of a column, if it had a role, could change the result."""

_MOST_SPECIES = 5


class ColumnUse(NamedTuple):
    """A column under the user's name for it, and what it was read as."""

    name: str
    meaning: str


def _always(table: Table, column: str) -> bool:
    return True


@dataclass(frozen=True)
class Doubt:
    """A column that is left over may have a `role`, if its name is like one and there is evidence.

    With `any_name`, the evidence is enough. The user settles it by giving that role, or one of the
    `other_roles`, to a column or to none. Until then it is an error, or only a warning if it
    `is_mild`. If it `is_lasting`, a warning stays even once another column is given the role.
    `advice` replaces the usual words.
    """

    role: str
    evidence: Evidence = _always
    other_roles: tuple[str, ...] = ()
    any_name: bool = False
    is_mild: bool = False
    is_lasting: bool = False
    advice: Callable[[Table, str], str] | None = None

    def columns(self, table: Table) -> list[str]:
        """Those about which it is raised."""
        if self.role in table.mapping and not (self.role in table and self.is_lasting):
            return []
        is_named_so = table.vocabulary[self.role].may_be_named
        return [
            column
            for column in table.unconsumed
            if column not in table.mapping or column == self.role
            if self.any_name
            or column == self.role
            or is_named_so(compared_name(table.spelling(column)))
            if self.evidence(table, column)
        ]

    def message(self, table: Table, column: str) -> str:
        if self.advice:
            return self.advice(table, column)
        theirs, roles = table.spelling(column), (self.role, *self.other_roles)
        options = [columns_option({role: theirs}) for role in roles]
        text = (
            f"the column {theirs!r} may hold {table.vocabulary[self.role].meaning}, but is not "
            f"read so. If it does, give {options[0]}."
        )
        for role, option in zip(roles[1:], options[1:], strict=True):
            text += f" If it holds {table.vocabulary[role].meaning}, give {option}."
        return f"{text} If not, give {leave_option(table, self.role)}."


def leave_option(table: Table, role: str) -> str:
    """The option that keeps a role as it is."""
    is_taken = role in table.uses
    return columns_option({role: table.spelling(role) if is_taken else NO_SUCH_COLUMN})


def review(table: Table, doubts: Iterable[Doubt]) -> None:
    """Raise or note the doubts, and note what the user's options name in vain."""
    doubted = set()
    for doubt in (SEVERAL_SPECIES, *doubts):
        for column in [column for column in doubt.columns(table) if column not in doubted]:
            doubted.add(column)
            if not (doubt.is_mild or doubt.role in table.mapping):
                raise DataError(f"{table.name}: {doubt.message(table, column)}")
            table.note(doubt.message(table, column))
    for column in table.mapping:
        if column in table.unconsumed and column != "species":
            table.note(f"--columns names a column as {column}, which this layout does not use.")
    labelled = [table[column] for column in table.uses if table.labels and column in table]
    found = {text.casefold() for column in labelled for text in column.distinct}
    if absent := [value for value in table.labels if value not in found]:
        table.note(f"--labels names {listed(map(repr, absent))}, which no id or fate has.")
    if left_out := [name for position, name in table.left_out.items() if position > 0]:
        table.note(
            f"these columns have no name of their own, and are not used: {listed(left_out)}."
        )


def leave_remarks(table: Table) -> list[str]:
    """Keep a column of notes that some rows leave blank from becoming a covariate, and say so."""
    sentences = []
    for column in table.unconsumed:
        name = table.spelling(column)
        if NAMES_OF_REMARKS.fullmatch(compared_name(name)) and table[column].is_empty.any():
            table.consume(column, meaning="remarks, not used")
            sentences.append(f"The remarks in {name} are not used.")
    return sentences


def note_unused(table: Table) -> None:
    if unused := [table.spelling(each) for each in table.unconsumed if each not in table.choosing]:
        table.note(f"columns not used: {', '.join(unused)}.")


def account(table: Table) -> list[ColumnUse]:
    """What became of every column, in the order of the file."""
    uses = [
        ColumnUse(spelling, _meaning(table, column)) for column, spelling in table.spellings.items()
    ]
    for position, name in table.left_out.items():
        uses.insert(position, ColumnUse(name, UNUSED))
    return uses


def _meaning(table: Table, column: str) -> str:
    if column not in table.choosing:
        return table.uses.get(column, UNUSED)
    choice = f"chooses the rows with {' or '.join(table.choosing[column])}"
    return choice if table.uses.get(column, UNUSED) == UNUSED else f"{table.uses[column]}; {choice}"


# Evidence that several layouts ask for.


def holds_counts(table: Table, column: str) -> bool:
    """Whole numbers, of which some are not 0."""
    texts = [text for text in table[column].distinct if not cells.is_missing(text)]
    numbers = [text.removeprefix("-").removesuffix(".0") for text in texts]
    return all(map(cells.is_digits, numbers)) and any(text.strip("0") for text in numbers)


def varies(table: Table, column: str) -> bool:
    return len(table[column].folded - cells.MISSING) > 1


def counts_unlike(role: str) -> Evidence:
    """Whole numbers that are not those of the column which has the role."""

    def evidence(table: Table, column: str) -> bool:
        is_same = role in table.uses and list(table[role]) == list(table[column])
        return holds_counts(table, column) and not is_same

    return evidence


def splits(table: Table, whole: str | None, parts: str) -> bool:
    """Whether rows that agree in one column differ in another, where both have a value."""
    first, second = table.column_or_blanks(whole), table[parts]
    is_given = ~second.where(cells.is_missing)
    if whole is not None and whole in table:
        is_given &= ~first.where(cells.is_missing)
    keys, values = first.codes[is_given], second.codes[is_given]
    one_of_each = np.zeros(len(first.distinct), values.dtype)
    one_of_each[keys] = values
    return bool((values != one_of_each[keys]).any())


def _on_species(table: Table, column: str) -> str:
    names = [text for text in table[column].distinct if not cells.is_missing(text)]
    return (
        f"the column {table.spelling(column)} has {len(names)} species "
        f"({listed(names, most=_MOST_SPECIES)}), which would be pooled as one population. Choose "
        f"one, as in {where_option(table.spelling(column), names[0])}."
    )


SEVERAL_SPECIES = Doubt("species", varies, is_mild=True, is_lasting=True, advice=_on_species)
