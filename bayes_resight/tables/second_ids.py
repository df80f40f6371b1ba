"""Doubts about a column that may name the animals better than the id does."""

import re

import numpy as np

from bayes_resight.core.arrays import Flags
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import plain_name
from bayes_resight.tables.doubtful_ids import stand_ins_among
from bayes_resight.tables.ledger import Doubt, leave_option, splits
from bayes_resight.tables.table import Table

_FEWEST_IDS = 4  # A column with fewer values says what kind of mark it was.
_LEAST_SHARE_OF_NUMBERS, _LEAST_SHARE_OF_WORDS = 0.2, 0.6  # Of the ids. Words may be colours.
_MOST_SHARE_RETAGGED = 0.5  # Beyond it, two series of tags merely share some numbers.
_SHARE_IN_A_ROW_KEY = 0.9
_FEWEST_ROWS_OF_A_KEY = 15
_CODE = re.compile(r"\S*[^\W\d]\S*")  # One word with a letter.
_OF_AN_ID = re.compile(r"(id|code|no|nr|num|number|clip|name)$")
_NO_ANIMAL = re.compile(r"trap|detector|station|site|plot|grid|net|cam|loc|observer|date|time")


def _has_many_values(table: Table, column: str) -> bool:
    values, ids = len(table[column].distinct), len(table["id"].distinct)
    are_numbered = cells.mostly(_is_a_name, filter(None, table[column].distinct))
    share = _LEAST_SHARE_OF_NUMBERS if are_numbered else _LEAST_SHARE_OF_WORDS
    return values >= max(_FEWEST_IDS, share * ids)


def _without_stand_ins(table: Table, column: str) -> Table:
    """Many animals may share a second tag such as none or lost."""
    stand_ins = set(stand_ins_among(table[column].distinct))
    blanked = table[column].mapped(lambda text: "" if text in stand_ins else text)
    return table.with_columns(**{column: blanked})


def _id_numbers_the_rows(table: Table) -> bool:
    return len(table["id"].distinct) > _SHARE_IN_A_ROW_KEY * len(table)


def _joins_animals(table: Table, column: str) -> bool:
    """Another id says that two animals are one, or names an animal that has no id."""
    table = _without_stand_ins(table, column)
    if not (_has_many_values(table, column) or _id_numbers_the_rows(table)):
        return False
    has_only_this = table["id"].where(cells.is_missing) & table[column].where(_is_a_name)
    return splits(table, column, "id") or bool(has_only_this.any())


def _rows_naming_another_id(table: Table, column: str) -> Flags:
    """A column such as old_tag is mostly blank, and otherwise holds the id of other rows."""
    table = _without_stand_ins(table, column)
    is_given = ~table[column].where(cells.is_missing)
    differs = table["id"].joined(table[column], lambda own, other: "" if own == other else other)
    is_other = is_given & differs.where(bool)
    if is_other.sum() > _MOST_SHARE_RETAGGED * len(table):
        return np.zeros(len(table), bool)
    return is_other & table[column].where(set(table["id"].distinct).__contains__)


def _shows_a_new_tag(table: Table, column: str) -> bool:
    return bool(_rows_naming_another_id(table, column).any())


def _on_new_tag(table: Table, column: str) -> str:
    row = table.row(int(_rows_naming_another_id(table, column).argmax()))
    text = (
        f"in row {row.place}, {table.spelling(column)} links the ids {row['id']!r} and "
        f"{row[column]!r}. If they are one animal with a new tag, write one id in all its rows."
    )
    return text if "id" in table.mapping else f"{text} If not, give {leave_option(table, 'id')}."


def _on_joined_animals(table: Table, column: str) -> str:
    if "id" not in table.mapping:
        return Doubt("id").message(table, column)
    return (
        f"some rows agree in {table.spelling(column)} but not in {table.spelling('id')}, or have "
        "only the first. If an animal lost a tag, write one id in all its rows, or N is too high."
    )


def _may_be_the_true_id(table: Table, column: str) -> bool:
    """A bare ID hardly repeats, and this column does. It is no place, remark or measurement."""
    is_bare = plain_name(table.spelling("id")) == "id"
    if not (is_bare and _id_numbers_the_rows(table) and _has_many_values(table, column)):
        return False
    are_codes = cells.mostly(_CODE.fullmatch, table[column].distinct)
    may_name_animals = (are_codes or _OF_AN_ID.search(column)) and not _NO_ANIMAL.search(column)
    return bool(may_name_animals) and splits(table, column, "id")


def _is_like_the_true_id(table: Table, column: str) -> bool:
    """As an animal would, each value also comes about once an occasion."""
    if not _may_be_the_true_id(table, column):
        return False
    when = next(name for name in ("occasion", "date", "day", "period", "year") if name in table)
    encounters = table[column].paired(table[when])
    return len(encounters.distinct) > _SHARE_IN_A_ROW_KEY * len(table) > _FEWEST_ROWS_OF_A_KEY


def _is_a_name(text: str) -> bool:
    return re.search(r"[1-9]", text) is not None


ABOUT_A_SECOND_ID = (
    Doubt("id", _shows_a_new_tag, is_lasting=True, advice=_on_new_tag),
    Doubt("id", _joins_animals, is_lasting=True, advice=_on_joined_animals),
    Doubt("id", _is_like_the_true_id, any_name=True),
    Doubt("id", _may_be_the_true_id, any_name=True, is_mild=True),
    # An animal with two of another id may only have had its tag replaced.
    Doubt(
        "id",
        lambda table, column: splits(_without_stand_ins(table, column), "id", column),
        is_mild=True,
    ),
)
