"""Rows of totals, which must not be read as data."""

from collections.abc import Iterable, Sequence

import numpy as np

from bayes_resight.core.arrays import Flags
from bayes_resight.core.errors import DataError
from bayes_resight.tables import cells
from bayes_resight.tables.table import Table

_FEWEST_ROWS_TO_SUM = 3  # The sum of fewer is too often matched by chance.


def rows_named_totals(table: Table, columns: Iterable[str]) -> Flags:
    """The rows with a word such as Total in any of these columns. Some other row must be left."""
    is_total = np.zeros(len(table), bool)
    for column in filter(table.__contains__, columns):
        is_total |= table[column].where(cells.means_total)
    if is_total.all():
        raise DataError(f"{table.name}: the table has only rows of totals.")
    return is_total


def totals_set_aside(table: Table, is_total: Flags) -> Table:
    """The other rows. These totals are named to the user, and are not checked."""
    for place in table.places[is_total]:
        table.note(f"row {place} holds totals and was set aside.")
    return table.without(is_total)


def without_totals(table: Table, summed: Sequence[str] = ()) -> Table:
    """Set aside a last row of totals, whose `summed` columns must agree with the rows above."""
    last = len(table) - 1
    if last == 0 or not _ends_in_totals(table, summed):
        return table
    for column in summed:
        _check_total(table, column)
    table.notes.append(f"set aside row {table.places[last]}, which holds totals.")
    return table.take(np.arange(last))


def refuse_unlabelled_sums(table: Table, columns: Sequence[str], label_column: str) -> None:
    """Without a column of labels, a last row with the sums of the others could be data or not."""
    if ends_in_sums(table, columns):
        raise table.error(
            len(table) - 1,
            "this row has the sums of those above. Remove a totals row, or else number the rows in "
            f"a column named {label_column}",
        )


def refuse_subtotals(table: Table, is_subtotal: Flags) -> None:
    table.refuse(is_subtotal, "this row holds totals, but other rows follow it. Remove it")


def ends_in_sums(table: Table, columns: Sequence[str]) -> bool:
    """Whether the last row has the sum of those above it, in each of the columns."""
    for column in columns:
        *above, last = (int(text) if cells.is_digits(text) else 0 for text in table[column])
        if len(above) < _FEWEST_ROWS_TO_SUM or last != sum(above):
            return False
    return True


def _ends_in_totals(table: Table, summed: Sequence[str]) -> bool:
    """The row starts with a word for totals, or has only sums where the others have labels."""
    last = len(table) - 1
    first_filled = next(name for name in table.names if table[name][last])
    first_text = table[first_filled][last]
    if cells.means_total(first_text):
        # A word that other rows have too, such as Sum for summer, is a label.
        return table[first_filled].first_row(first_text) == last
    labels = table[table.names[0]]
    is_only_one_unlabelled = not labels[last] and labels.first_row("") == last
    return first_filled in summed and is_only_one_unlabelled and ends_in_sums(table, summed)


def _check_total(table: Table, column: str) -> None:
    covariate = table.covariate(column, [column])
    above, stated = covariate.values[:-1, 0], covariate.values[-1, 0]
    if covariate.levels is not None or np.isnan(stated):
        return
    # A negative frequency is a loss, which a total may count either way.
    if stated not in (np.nansum(above), np.nansum(abs(above))):
        raise table.error(
            len(table) - 1,
            f"this totals row gives {stated:g} for {table.spelling(column)}, but the rows above "
            f"it add up to {np.nansum(above):g}. Correct it or remove it",
        )
