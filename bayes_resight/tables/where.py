"""The rows that --where chooses."""

import re
import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayes_resight.core.arrays import Flags
from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import counted, listed, named
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import as_typed, plain_name
from bayes_resight.tables.ids import Identity
from bayes_resight.tables.table import Table

type Conditions = Mapping[str, Sequence[str]]
"""For each column, the values of which a row must have one."""

_OF_THE_ANIMAL = re.compile(r"sex|age(_?class)?|(life_?)?stage")
_PUNCTUATION_OR_SPACE = re.compile(r"\W|_")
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
        is_chosen = _has_any(table, column, values)
        if is_kind_of_animal(table, table.spelling(column)) or column == "species":
            is_chosen = _with_whole_animals(table, column, is_chosen)
            is_of_kind &= is_chosen
        else:
            is_of_survey &= is_chosen
        _note_blanks(table, column, ~is_chosen)
        table.choosing[column] = values
    is_kept = is_of_survey & is_of_kind
    if not is_kept.any():
        raise DataError(f"{table.name}: no row meets all the conditions of --where.")
    table.reading.append(f"--where keeps {is_kept.sum():,} of the {len(table):,} rows.")
    others = None if is_of_kind.all() else (table.take(is_of_survey), is_of_kind[is_of_survey])
    return replace(table.take(is_kept), with_other_animals=others)


def is_kind_of_animal(table: Table, spelling: str) -> bool:
    """Whether a column of this name tells species, sex or age."""
    name = plain_name(spelling)
    return bool(_OF_THE_ANIMAL.fullmatch(name)) or table.vocabulary["species"].may_be_named(name)


def _with_whole_animals(table: Table, column: str, is_chosen: Flags) -> Flags:
    """Sex or species is often written at an animal's first capture alone."""
    if "id" not in table:
        return is_chosen
    ids, name = table["id"], table.spelling(column)
    has_id, is_blank = table.identities == Identity.MARK, table[column].where(cells.is_missing)

    def of_same_animals(rows: Flags) -> Flags:
        return np.isin(ids.codes, ids.codes[rows & has_id])

    of_chosen, of_others = of_same_animals(is_chosen), of_same_animals(~is_chosen & ~is_blank)
    if mixed := ids.take(of_chosen & of_others).distinct:
        table.note(
            f"--where leaves out some rows of {named('id', mixed)}, which have another {name}. If "
            "those are of the same animals, their histories are cut short."
        )
    is_added = is_blank & of_chosen & ~of_others & ~is_chosen
    if is_added.any():
        rows = counted(int(is_added.sum()), "row")
        table.note(f"--where also keeps {rows} with no {name}, going by the animal's other rows.")
    return is_chosen | is_added


def _note_blanks(table: Table, column: str, is_left_out: Flags) -> None:
    """A camera's empty frames have no species, but they hold no animal either."""
    is_blank = is_left_out & table[column].where(cells.is_missing)
    is_blank &= table.column_or_blanks("observationtype").where(("", "animal").__contains__)
    if is_blank.any():
        table.note(
            f"--where leaves out {counted(int(is_blank.sum()), 'row')} with no "
            f"{table.spelling(column)}: {listed(table.places[is_blank], most=4)}."
        )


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
    letters = {
        _PUNCTUATION_OR_SPACE.sub("", value) for value in wanted if not re.search(r"\d", value)
    }
    if near := [
        text for text in present - wanted if _PUNCTUATION_OR_SPACE.sub("", text) in letters - {""}
    ]:
        table.note(f"--where leaves out the rows with {listed(map(repr, sorted(near)))}. A slip?")
    return table[column].where(lambda text: _compared(text) in wanted)


def _compared(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".0")
