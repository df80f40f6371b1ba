"""Splitting a table of sightings by its column of periods."""

from typing import NamedTuple

import numpy as np

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.tables import cells, ids
from bayes_resight.tables.columns import Column
from bayes_resight.tables.covariates import natural_order
from bayes_resight.tables.dates import evident_times
from bayes_resight.tables.header_search import is_secr
from bayes_resight.tables.ledger import splits, varies
from bayes_resight.tables.table import Table
from bayes_resight.tables.totals import rows_named_totals, totals_set_aside


class Periods(NamedTuple):
    """The rows under each label. `in_time` says that the labels are times, which order them."""

    tables: dict[str, Table]
    in_time: bool


def with_periods_checked(table: Table, chosen: str | None) -> Table:
    """The rows of every period, or only of the chosen one. In secr's files that is the session."""
    if _has_sessions_of_secr(table):
        table = table.renamed("session", "period")
    if "period" not in table:
        if chosen is not None:
            raise DataError(f"{table.name}: there is no column period, so --period does not apply.")
        return table
    table.consume("period")
    table = _without_grand_totals(table)
    column = table["period"]
    _refuse_slips(table)
    table.notes.extend(ids.lookalikes(column.distinct, "periods", "populations"))
    if chosen is None:
        return table
    require_choice("period", chosen, column.distinct)
    is_chosen = column.where(chosen.__eq__)
    if not is_chosen.all():
        table.notes.append(f"{(~is_chosen).sum():,} rows of other periods were set aside.")
    return table.take(is_chosen)


def split_by_period(table: Table) -> Periods:
    """A table without the column is one period."""
    if "period" not in table:
        return Periods({"": table}, in_time=False)
    column = table["period"]
    rows = dict(zip(column.distinct, column.rows_of_each(), strict=True))
    in_order = _in_order_of_time(column.distinct)
    tables = {label: table.take(rows[label]) for label in in_order or column.distinct}
    return Periods(tables, in_time=in_order is not None and len(tables) > 1)


def within_periods(table: Table, labels: Column) -> Column:
    """The labels of a table's rows, made to differ between its periods."""
    if "period" not in table:
        return labels
    return labels.joined(table["period"], lambda label, period: f"{label}\n{period}")


def _has_sessions_of_secr(table: Table) -> bool:
    """Its occasions start again in each session. Other sessions may be parts of one period."""
    if not is_secr(list(table.spellings.values())) or "period" in {*table.names, *table.mapping}:
        return False
    return "session" in table and (
        splits(table, "occasion", "session") or not varies(table, "session")
    )


def _without_grand_totals(table: Table) -> Table:
    """A row of totals belongs to a period only if it follows some of that period's own rows."""
    is_total = rows_named_totals(table, ("id", "occasion", "period"))
    if not is_total.any():
        return table
    periods = table["period"]
    first_own_rows = np.full(len(periods.distinct), len(table))
    np.minimum.at(first_own_rows, periods.codes[~is_total], np.flatnonzero(~is_total))
    is_of_no_period = np.arange(len(table)) < first_own_rows[periods.codes]
    return totals_set_aside(table, is_of_no_period)


def _refuse_slips(table: Table) -> None:
    """A missing label, or a single word among numbers, would make a population of its own."""
    column = table["period"]
    if len(column.distinct) == 1:
        return
    words = [label for label in column.distinct if not label[:1].isdigit()]
    for word in words:
        if cells.is_missing(word) or word.startswith("#"):
            raise table.error(
                column.first_row(word), f"period is {repr(word) if word else 'empty'}"
            )
    if len(words) == 1 and len(column.distinct) > 2:
        rows = np.flatnonzero(column.where(lambda label: label == words[0]))
        if len(rows) == 1:
            cause = f"period is {cells.quoted(words[0])}, although the others are numbers"
            raise table.error(int(rows[0]), cause)


def _in_order_of_time(labels: list[str]) -> list[str] | None:
    """None if the labels are not times, as those of sites are not."""
    if times := evident_times(labels):
        return [label for _, label in sorted(zip(times.values, labels, strict=True))]
    if all(map(str.isdecimal, labels)):
        return sorted(labels, key=natural_order)
    return None
