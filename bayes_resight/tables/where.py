"""The rows that --where chooses."""

import re
import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayes_resight.core.arrays import Flags
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed
from bayes_resight.tables.column_names import as_typed, plain_name
from bayes_resight.tables.table import Table

type Conditions = Mapping[str, Sequence[str]]
"""For each column, the values of which a row must have one."""

_OF_THE_ANIMAL = re.compile(r"sex|age(_?class)?|(life_?)?stage")
_NOT_A_LETTER = re.compile(r"\W|_")
_MOST_VALUES = 20


def where_option(column: str, value: str) -> str:
    return f"--where {shlex.quote(f'{as_typed(column)}={value}')}"


def rows_where(table: Table, conditions: Conditions) -> Table:
    """The rows that meet every condition.

    A night that caught only other species was still a survey, as a night at another site was not.
    So the table keeps the rows that failed only by their kind of animal, as `with_other_animals`.
    """
    is_of_survey, is_of_kind = np.ones((2, len(table)), bool)
    for given, values in conditions.items():
        column = table.column_called(given)
        name = plain_name(table.spelling(column))
        is_kind = _OF_THE_ANIMAL.fullmatch(name) or table.vocabulary["species"].may_be_named(name)
        if is_kind or column == "species":
            is_of_kind &= _has_any(table, column, values)
        else:
            is_of_survey &= _has_any(table, column, values)
        table.choosing[column] = values
    is_kept = is_of_survey & is_of_kind
    if not is_kept.any():
        raise DataError(f"{table.name}: no row meets all the conditions of --where.")
    table.reading.append(f"--where keeps {is_kept.sum():,} of the {len(table):,} rows.")
    others = None if is_of_kind.all() else (table.take(is_of_survey), is_of_kind[is_of_survey])
    return replace(table.take(is_kept), with_other_animals=others)


def _has_any(table: Table, column: str, values: Sequence[str]) -> Flags:
    present = {_compared(text) for text in table[column].distinct}
    for value in values:
        if _compared(value) not in present:
            choices = listed(filter(None, table[column].distinct), most=_MOST_VALUES)
            raise DataError(
                f"{table.name}: no row has {value!r} as its {table.spelling(column)}. The values "
                f"are {choices}."
            )
    wanted = set(map(_compared, values))
    letters = {_NOT_A_LETTER.sub("", value) for value in wanted if not re.search(r"\d", value)}
    if near := [text for text in present - wanted if _NOT_A_LETTER.sub("", text) in letters - {""}]:
        table.note(f"--where leaves out the rows with {listed(map(repr, sorted(near)))}. A slip?")
    return table[column].where(lambda text: _compared(text) in wanted)


def _compared(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".0")
