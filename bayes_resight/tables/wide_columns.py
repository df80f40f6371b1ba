"""Which columns of a wide table are its occasions."""

import re
import shlex
from collections.abc import Callable, Sequence

from bayes_resight.core.errors import DataError
from bayes_resight.core.wording import listed
from bayes_resight.tables import cells
from bayes_resight.tables.column_names import STEM_OF_DATES, as_typed, occasion_families
from bayes_resight.tables.table import Table

USUAL_STEMS = re.compile(
    rf"|{STEM_OF_DATES}|[ystvxo]|ch|occ(asion)?|cap(ture)?|det|enc|day|night|week|month|year|yr|"
    r"visit|survey|session|sample|period|event|time"
)
_LIKE_AN_OCCASION = re.compile(r"\d|first|initial|marking|release|last|final|extra|recap")
_ROWS_SAMPLED = 200


def occasion_columns(
    table: Table, chosen: Sequence[str] | None, holds: Callable[[str], bool]
) -> list[str]:
    """The user's columns; or the one family whose cells mostly pass `holds`, if there is one."""
    if chosen is not None:
        return _chosen_columns(table, chosen)
    rows = range(min(len(table), _ROWS_SAMPLED))
    families = {
        stem: columns
        for stem, columns in _families(table).items()
        if cells.mostly(holds, (table[column][row] for column in columns for row in rows))
    }
    if len(families) <= 1:
        return next(iter(families.values()), [])
    # Families as long as the one with a usual stem are covariates that change over time.
    usual = [stem for stem in families if USUAL_STEMS.fullmatch(stem)]
    if len(usual) == 1 and len({len(columns) for columns in families.values()}) == 1:
        return families[usual[0]]
    ranges = [column_range(table, columns) for columns in families.values()]
    raise DataError(
        f"{table.name}: each of {listed(ranges)} could hold the occasions. Say which, as in "
        f"{occasions_option(table, next(iter(families.values())))}."
    )


def column_range(table: Table, columns: Sequence[str]) -> str:
    return f"{as_typed(table.spelling(columns[0]))}..{as_typed(table.spelling(columns[-1]))}"


def occasions_option(table: Table, columns: Sequence[str]) -> str:
    """The option that chooses just these columns."""
    first, last = table.names.index(columns[0]), table.names.index(columns[-1])
    if table.names[first : last + 1] == list(columns):
        return f"--occasions {shlex.quote(column_range(table, columns))}"
    names = (as_typed(table.spelling(column)) for column in columns)
    return f"--occasions {shlex.quote(','.join(names))}"


def refuse_strays(
    table: Table,
    columns: Sequence[str],
    holds: Callable[[str], bool],
    is_needed: Callable[[str], bool] = lambda column: False,
) -> None:
    """A column among or beside the occasions may be one, under a name that does not match.

    `is_needed` says that the table would make no sense without that column.
    """
    names = table.names
    positions = [names.index(column) for column in columns]
    first, last = min(positions), max(positions)
    in_families = {name for family in _families(table).values() for name in family}
    for position in range(max(first - 1, 0), min(last + 2, len(names))):
        name = names[position]
        if name in in_families or name in ("id", "freq", "lost", "period"):
            continue
        if not all(map(holds, table[name].distinct)):
            continue
        if first < position < last or _LIKE_AN_OCCASION.search(name) or is_needed(name):
            with_it = [each for each in names if each in columns or each == name]
            raise DataError(
                f"{table.name}: the column {table.spelling(name)!r} could be an occasion or a "
                f"covariate. If it is an occasion, give {occasions_option(table, with_it)}. If "
                f"not, give {occasions_option(table, columns)}."
            )


def _chosen_columns(table: Table, chosen: Sequence[str]) -> list[str]:
    names = table.names
    columns = []
    for name_or_range in chosen:
        ends = [names.index(table.column_called(end)) for end in str(name_or_range).split("..")]
        columns += names[ends[0] : ends[-1] + 1]
    if len(set(columns)) != len(columns) or len(columns) < 2:
        raise DataError("--occasions takes 2 or more different columns, as in y1..y5.")
    return columns


def _families(table: Table) -> dict[str, list[str]]:
    names = table.names
    families = occasion_families([table.spelling(name) for name in names])
    return {stem: [names[position] for position in each] for stem, each in families.items()}
